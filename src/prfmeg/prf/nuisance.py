"""What is taken out of each run before a fit: censored volumes, drift and confounds."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prfmeg.prf.blocks import Array, column_basis
from prfmeg.prf.run import Run

_SECONDS_PER_DRIFT_DEGREE = 120


class Nuisance:
    """The censored volumes, drift and confounds of one run."""

    def __init__(self, run: Run, drift_degree: int | None) -> None:
        n_volumes = run.data.shape[1]
        self.kept = np.ones(n_volumes, bool) if run.censored is None else ~run.censored
        if drift_degree is None:
            drift_degree = max(int(run.duration_s / _SECONDS_PER_DRIFT_DEGREE), 1)
        time = np.linspace(-1, 1, n_volumes)
        if (onset_s := run.volume_onsets_s) is not None:
            time = np.interp(onset_s, onset_s[[0, -1]], [-1, 1])
        regressors = np.polynomial.legendre.legvander(time, drift_degree)[self.kept]
        if run.confounds is not None and self.kept.any():
            regressors = np.c_[regressors, _standardised(run.confounds[self.kept])]
        basis = column_basis(regressors)[0]
        self.basis = np.zeros((n_volumes, basis.shape[1]))
        self.basis[self.kept] = basis

    def remove(self, series: NDArray[np.floating]) -> Array:
        """Regress them out of (..., volume). Censored volumes become 0."""
        clean = series.astype(float, order="C")
        clean[..., ~self.kept] = 0
        clean -= (clean @ self.basis) @ self.basis.T
        return clean

    def total(self, series: NDArray) -> Array:
        """Sum (..., volume) over the volumes that are kept."""
        return np.einsum("...v->...", self._kept_of(series), dtype=float)

    def is_finite(self, series: NDArray) -> NDArray[np.bool_]:
        """Mark the units of (unit, volume) whose kept volumes are all numbers."""
        return np.asarray(np.isfinite(self._kept_of(series)).all(axis=1))

    def varies(self, series: NDArray) -> NDArray[np.bool_]:
        """Mark those that also vary."""
        values = self._kept_of(series)
        return (values != values[:, :1]).any(axis=1) & np.isfinite(values).all(axis=1)

    def _kept_of(self, series: NDArray) -> NDArray:
        return series if self.kept.all() else series.compress(self.kept, axis=-1)


class SharedRuns(list[NDArray]):
    """A (unit, volume) array for each run, which is cleaned once however many folds use it."""

    def __init__(self, series: Iterable[NDArray]) -> None:
        super().__init__(series)
        self.known: dict[Any, NDArray] = {}


def once(
    work: Callable[[NDArray], NDArray], series: Mapping[int, NDArray] | Sequence[NDArray], run: int
) -> NDArray:
    """Return `work(series[run])`. Do not change it: `SharedRuns` hand it out again."""
    if not isinstance(series, SharedRuns):
        return work(series[run])
    if (work, run) not in series.known:
        series.known[work, run] = work(series[run])
    return series.known[work, run]


def _standardised(confounds: NDArray[np.floating]) -> Array:
    """Centre and scale columns. A missing value, such as a first derivative, takes the mean."""
    known = np.isfinite(confounds)
    values = np.where(known, confounds, 0).astype(float)
    centred = known * (values - values.sum(axis=0) / np.maximum(known.sum(axis=0), 1))
    size = np.linalg.norm(centred, axis=0)
    varies = size > 1e-12 * np.linalg.norm(values, axis=0)
    return centred[:, varies] / size[varies]
