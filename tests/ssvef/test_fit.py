import numpy as np
import pytest

from prfmeg.errors import PrfmegError
from prfmeg.ssvef.fit import best_phase, fit_prediction, noise_ceilings, sensor_r2
from prfmeg.ssvef.reliability import split_half_reliability
from tests.ssvef.simulated import (
    at_epochs,
    complex_noise,
    responses_of,
    smooth_prediction,
    sweep_order,
)

ORDER = sweep_order()


def experiment(n_runs=5, n_sensors=12, noise=0.6, seed=0):
    rng = np.random.default_rng(seed)
    prediction, phase = smooth_prediction(rng, n_sensors), rng.uniform(-3, 3, n_sensors)
    signal = at_epochs(prediction, ORDER) * np.exp(1j * phase)
    z = 2 * signal + noise * complex_noise(rng, n_runs, *signal.shape)
    return responses_of(z, ORDER), prediction, phase


def r2_of(data, model):
    return 1 - np.sum((data - model) ** 2) / np.sum((data - data.mean()) ** 2)


def along(z, phase):
    return np.abs(z) * np.cos(np.angle(z) - phase)


def search(z, predicted, n_steps):
    """The paper's search: the best r2 among the phases that give a positive slope."""
    found = []
    for phase in np.arange(n_steps) * 2 * np.pi / n_steps:
        slope = along(z, phase) @ predicted / (predicted @ predicted)
        if slope > 0:
            found.append((r2_of(along(z, phase), slope * predicted), phase, slope))
    return max(found)[1:]


def apart(a, b):
    return np.abs(np.angle(np.exp(1j * (a - b))))


@pytest.mark.parametrize("noise", [0.1, 1, 3])
def test_the_closed_form_matches_a_search_in_100_steps(noise):
    responses, prediction, _ = experiment(noise=noise, n_sensors=30)
    z, expected = responses.halves[0], at_epochs(prediction, ORDER)
    searched = [search(z[:, s], expected[:, s], 100)[0] for s in range(30)]
    assert apart(best_phase(z, expected)[0], searched).max() <= 2 * np.pi / 100


def test_the_whole_fit_matches_a_loop_over_the_papers_equations():
    responses, prediction, _ = experiment(n_sensors=4)
    fit = fit_prediction(responses, prediction)
    for sensor, predicted in enumerate(at_epochs(prediction, ORDER).T):
        runs = responses.flicker[:, :, sensor]
        odd, even = runs[0::2].mean(axis=0), runs[1::2].mean(axis=0)
        odd_phase, odd_slope = search(odd, predicted, 3000)
        even_phase, even_slope = search(even, predicted, 3000)
        odd_data, even_data = along(odd, even_phase), along(even, odd_phase)
        slope = (3 * odd_slope + 2 * even_slope) / 5
        held_out = 1 - (
            np.sum((odd_data - even_slope * predicted) ** 2)
            + np.sum((even_data - odd_slope * predicted) ** 2)
        ) / (len(ORDER) * (odd_data.var() + even_data.var()))
        assert fit.slope[sensor] == pytest.approx(slope, rel=1e-3)
        assert fit.r2_held_out[sensor] == pytest.approx(held_out, abs=1e-3)
        r2 = r2_of((odd_data + even_data) / 2, slope * predicted)
        assert fit.r2[sensor] == pytest.approx(r2, abs=1e-3)


@pytest.mark.parametrize("unit", [1, 1e-14])
def test_data_without_noise_give_the_true_phase_and_slope(unit):
    responses, prediction, phase = experiment(noise=0)
    fit = fit_prediction(responses_of(responses.flicker * unit, ORDER), prediction * 1e5)
    assert apart(fit.phase_rad, phase).max() < 1e-6
    np.testing.assert_allclose(fit.slope, 2e-5 * unit)
    np.testing.assert_allclose(fit.r2, 1)


def test_the_ceilings_are_what_the_true_response_explains():
    responses, prediction, phase = experiment(n_runs=4, n_sensors=200)
    fit = fit_prediction(responses, prediction)
    whole, one_half = noise_ceilings(responses.halves, fit.phase_rad)
    truth = 2 * at_epochs(prediction, ORDER).T
    for ceiling, z in ((whole, responses.halves.mean(axis=0)), (one_half, responses.halves[0])):
        reached = [r2_of(*pair) for pair in zip(along(z, phase).T, truth, strict=True)]
        assert ceiling.mean() == pytest.approx(np.mean(reached), abs=0.02)
    assert whole.mean() > one_half.mean() + 0.1


def test_dropped_and_undriven_sensors_are_not_fitted():
    responses, prediction, _ = experiment()
    responses.flicker[..., 0], prediction[1] = np.nan, 0
    by_area = np.stack([0.3 * prediction, 0.7 * prediction], axis=-1)
    assert np.isnan(sensor_r2(responses, by_area)).tolist() == [True] * 2 + [False] * 10


def test_a_prediction_for_other_sensors_is_refused():
    responses, prediction, _ = experiment()
    with pytest.raises(PrfmegError, match="12 sensors and 40 apertures"):
        sensor_r2(responses, prediction[:5])


def test_reliability_is_the_mean_correlation_over_splits_of_the_runs():
    responses, _, _ = experiment(n_runs=3)
    z = responses.flicker
    splits = [(np.abs(z[run]), np.abs(np.delete(z, run, 0).mean(0))) for run in range(3)]
    plain = [[np.corrcoef(a[:, s], b[:, s])[0, 1] for s in range(12)] for a, b in splits]
    found = split_half_reliability(responses, 20_000, seed=0)
    np.testing.assert_allclose(found, np.mean(plain, axis=0), atol=0.003)
