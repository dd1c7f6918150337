import numpy as np
import pytest

import prfmeg
from prfmeg.errors import PrfmegError
from tests.benchmarks.validate_gaze import size_ratios

TIMES_S = np.arange(0, 30, 0.01)


def gaze_with(*spans):
    x = np.zeros(len(TIMES_S))
    for start_s, end_s, value in spans:
        x[(start_s <= TIMES_S) & (end_s > TIMES_S)] = value
    return prfmeg.Gaze(TIMES_S, x, 0 * x)


def test_a_lapse_or_a_long_gap_spoils_a_trial_and_a_glitch_does_not():
    gaze = gaze_with((1.2, 1.5, 3), (2.5, 2.55, 9), (3.1, 3.9, np.nan), (4.1, 4.3, np.nan))
    lapsed = gaze.off_fixation([0, 1, 2, 3, 4, 40], 1.0, 2)
    assert lapsed.tolist() == [False, True, False, True, False, True]


def test_volumes_are_spoilt_when_the_bold_response_comes():
    spoilt = gaze_with((10, 12, 4)).spoilt_volumes(np.arange(30), 2)
    assert np.flatnonzero(spoilt).tolist() == list(range(13, 20))


def centres(stimulus):
    mass = stimulus.apertures.sum(axis=(1, 2))
    x, y = stimulus.apertures.sum(1) @ stimulus.x_deg, stimulus.apertures.sum(2) @ stimulus.y_deg
    return np.c_[x / mass, y / mass, mass]


def test_an_eye_that_looks_up_and_right_sees_the_image_down_and_left():
    corner = np.zeros((2, 20, 20))
    corner[:, -2:, :2] = 1
    stimulus, step = prfmeg.Stimulus(corner, 5), TIMES_S >= 1
    gaze = prfmeg.Gaze(TIMES_S, 1.3 * step, 0.6 * step)
    seen = prfmeg.follow_gaze(stimulus, gaze, tr=1)
    np.testing.assert_allclose(centres(seen), [[-4.5, -4.5, 4], [-5.8, -5.1, 4]], atol=1e-4)
    # Equal images are one stimulus to the MEG fits, and stay one.
    trials = prfmeg.Schedule([0, 2, 4, 6], 0.1, [0, 1, 1, -1])
    mean = prfmeg.average_over_gaze(stimulus, [trials, trials], [gaze, None])
    np.testing.assert_allclose(centres(mean), [[-4.5 - 1.3 / 3, -4.7, 4]] * 2, atol=1e-4)


def test_following_the_gaze_gives_the_true_sizes(tmp_path):
    ratios = size_ratios(tmp_path, seed=0, n_units=100)
    assert ratios["as shown"].median() > 1.2
    assert ratios["moved"].median() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    "arguments", [([0, 1], [0], [0]), ([1, 0], [0, 0], [0, 0]), ([0, 1], [np.nan] * 2, [0, 0])]
)
def test_what_is_no_gaze_is_refused(arguments):
    with pytest.raises(PrfmegError):
        prfmeg.Gaze(*arguments)
