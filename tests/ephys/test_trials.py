import numpy as np
import pytest

from prfmeg.ephys.settings import SignalSettings
from prfmeg.ephys.trials import BASELINE, halves, plan_trials, position_means
from prfmeg.stimulus.schedule import BLANK, Schedule

NOTHING = np.empty((0, 2))


def planned(onset_s, frames, duration_s=0.5, rejected_s=NOTHING):
    schedule = Schedule(np.array(onset_s), np.full(len(frames), duration_s), np.array(frames))
    return plan_trials(schedule, np.ones(3, bool), rejected_s, SignalSettings())


def test_windows_are_the_papers():
    trials = planned([2, 2.5, 3, 6], [0, 1, BLANK, 2])
    assert trials.position.tolist() == [0, 1, BLANK, 2, BASELINE, BASELINE]
    np.testing.assert_allclose(trials.windows.start_s, [2.05, 2.55, 3.05, 6.05, 1, 5])
    np.testing.assert_allclose(trials.windows.stop_s, [2.5, 3, 3.5, 6.5, 2, 6])
    assert trials.windows.confined.tolist() == [False] * 4 + [True] * 2


def test_a_window_ends_where_the_next_response_begins(caplog):
    trials = planned([0.5, 0.7], [0, 1], duration_s=0.2)
    np.testing.assert_allclose(trials.windows.stop_s, [0.75, 1.2])
    assert "cut short" in caplog.text


def test_a_rejected_trial_takes_no_neighbour_with_it():
    trials = planned([2, 2.5, 3], [0, 1, 2], rejected_s=np.array([[2.5, 3]]))
    assert (trials.position.tolist(), trials.n_left_out) == ([0, 2, BASELINE], 1)


@pytest.mark.parametrize("rest", [BASELINE, BLANK])
def test_responses_are_means_above_the_baseline(rest):
    means, position = np.array([[5.0, 7, 4, 1, 3]]), np.array([0, 0, 2, rest, rest])
    responses, baseline = position_means(means, position, 3)
    np.testing.assert_array_equal(responses, [[4, np.nan, 2, 0]])
    assert baseline == [2]


def test_a_run_is_split_only_if_it_repeats_its_apertures():
    position = np.array([0, 1, 2, 3, BASELINE, BASELINE])
    odd, even = halves(position, np.array([0, 1, 1, 0]))
    assert position[odd].tolist() == [0, 1, BASELINE] and (odd != even).all()
    assert len(halves(position, np.arange(4))) == 1
