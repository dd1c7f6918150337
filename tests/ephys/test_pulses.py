import numpy as np
import pytest

from prfmeg.ephys.pulses import align, pulse_times
from prfmeg.ephys.stream import Voltage
from prfmeg.errors import PrfmegError

SAMPLE_S = 1 / 30_000
IRREGULAR = np.random.default_rng(0).uniform(0.5, 1.5, 300).cumsum()
REGULAR = np.arange(1.0, 301)


def test_edges_are_found_in_noise_but_not_at_the_start():
    line = np.random.default_rng(0).normal(0, 0.1, 5000)
    for start in (0, 1000, 3333):
        line[start : start + 50] += 5
    found = pulse_times(Voltage.of_array(line[None], 1000), 0)
    np.testing.assert_allclose(found, [1, 3.333])


@pytest.mark.parametrize(
    ("first", "kept"),
    [(REGULAR, slice(None)), (IRREGULAR, slice(7, -3)), (IRREGULAR, np.arange(300) % 9 > 0)],
)
def test_offset_and_drift_are_recovered(first, kept):
    other = np.round((4.321 + (1 + 60e-6) * first[kept]) / SAMPLE_S) * SAMPLE_S
    clock = align(first, other, SAMPLE_S)
    assert clock.offset_s == pytest.approx(4.321, abs=1e-5)
    assert clock.rate - 1 == pytest.approx(60e-6, abs=1e-7)
    assert clock.n_pulses == len(other)


@pytest.mark.parametrize(
    ("first", "other", "message"),
    [
        (REGULAR, REGULAR[2:], "too regular"),
        (IRREGULAR, IRREGULAR[-1] - IRREGULAR[::-1], "Is it the same run"),
        (IRREGULAR, IRREGULAR - 0.02 * (IRREGULAR > 200), "lost samples"),
        (IRREGULAR, np.empty(0), "has 0 pulses"),
    ],
)
def test_what_cannot_be_aligned_is_refused(first, other, message):
    with pytest.raises(PrfmegError, match=message):
        align(first, other, SAMPLE_S)
