"""Split-half reliability of the flicker's amplitude."""

import numpy as np
from numpy.typing import NDArray

from prfmeg.compiled import map_blocks
from prfmeg.ssvef.responses import ABSENT, Responses

_BLOCK_SPLITS = 20


def split_half_reliability(responses: Responses, n_splits: int, seed: int) -> NDArray[np.float64]:
    """Return each sensor's correlation over epochs between two random halves of the runs.

    The amplitude is that of each half's average. The result is the mean over `n_splits`.
    """
    present = responses.half != ABSENT
    n_runs = len(present)
    # (epoch, run, sensor), so that one product sums the runs of many splits.
    flicker = np.where(present[..., None], responses.flicker, 0).swapaxes(0, 1).astype(complex)
    flicker, total = np.ascontiguousarray(flicker), flicker.sum(axis=1)
    first_half = np.tile(np.arange(n_runs) < n_runs // 2, (n_splits, 1))
    drawn = np.random.default_rng(seed).permuted(first_half, axis=1)
    splits, repeats = np.unique(drawn, axis=0, return_counts=True)

    def correlate(block: slice) -> list[NDArray]:
        members = splits[block].astype(float)
        sums = (members @ flicker.view(float)).view(complex).swapaxes(0, 1)
        correlations = []
        for summed, n_first in zip(sums, members @ present, strict=True):
            n_second = present.sum(axis=0) - n_first
            both = (n_first > 0) & (n_second > 0)
            first = np.abs(summed[both]) / n_first[both, None]
            second = np.abs((total - summed)[both]) / n_second[both, None]
            correlations.append(_correlation(first, second))
        return correlations

    r = np.concatenate(map_blocks(correlate, len(splits), _BLOCK_SPLITS))
    with np.errstate(invalid="ignore"):
        return (repeats @ np.nan_to_num(r)) / (repeats @ np.isfinite(r))


def _correlation(a: NDArray, b: NDArray) -> NDArray:
    if len(a) < 3:
        return np.full(a.shape[1], np.nan)
    a, b = a - a.mean(axis=0), b - b.mean(axis=0)
    with np.errstate(invalid="ignore"):
        return np.sum(a * b, axis=0) / np.sqrt(np.sum(a**2, axis=0) * np.sum(b**2, axis=0))
