"""The test of whole waveforms, on weights whose noise and leaks are known exactly."""

from types import SimpleNamespace

import numpy as np
import pytest

from prfmeg.erf.ensemble_inference import Noise, infer_with_ensemble, noise_of_bundles
from prfmeg.erf.error_courses import ErrorCourses
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.weights import LeastSquares, smoothed

TIMES_S = np.arange(50) / 125
DESIGN = LeastSquares(np.empty(0), np.empty(0), unique=np.ones(3))


def waveform(peak_ms):
    first, second = (np.exp(-0.5 * ((1000 * TIMES_S - peak_ms - at) / 20) ** 2) for at in (0, 75))
    return first - 0.6 * second


def p_of_second(source, second, seed, leak_sd=0.2, residual=0.0):
    """The first area responds. The second's noise correlates with the first's by -0.7."""
    rng = np.random.default_rng(seed)
    noise = smoothed(rng.standard_normal((401, 3, len(TIMES_S))), TIMES_S, 20)
    noise[:, 1] = 0.7 * (noise[:, 1] - noise[:, 0])
    noise /= noise.std(axis=(0, 2))[:, None]
    weights = np.array([source, second, 0 * source]) + noise[0]
    leaks = leak_sd * rng.standard_normal((200, 3, 3)) * np.outer([0, 1, 1], [1, 0, 0])
    left = smoothed(rng.standard_normal((60, len(TIMES_S))), TIMES_S, 20)
    left[0] += residual
    errors = ErrorCourses(
        weights, leaks, 0.5, 0.2 * rng.standard_normal((200, 3)), left, 0 * weights
    )
    known = Noise(np.ones_like(weights), noise[1:], noise[1:3])
    found = infer_with_ensemble(weights, known, errors, DESIGN, TIMES_S, ErfSettings())
    return found.p_corrected[1].min()


def test_a_delayed_response_is_found_where_a_leak_of_its_size_is_not():
    source = 50 * waveform(90)
    assert p_of_second(source, 0.3 * 50 * waveform(102), 0) < 0.05
    assert p_of_second(source, 0.3 * source, 0) > 0.05


@pytest.mark.parametrize("strength", [5, 50])
def test_silent_areas_pass_no_more_often_than_alpha(strength):
    source, leaks = strength * waveform(90), np.random.default_rng(1).normal(0, 0.2, 150)
    p = [p_of_second(source, leak * source, seed) for seed, leak in enumerate(leaks)]
    assert np.mean(np.less_equal(p, 0.05)) <= 0.06


def test_a_response_that_also_fills_the_residual_is_put_down_to_other_cortex():
    source, late = 50 * waveform(90), 10 * waveform(200)
    alone, with_residual = (
        np.array([p_of_second(source, late, seed, 0.01, size * late) for seed in range(20)])
        for size in (0, 5)
    )
    assert (alone < 0.05).all()
    assert np.sum(with_residual < 0.05) <= 2


def test_noise_that_is_estimated_from_few_trials_makes_no_more_false_areas():
    n_stimuli = n_trials = 8
    mixing = np.linalg.cholesky([[1, -0.9], [-0.9, 1]]).T
    filters = np.tile(mixing / 8, (n_stimuli, 1, 1))
    design, settings = (
        LeastSquares(filters, filters, np.ones(2)),
        ErfSettings(n_permutations=300, n_bootstraps=100),
    )

    def is_false(seed):
        rng = np.random.default_rng(seed)
        trials = rng.standard_normal((n_stimuli, n_trials, 2, len(TIMES_S)))
        weights = smoothed(np.einsum("sra,sbrt->at", filters, trials), TIMES_S, 20)
        weights[0] += 10 * waveform(90)
        bundles = SimpleNamespace(means=trials, counts=np.ones(trials.shape[:2]), times_s=TIMES_S)
        noise = noise_of_bundles(bundles, np.eye(2), design, settings, rng)
        exact = ErrorCourses(weights, np.zeros((1, 2, 2)), 0, np.zeros((1, 2)), weights, weights)
        found = infer_with_ensemble(weights, noise, exact, design, TIMES_S, settings)
        return found.p_corrected[1].min() <= 0.05

    assert np.mean([is_false(seed) for seed in range(200)]) <= 0.08
