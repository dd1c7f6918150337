import numpy as np
import pytest

from prfmeg.errors import PrfmegError
from prfmeg.meg.copies import refuse_copies


@pytest.fixture
def trials():
    return 1e-13 * np.random.default_rng(0).standard_normal((600, 20, 300))


@pytest.mark.parametrize(("factor", "offset"), [(1, 0), (3, 0), (-0.5, 1e-11)])
def test_one_copy_among_many_is_found(trials, factor, offset):
    trials[550] = factor * trials[7] + offset
    with pytest.raises(PrfmegError, match=r"1 of the 600 .* number 551 repeats number 8"):
        refuse_copies(trials)


def test_a_tiled_average_with_jitter_is_refused(trials):
    with pytest.raises(PrfmegError, match="599 of the 600"):
        refuse_copies(trials[0] + 1e-3 * trials)


def test_hum_drift_gaps_and_flat_trials_are_not_copies(trials):
    time_s = np.arange(300) / 600
    trials += 3e-11 * np.sin(2 * np.pi * 50 * time_s) + 1e-9 * (1 + time_s)
    trials[:3], trials[3:5, :, 10] = 0, np.nan
    refuse_copies(trials)
    trials[9] = trials[8]
    with pytest.raises(PrfmegError, match="number 10 repeats number 9"):
        refuse_copies(trials)
