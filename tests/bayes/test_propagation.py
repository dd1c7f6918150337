import numpy as np
import pandas as pd
import pytest

from prfmeg import Stimulus
from prfmeg.bayes.propagation import SensorSampler
from prfmeg.bayes.sensor_intervals import interval, latency_table
from prfmeg.forward.prediction import Sources, predict_sensors
from prfmeg.prf.fields import Fields
from tests.bayes.simulation import bars, bold, noisy, population
from tests.bayes.test_inference import inversion_for

N_UNITS = 60
SHOWN = Stimulus(bars().apertures[:54:3], 10.5)


def sampler_for(data, sources, gain, unit=None, **options):
    inversion = inversion_for(data)
    clean = inversion.design.data()
    posterior = inversion.fit(clean)["gaussian"].posterior
    unit = np.arange(len(data)) if unit is None else unit
    residual = clean - inversion.predict(posterior)
    return SensorSampler(gain, sources, SHOWN, posterior, residual, unit, **options)


def samples(sampler, n_samples=100):
    return sampler.map(lambda prediction, _: prediction[0, 0], n_samples, seed=0)[0]


def sources_of(truth):
    fields = Fields("gaussian", truth.assign(gain=1.0))
    return Sources(fields, range(len(truth)), np.resize(["V1", "V2"], len(truth)))


def test_intervals_cover_the_true_prediction():
    rng = np.random.default_rng(0)
    truth = population(N_UNITS, rng, sigma=(0.1, 0.3))
    sources, gain = sources_of(truth), rng.standard_normal((100, N_UNITS))
    data = noisy(bold(truth, bars()), 1.5, rng)
    found = interval("p", samples(sampler_for(data, sources, gain, unit_height=True)))
    true = predict_sensors(gain, sources, SHOWN).sum(axis=2)
    assert ((found["p_low"] < true) & (true < found["p_high"])).mean() > 0.85
    assert np.corrcoef(found["p"].ravel(), true.ravel())[0, 1] > 0.95


def test_shared_noise_does_not_average_out():
    rng = np.random.default_rng(1)
    truth = population(1, rng, sigma=(0.2, 0.21)).loc[[0] * N_UNITS].reset_index(drop=True)
    sources, gain = sources_of(truth), np.ones((1, N_UNITS))
    independent = noisy(bold(truth, bars()), 3, rng)
    apart, together = (
        samples(sampler_for(data, sources, gain)).std(axis=0).max()
        for data in (independent, independent[[0] * N_UNITS])
    )
    assert together / apart == pytest.approx(np.sqrt(N_UNITS), rel=0.35)


def test_sources_without_a_posterior_keep_their_prfs():
    rng = np.random.default_rng(2)
    truth = population(4, rng)
    sources, data = sources_of(truth), 1e3 * noisy(bold(truth, bars()), 5, rng)
    drawn = samples(sampler_for(data, sources, np.eye(4), np.array([0, -1, -1, -1])), 40)
    own = sources.fields.respond(SHOWN)
    np.testing.assert_allclose(drawn[0, 1:], own[1:])
    assert drawn[:, 0].std(axis=0).max() > 0
    np.testing.assert_allclose(drawn[:, 0].mean(axis=0), own[0], atol=0.15 * own[0].max())
    assert np.isnan(samples(sampler_for(data, sources, np.eye(4), np.full(4, -1)), 2)).all()


def test_both_uncertainties_of_a_latency_add_in_quadrature():
    fitted = pd.DataFrame({"area": ["V1", "V2", "V3"], "latency_ms": [100, np.nan, np.nan]})
    fitted = fitted.assign(latency_low_ms=fitted["latency_ms"] - 3, latency_high_ms=103.0)
    spread = 90 + np.linspace(-4, 4, 1001) / 0.95
    table = latency_table(fitted, {"V2": 1.0, "V1": 1.0}, np.c_[np.full(1001, np.nan), spread])
    assert table.loc[0, ["total_low_ms", "total_high_ms"]].tolist() == pytest.approx([95, 105])
    assert table["total_high_ms"][1:].isna().all()


def test_an_area_without_a_posterior_gets_no_interval():
    rng = np.random.default_rng(3)
    truth = population(4, rng)
    data, unit = noisy(bold(truth, bars()), 5, rng), np.array([0, -1, -1, -1])
    shares = sampler_for(data, sources_of(truth), np.eye(4), unit).share_sampled
    assert shares == {"V1": 0.5, "V2": 0.0}
    times = {"latency_ms": 100.0, "latency_low_ms": 97.0, "latency_high_ms": 103.0}
    fitted = pd.DataFrame({"area": ["V2", "V1"], **times})
    table = latency_table(fitted, shares, rng.normal(100, 1, (40, 2))).set_index("area")
    intervals = table.filter(regex="^(sampled|total)")
    assert intervals.loc["V1"].notna().all()
    assert intervals.loc["V2"].isna().all()
