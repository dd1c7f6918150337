import numpy as np
import pytest

from prfmeg.errors import PrfmegError
from prfmeg.ssvef.areas import fit_areas
from prfmeg.ssvef.fit import sensor_r2
from prfmeg.ssvef.null import null_r2
from prfmeg.ssvef.settings import SsvefSettings
from prfmeg.ssvef.statistics import assess_flicker, assess_further, compare_models
from tests.ssvef.simulated import (
    Experiment,
    at_epochs,
    complex_noise,
    drifting_noise,
    responses_of,
    smooth_prediction,
    sweep_order,
    window_of,
)

ORDER = sweep_order()
QUICK = SsvefSettings(n_permutations=99)


def test_each_draw_is_the_whole_fit_with_runs_shifted_in_their_own_order():
    rng = np.random.default_rng(0)
    order, prediction = np.arange(6), rng.normal(size=(3, 6))
    z, onsets = complex_noise(rng, 2, 6, 3), np.array([rng.permutation(6) for _ in range(2)])
    responses = responses_of(z, order, onsets)

    def shifted(run, shift):
        return np.roll(z[run, np.argsort(onsets[run])], shift, axis=0)[onsets[run]]

    possible = [
        sensor_r2(responses_of(np.array([shifted(0, i), shifted(1, j)]), order), prediction)
        for i, j in np.ndindex(6, 6)
    ]
    null = null_r2(responses, z, prediction.T, 300, seed=0)
    distance = np.abs(null[:, None] - possible).max(axis=2)
    assert distance.min(axis=1).max() < 1e-9
    assert len(set(distance.argmin(axis=1))) == 36


def test_drifting_noise_rarely_passes():
    rng = np.random.default_rng(0)
    passed = 0
    for seed in range(60):
        responses = responses_of(drifting_noise(rng, (2, len(ORDER), 16), 0.9), ORDER)
        tested = assess_flicker(responses, smooth_prediction(rng, 16), QUICK, seed)
        passed += tested.summary["n_significant"] > 0
    assert passed <= 6


def test_two_runs_are_enough_to_pass_and_silent_sensors_do_not():
    rng = np.random.default_rng(0)
    prediction = smooth_prediction(rng, 30)
    signal = at_epochs(prediction, ORDER) * (np.arange(30) < 10)
    responses = responses_of(signal + 0.15 * drifting_noise(rng, (2, *signal.shape), 0.8), ORDER)
    tested = assess_flicker(responses, prediction, QUICK, seed=0)
    assert (tested.sensors["p_corrected"] < 0.05).tolist() == [True] * 10 + [False] * 20
    assert tested.summary["p"] == 0.01
    assert tested.summary["r2"] > tested.summary["r2_null_95"] > tested.summary["r2_null"]


def test_a_prediction_of_nothing_is_refused():
    responses = responses_of(complex_noise(np.random.default_rng(0), 2, len(ORDER), 3), ORDER)
    with pytest.raises(PrfmegError, match="No sensor could be fitted"):
        assess_flicker(responses, np.zeros((3, 40)), QUICK, seed=0)


def test_harmonics_and_broadband_are_fitted_each_on_its_own():
    experiment = Experiment(8, sfreq=400, noise=0.3)
    runs, power = experiment.runs(2), np.abs(experiment.prediction) / 1e-13
    for run in runs:
        for epoch, (aperture, onset) in enumerate(zip(ORDER, run.schedule.onset_s, strict=True)):
            if aperture >= 0:
                during = window_of(run, epoch)
                wave = np.cos(40 * np.pi * (np.arange(during.start, during.stop) / 400 - onset) - 1)
                run.data[0, during] += 0.5 * experiment.prediction[0, aperture] * wave
                run.data[1, during] *= 10 ** (power[1, aperture] / 2)
    responses = experiment.clean(runs).responses
    further = assess_further(responses, experiment.prediction, power, QUICK, seed=0)
    passed = {name: np.flatnonzero(f.sensors["p_corrected"] < 0.05) for name, f in further.items()}
    assert {name: list(sensors) for name, sensors in passed.items()} == {
        "harmonic2": [0],
        "harmonic3": [],
        "broadband": [1],
    }
    assert further["harmonic2"].sensors["slope"][0] == pytest.approx(0.5, rel=0.1)
    assert further["harmonic2"].sensors["response_phase_rad"][0] == pytest.approx(-1, abs=0.1)
    assert further["broadband"].sensors["slope"][1] == pytest.approx(1, rel=0.2)


def test_responses_above_the_recorded_band_are_skipped_with_a_warning(caplog):
    experiment = Experiment(4, sfreq=100, frequency_hz=20)
    responses, prediction = experiment.clean(experiment.runs(2)).responses, experiment.prediction
    assert list(assess_further(responses, prediction, prediction, QUICK, 0)) == ["harmonic2"]
    assert "harmonic 3, broadband power" in caplog.text


def test_two_areas_60_degrees_apart_are_recovered():
    rng = np.random.default_rng(0)
    first, other = smooth_prediction(rng, 30), smooth_prediction(rng, 30)
    areas = np.stack([first, 0.8 * first + 0.6 * other, smooth_prediction(rng, 30), 0 * first], -1)
    unit = np.repeat([1e-13, 4e-12], 15)
    weights = np.array([1, 0.7, 0, 0]) * np.exp(1j * np.radians([20, 80, 0, 0]))
    signal = at_epochs(areas @ weights, ORDER)
    z = (signal + 0.5 * drifting_noise(rng, (4, *signal.shape), 0.5)) * unit
    z[..., 3] = np.nan
    fit = fit_areas(responses_of(z, ORDER), areas * unit[:, None, None], ["A", "B", "C", "D"])
    table = fit.areas.set_index("area")
    np.testing.assert_allclose(np.degrees(table["phase_rad"][:2]), [20, 80], atol=10)
    np.testing.assert_allclose(table["amplitude"][:3], [1, 0.7, 0], atol=0.1)
    assert table["phase_se_rad"]["C"] > 5 * table["phase_se_rad"]["A"]
    assert table["r2_unique"]["B"] > 0.03 > abs(table["r2_unique"]["C"])
    assert table["resolved"].tolist() == [True, True, False, False]
    assert table.loc["D"].drop("resolved").isna().all()
    assert np.isnan(fit.sensor_r2[3])
    assert np.nanmean(fit.sensor_r2) > 0.5


def test_shared_weights_explain_nothing_that_only_one_half_holds():
    rng = np.random.default_rng(0)
    prediction = smooth_prediction(rng, 10)
    z = 0.1 * complex_noise(rng, 2, len(ORDER), 10)
    z[0] += at_epochs(prediction, ORDER)
    fit = fit_areas(responses_of(z, ORDER), prediction[..., None], ["A"])
    assert fit.areas["r2_held_out"][0] < 0


def test_models_are_compared_on_the_same_sensors():
    rng = np.random.default_rng(0)
    true, other = smooth_prediction(rng, 30), smooth_prediction(rng, 30)
    responses = responses_of(at_epochs(true, ORDER) + 0.2 * complex_noise(rng, 2, 48, 30), ORDER)
    table = compare_models(responses, {"true": true, "mixed": true + other})
    r2 = [sensor_r2(responses, prediction) for prediction in (true, true + other)]
    chosen = np.unique([np.argsort(values)[-10:] for values in r2])
    np.testing.assert_allclose(table["r2"], [values[chosen].mean() for values in r2])
    assert table["r2"][0] > table["r2"][1]
