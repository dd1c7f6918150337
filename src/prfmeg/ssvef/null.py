"""The null: the whole fit, repeated with each run's epochs shifted round in time."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from prfmeg.compiled import map_blocks
from prfmeg.ssvef.fit import fit_halves
from prfmeg.ssvef.responses import ABSENT, Responses, half_weights
from prfmeg.stats.resampling import max_statistic_p

_BLOCK_DRAWS = 50


def null_r2(
    responses: Responses, values: NDArray, expected: NDArray, n_draws: int, seed: int
) -> NDArray[np.float64]:
    """Return r2 (draw, sensor) of `expected` for `values` (run, epoch, sensor) out of step.

    Each run is shifted circularly by its own random number of epochs, in the order in which it was
    recorded and for all sensors alike. That keeps the noise's correlation over time and across
    sensors, and breaks only the link to the stimulus. Two runs of n epochs give n^2 draws.
    """
    present = responses.half != ABSENT
    in_time = np.argsort(np.where(present, responses.onset_s, np.inf), axis=1, kind="stable")
    run, place = np.nonzero(np.take_along_axis(present, in_time, axis=1))
    epoch, lengths = in_time[run, place], present.sum(axis=1)
    half = responses.half[run, epoch].astype(np.intp)
    weights = half_weights(responses.half)[half, run, epoch]
    recorded = values[run, epoch].astype(complex)
    starts = np.searchsorted(run, run)
    n_epochs, shares = present.shape[1], responses.shares
    shifts = np.random.default_rng(seed).integers(
        np.maximum(lengths, 1), size=(n_draws, len(lengths))
    )

    def r2_with(shift: NDArray) -> NDArray:
        source = starts + (place + shift[run]) % lengths[run]
        averaging = csr_array(
            (weights, (half * n_epochs + epoch, source)), (2 * n_epochs, len(run))
        )
        halves = (averaging @ recorded.view(float)).view(complex).reshape(2, n_epochs, -1)
        return fit_halves(halves, expected, shares).r2

    blocks = map_blocks(
        lambda block: [r2_with(s) for s in shifts[block]],
        n_draws,
        _BLOCK_DRAWS,
        progress="Permutations",
    )
    return np.concatenate(blocks)


def corrected_p(r2: NDArray, null: NDArray) -> NDArray[np.float64]:
    """Return each sensor's p, corrected over sensors. A fit no better than the mean gets 1."""
    return max_statistic_p(np.maximum(r2, 0), np.maximum(null, 0))
