"""Runs as one linear problem: drift-free data, and one matrix from apertures to volumes."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from prfmeg.errors import PrfmegError
from prfmeg.prf.blocks import Block, Blocks
from prfmeg.prf.hrf import Hrf, make_hrf
from prfmeg.prf.nuisance import Nuisance, SharedRuns, once
from prfmeg.prf.run import Run
from prfmeg.prf.run_apertures import Shown, volume_matrix
from prfmeg.prf.settings import ESTIMATED_HRFS, PrfSettings
from prfmeg.stimulus.schedule import Schedule

Array = NDArray[np.float64]
Units = slice | NDArray[np.intp]

_FEWEST_FREE_VOLUMES = 5


class Design:
    """The problem `data ~ response @ matrix.T`, for responses of shape (unit, aperture).

    Runs with the same stimulus and timing are averaged, and the others follow one another. Drift
    and confounds are regressed out of each run's data and of its matrix alike. A volume that fewer
    runs share has less weight, so that the noise is the same in all; one that none kept is dropped.

    Parameters
    ----------
    hrf
        From `make_hrf`.
    drift_degree
        Of each run's polynomial. None takes one degree for every two minutes, and at least 1.

    Attributes
    ----------
    shown
        The distinct apertures. `shown.overlap` gives responses in the order of `matrix`.
    repeats
        The indices of the runs that are averaged together.
    weight : (volume,)
        What each averaged volume is multiplied by: 1 where most runs share it.
    """

    def __init__(
        self, runs: Sequence[Run], hrf: Hrf | None, drift_degree: int | None = None
    ) -> None:
        if not runs:
            raise PrfmegError("There is no run to fit.")
        if drift_degree is not None and not (
            isinstance(drift_degree, Integral) and drift_degree >= 0
        ):
            raise PrfmegError(f"drift_degree must be a whole number from 0; got {drift_degree!r}.")
        n_units = [len(run.data) for run in runs]
        if len(set(n_units)) > 1:
            raise PrfmegError(f"Every run must have the same units; got {n_units} of them.")
        self.runs, self.hrf, self.n_units, self.shown = list(runs), hrf, n_units[0], Shown(runs)
        self._schedules, self._drift_degree = self.shown.schedules, drift_degree
        self._nuisances = [Nuisance(run, drift_degree) for run in runs]
        self._choose(range(len(runs)))
        if self.n_free < _FEWEST_FREE_VOLUMES:
            raise PrfmegError(
                f"Only {max(self.n_free, 0)} degrees of freedom are left after censoring, drift "
                "and confounds: too few for a pRF."
            )

    def with_hrf(self, hrf: Hrf | None) -> "Design":
        """Return the same runs under another HRF."""
        other = self._copy()
        other.hrf = hrf
        return other

    def with_confounds(self, further: Sequence[Array]) -> "Design":
        """Return the same runs, each with `further` (volume, confound) beside its own."""
        other = self._copy()
        other._nuisances = []
        for run, new in zip(self.runs, further, strict=True):
            confounds = new if run.confounds is None else np.c_[run.confounds, new]
            other._nuisances.append(Nuisance(replace(run, confounds=confounds), self._drift_degree))
        return other

    def delayed(self, delay_s: float) -> "Design":
        """Return the same runs with the stimulus `delay_s` later."""
        other = self._copy()
        other._schedules = [events.shifted(delay_s) for events in self._schedules]
        return other

    def of_runs(self, indices: Sequence[int]) -> "Design":
        """Return some of the runs, with the apertures in the same order."""
        other = self._copy()
        other._choose(indices)
        return other

    @property
    def n_free(self) -> int:
        """The volumes of `data`, less the regressors that an average run has lost."""
        lost = [[self._nuisances[i].basis.shape[1] for i in members] for members in self.repeats]
        return len(self.weight) - round(sum(np.mean(counts) for counts in lost))

    def data(self, units: Units = slice(None)) -> Array:
        """Return the averaged, drift-free data, (unit, volume). Flat or NaN units are all NaN."""
        return self.clean([run.data[units] for run in self.runs])

    def clean(self, series: Sequence[NDArray]) -> Array:
        """Like `data`, for other units of the same runs: a (unit, volume) array for each."""
        with np.errstate(invalid="ignore", over="ignore"):
            data = self.combine(series)
            # What is left of a flat unit is the rounding error of its level.
            floor = 1e-13 * np.abs(self.level(series))
            spread = np.sqrt(np.vecdot(data, data) / data.shape[1])
            data[~((spread > floor) & (spread < np.inf)) | self._drops_out(series)] = np.nan
        return data

    def level(self, series: dict[int, NDArray] | Sequence[NDArray]) -> Array:
        """Average a (..., volume) array for each run over all volumes that were kept."""
        used = {i: self._nuisances[i] for members in self.repeats for i in members}
        sums = [once(nuisance.total, series, i) for i, nuisance in used.items()]
        return np.sum(sums, axis=0) / sum(nuisance.kept.sum() for nuisance in used.values())

    def combine(self, series: dict[int, NDArray] | Sequence[NDArray]) -> Array:
        """Clean, average and join a (..., volume) array for each run, as the data are."""
        parts = [self.average(series, members)[0] for members in self.repeats]
        joined = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)
        if not self._present.all():
            joined = joined.compress(self._present, axis=-1)
        if (self.weight != 1).any():
            joined *= self.weight
        return joined

    def average(
        self, series: dict[int, NDArray] | Sequence[NDArray], members: Sequence[int]
    ) -> tuple[Array, NDArray[np.intp]]:
        """Clean and average runs of one length. Also returns how many of them kept each volume."""
        cleaned = (once(self._nuisances[i].remove, series, i) for i in members)
        total = next(cleaned)
        total = total.copy() if isinstance(series, SharedRuns) else total
        for other in cleaned:
            total += other
        count = self._count(members)
        if len(members) > 1:
            total *= 1 / np.maximum(count, 1)
        return total, count

    def keeps_any(self, run: int) -> bool:
        """Whether a run shows anything, and enough of it is left to fit or to predict."""
        nuisance = self._nuisances[run]
        n_free = nuisance.kept.sum() - nuisance.basis.shape[1]
        return len(self._schedules[run]) > 0 and n_free >= _FEWEST_FREE_VOLUMES

    def has_data(self, run: int, series: NDArray) -> NDArray[np.bool_]:
        """Mark the units of (unit, volume) that are finite in a run, and vary if it shows any."""
        return self._check_of(run)(series)

    def _check_of(self, run: int) -> Callable[[NDArray], NDArray[np.bool_]]:
        nuisance = self._nuisances[run]
        return nuisance.varies if self.keeps_any(run) else nuisance.is_finite

    @cached_property
    def blocks(self) -> Blocks:
        """(volume, aperture): HRF, timing, averaging and drift removal in one."""
        cleaned = []
        for members, (_, raw), block in zip(
            self.repeats, self._own, self.raw_blocks.blocks, strict=True
        ):
            average, count = self.average(dict.fromkeys(members, raw.T), members)
            weighted = average.T[count > 0] * self.weight[block.rows, None]
            cleaned.append(block._replace(values=weighted))
        return Blocks(cleaned, self.shown.n_apertures)

    @cached_property
    def raw_blocks(self) -> Blocks:
        """(volume, aperture): the same volumes with HRF and timing alone."""
        blocks, first = [], 0
        for members, (apertures, raw) in zip(self.repeats, self._own, strict=True):
            present = raw[self._count(members) > 0]
            blocks.append(Block(first + np.arange(len(present)), apertures, present))
            first += len(present)
        return Blocks(blocks, self.shown.n_apertures)

    @cached_property
    def block_factors(self) -> tuple[Blocks, Blocks]:
        """Orthonormal (volume, rank) and (rank, aperture), whose product is `blocks`."""
        basis, rest = self.blocks.factors(float(np.linalg.norm(self.raw_blocks.lengths(0))))
        if not rest.shape[0]:
            raise PrfmegError("The stimulus does not vary over the volumes that are kept.")
        return basis, rest

    @cached_property
    def matrix(self) -> Array:
        """`blocks` as one array."""
        return self.blocks.dense()

    @cached_property
    def raw_matrix(self) -> Array:
        """`raw_blocks` as one array."""
        return self.raw_blocks.dense()

    @cached_property
    def factors(self) -> tuple[Array, Array]:
        """`block_factors` as two arrays."""
        basis, rest = self.block_factors
        return basis.dense(), rest.dense()

    @cached_property
    def run_matrices(self) -> dict[int, Array]:
        """For each run, (aperture, volume) before any cleaning."""
        matrices = {}
        for members, (apertures, raw) in zip(self.repeats, self._own, strict=True):
            whole = Blocks([Block(np.arange(len(raw)), apertures, raw)], self.shown.n_apertures)
            matrices.update(dict.fromkeys(members, whole.dense().T))
        return matrices

    @property
    def mean_response(self) -> Array:
        """The `level` of the signal when each aperture alone gives a response of 1."""
        counts = np.concatenate([self._count(members) for members in self.repeats])[self._present]
        return self.raw_blocks.project(counts[None] / counts.sum())[0]

    @cached_property
    def _own(self) -> list[tuple[NDArray[np.intp], Array]]:
        """For each set of repeats, the apertures that it shows and (volume, those apertures)."""
        matrices = []
        for members in self.repeats:
            run, events = self.runs[members[0]], self._schedules[members[0]]
            apertures, index = np.unique(events.aperture, return_inverse=True)
            own = Schedule(events.onset_s, events.duration_s, index)
            timing = run.tr, run.data.shape[1], run.start_time_s, run.volume_onsets_s
            matrices.append((apertures, volume_matrix(own, len(apertures), self.hrf, *timing)))
        return matrices

    def _choose(self, indices: Sequence[int]) -> None:
        by_timing: dict[tuple, list[int]] = {}
        for i in indices:
            by_timing.setdefault(_timing(self.runs[i], self._schedules[i]), []).append(i)
        self.repeats = list(by_timing.values())
        count = np.concatenate([self._count(members) for members in self.repeats])
        self._present = count > 0
        self.weight = np.sqrt(count[self._present] / count.max(initial=1))

    def _drops_out(self, series: Sequence[NDArray]) -> NDArray[np.bool_]:
        """Mark units that are flat in a run, which would dilute their gain."""
        runs = [i for members in self.repeats for i in members]
        return ~np.all([once(self._check_of(i), series, i) for i in runs], axis=0)

    def _count(self, members: Sequence[int]) -> NDArray[np.intp]:
        return np.sum([self._nuisances[i].kept for i in members], axis=0)

    def _copy(self) -> "Design":
        other = copy(self)
        for name, member in vars(Design).items():
            if isinstance(member, cached_property):
                other.__dict__.pop(name, None)
        return other


def first_design(
    runs: Sequence[Run], hrf: str | ArrayLike | Hrf | None, drift_degree: int | None
) -> Design:
    """Return the design for any choice of HRF. One that is yet to be estimated is SPM's."""
    estimated = isinstance(hrf, str) and hrf in ESTIMATED_HRFS
    return Design(runs, make_hrf("spm" if estimated else hrf, [r.tr for r in runs]), drift_degree)


def configured_design(runs: Sequence[Run], settings: PrfSettings) -> Design:
    """Return the `first_design` that the settings ask for."""
    return first_design(runs, settings.hrf, settings.drift_degree)


def _timing(run: Run, events: Schedule) -> tuple:
    """Runs are repeats if these are equal. Times count to the millisecond."""
    times = np.round(np.r_[events.onset_s, events.duration_s] * 1000).astype(int)
    start_s = run.tr / 2 if run.start_time_s is None else run.start_time_s
    reading = run.data.shape[1], round(run.tr, 5), round(start_s, 3)
    uneven = b"" if run.volume_onsets_s is None else np.round(run.volume_onsets_s, 3).tobytes()
    return *reading, uneven, times.tobytes(), events.aperture.tobytes()
