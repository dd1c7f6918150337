import numpy as np
import pytest

from prfmeg.errors import PrfmegError
from prfmeg.meg.epochs import cut_epochs
from prfmeg.stimulus.schedule import Schedule

SFREQ = 250.0
CLOCK = np.arange(1000) / SFREQ * np.array([[1.0], [-1.0]])


def test_times_and_lags_give_the_moment_of_each_sample():
    schedule = Schedule([0.5013, 1.2, 2.0031], 0.4, [0, 1, 2])
    epochs = cut_epochs(CLOCK, SFREQ, schedule, -0.1, 0.5)
    assert epochs.data.shape == (3, 2, 125)
    moments = (schedule.onset_s + epochs.lag_s)[:, None] + epochs.times_s
    np.testing.assert_allclose(epochs.data[:, 0], moments)
    np.testing.assert_allclose(epochs.data[:, 1], -moments)
    assert np.abs(epochs.lag_s).max() <= 0.5 / SFREQ


def test_events_that_reach_past_either_end_are_left_out():
    schedule = Schedule([0.096, 0.1, 3.6, 3.604], 0.4, [0, 1, 2, 3])
    epochs = cut_epochs(CLOCK, SFREQ, schedule, -0.1, 0.5)
    assert epochs.inside.tolist() == [False, True, True, False]
    assert epochs.schedule.aperture.tolist() == [1, 2]


def test_a_window_without_a_sample_is_refused():
    with pytest.raises(PrfmegError, match="holds no sample"):
        cut_epochs(CLOCK, SFREQ, Schedule([1.0], 0.4, [0]), 0, 0.001)
