"""Series whose slowest cosines were removed before they came to us, as high-pass filters do."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from prfmeg.prf.design import Array
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.significance import ResponseTest

# A cosine is empty if it has this share of an average one's power. Noise leaves the first two that
# empty in about one unit of 100,000.
_EMPTY, _FEWEST, _LARGEST_SHARE = 1e-5, 2, 0.2


class FilterAwareTest:
    """`ResponseTest`, with the cosines that a filter took from a unit counted as confounds.

    Their want of power would otherwise pass for quiet noise at the frequencies beside them.
    """

    def __init__(self, fitter: Fitter) -> None:
        self._fitter, self._plain = fitter, ResponseTest(fitter)
        self._without = cache(self._test_without)

    def p(self, series: Sequence[NDArray], data: Array, reduced: Array | None = None) -> Array:
        """Return the p of each unit, given (unit, volume) for each run and their `Design.clean`."""
        p, design = self._plain.p(data, reduced), self._fitter.design
        runs = [i for members in design.repeats for i in members]
        floor, units = _EMPTY * np.vecdot(data, data) / data.shape[1], np.arange(len(data))
        for i in runs:
            own = series[i] if len(units) == len(data) else series[i][units]
            units = units[_n_empty(own, floor[units], _FEWEST) == _FEWEST]
        if not len(units):
            return p
        counts = np.zeros((len(units), len(series)), int)
        for i in runs:
            most = int(_LARGEST_SHARE * series[i].shape[1])
            counts[:, i] = _n_empty(series[i][units], floor[units], most)
        for pattern in np.unique(counts, axis=0):
            some = units[(counts == pattern).all(axis=1)]
            fitter, test = self._without(tuple(pattern.tolist()))
            p[some] = test.p(fitter.design.combine([run[some] for run in series]))
        return p

    def _test_without(self, counts: tuple[int, ...]) -> tuple[Fitter, ResponseTest]:
        design = self._fitter.design
        slow = [_cosines(run.data.shape[1], n) for run, n in zip(design.runs, counts, strict=True)]
        fitter = self._fitter.on(design.with_confounds(slow))
        return fitter, ResponseTest(fitter)


def _cosines(n_volumes: int, count: int) -> Array:
    """Return (volume, cosine) at length 1, from half a cycle a run upwards."""
    phase = np.outer(np.arange(n_volumes) + 0.5, np.arange(1, count + 1)) * np.pi / n_volumes
    return np.cos(phase) * np.sqrt(2 / n_volumes)


def _n_empty(series: NDArray, floor: Array, most: int) -> NDArray[np.intp]:
    """Count each unit's cosines up to the first whose power reaches its `floor`."""
    with np.errstate(invalid="ignore", over="ignore"):  # Censored volumes may hold anything.
        is_empty = (series @ _cosines(series.shape[1], most)) ** 2 < floor[:, None]
    return np.cumprod(is_empty, axis=1).sum(axis=1)
