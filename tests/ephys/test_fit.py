import numpy as np
import pytest

from prfmeg import Stimulus, fit_electrodes
from prfmeg.ephys.fit import Responses
from prfmeg.ephys.settings import EphysSettings
from prfmeg.errors import PrfmegError
from tests.ephys.simulation import bars, overlap, responses

SIGNED = EphysSettings(models=["signed"])


def test_each_signal_is_recovered_in_its_own_unit(fitted):
    truth, prfs = fitted
    expected = {
        ("mua", "css"): (0, truth.sigma / np.sqrt(0.4), 1e-6),
        ("gamma", "gaussian"): (0.5, 2 * truth.sigma, 1e-14),
        ("alpha", "signed"): (0, 2 * truth.sigma, -1e-11),
    }
    for (signal, model), (shift, size, peak) in expected.items():
        own = prfs[(prfs.signal == signal) & (prfs.model == model)]
        np.testing.assert_allclose(own[["x", "y"]], np.c_[truth.x + shift, truth.y], atol=0.1)
        assert np.median(own["size"].to_numpy() / size) == pytest.approx(1, abs=0.05)
        np.testing.assert_allclose(own.peak, peak, rtol=0.1)


def test_noise_scores_below_zero_only_when_held_out():
    rng, stimulus = np.random.default_rng(0), bars()
    flat = {"mua": np.ones((30, len(stimulus.apertures)))}
    prfs = fit_electrodes(responses(stimulus, flat, rng), SIGNED)
    assert prfs.r2_cv.median() < 0 < prfs.r2.min()


def test_missing_channels_runs_and_positions_are_left_out():
    stimulus = bars()
    clean = {"mua": 5 + overlap(stimulus, [2] * 4, [-3] * 4, [1] * 4)}
    data = responses(stimulus, clean, np.random.default_rng(0), noise=0.002)
    values = data.values["mua"]
    values[:, 0], values[0, 1], values[1, 2, ::3] = np.nan, np.nan, np.nan
    prfs = fit_electrodes(data, SIGNED)
    assert prfs.r2.isna().tolist() == [True, False, False, False]
    assert prfs.r2_cv.isna().tolist() == [True, True, False, False]
    np.testing.assert_allclose(prfs[["x", "y", "sigma"]][1:], [[2, -3, 1]] * 3, atol=0.05)
    values[:] = np.nan
    with pytest.raises(PrfmegError, match="No electrode"):
        fit_electrodes(data, SIGNED)


def shown_twice(stimulus):
    return Stimulus(np.tile(stimulus.apertures, (2, 1, 1)), stimulus.radius_deg)


def one_run(stimulus, clean, noise):
    data = responses(stimulus, {"mua": clean}, np.random.default_rng(0), noise=noise)
    return Responses({"mua": data.values["mua"][:1]}, stimulus, data.channels)


def distinct_bars():
    stimulus = bars()
    return Stimulus(stimulus.distinct()[0], stimulus.radius_deg)


def test_one_run_that_repeats_its_apertures_is_scored_as_two_runs_are():
    once = distinct_bars()
    twice = shown_twice(once)
    clean = overlap(twice, [2, -3, 1], [-3, 1, 4], [1, 1.5, 1])
    data = one_run(twice, clean, noise=0.1)
    prfs = fit_electrodes(data, SIGNED)
    two_runs = np.stack(np.split(data.values["mua"][0], 2, axis=1))
    expected = fit_electrodes(Responses({"mua": two_runs}, once, data.channels), SIGNED)
    np.testing.assert_allclose(prfs.r2_cv, expected.r2_cv, atol=1e-3)
    assert (prfs.r2_cv < prfs.r2).all()
    whole = fit_electrodes(data, EphysSettings(models=["signed"], cross_validation="none"))
    assert whole.r2_cv.isna().all()
    np.testing.assert_array_equal(prfs[["x", "y", "sigma", "r2"]], whole[["x", "y", "sigma", "r2"]])


def test_one_run_with_no_repeats_or_with_copies_holds_nothing_out(caplog):
    once = distinct_bars()
    data = one_run(once, overlap(once, [2], [-3], [1]), noise=0.1)
    assert fit_electrodes(data, SIGNED).r2_cv.isna().all()
    copied = Responses({"mua": np.tile(data.values["mua"], 2)}, shown_twice(once), data.channels)
    assert fit_electrodes(copied, SIGNED).r2_cv.isna().all()
    assert "are copies" in caplog.text
