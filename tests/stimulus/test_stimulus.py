import numpy as np
import pytest

from prfmeg import PrfmegError, Schedule, Stimulus
from prfmeg.stimulus.schedule import BLANK, per_event


def test_row_zero_is_the_top_and_pixels_are_square():
    stimulus = Stimulus(np.ones((1, 4, 6)), radius_deg=2)
    assert stimulus.y_deg.tolist() == [1.5, 0.5, -0.5, -1.5]
    assert stimulus.x_deg.tolist() == [-2.5, -1.5, -0.5, 0.5, 1.5, 2.5]


def test_distinct_merges_repeats_and_drops_empty_frames():
    first, second = np.eye(2), 1 - np.eye(2)
    apertures, index = Stimulus([first, 0 * first, second, first], radius_deg=1).distinct()
    np.testing.assert_array_equal(apertures, [first, second])
    assert index.tolist() == [0, BLANK, 1, 0]


def test_frames_follow_their_own_duration_or_else_the_volumes():
    stack = np.ones((3, 2, 2))
    assert Stimulus(stack, 1, frame_duration_s=0.5).events(2).onset_s.tolist() == [0, 0.5, 1]
    assert Stimulus(stack, 1).events(2).onset_s.tolist() == [0, 2, 4]


def test_blank_events_get_no_response():
    assert per_event(np.array([[5, 7]]), np.array([1, BLANK, 0])).tolist() == [[7, 0, 5]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"apertures": np.ones((2, 2))}, "frame, row, column"),
        ({"apertures": np.full((1, 2, 2), 255)}, "between 0 and 1"),
        ({"apertures": np.full((1, 2, 2), np.nan)}, "between 0 and 1"),
        ({"radius_deg": -1}, "radius_deg must be a number above 0; got -1"),
        ({"schedule": Schedule([0], [1], [1])}, "aperture number 2, but there are only 1"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(PrfmegError, match=message):
        Stimulus(**{"apertures": np.ones((1, 2, 2)), "radius_deg": 1, **arguments})
