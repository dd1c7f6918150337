"""From runs to a table of pRFs, block by block: the fit, its description and its held-out r2."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.compiled import map_blocks
from prfmeg.errors import PrfmegError
from prfmeg.prf.description import Describer
from prfmeg.prf.design import Design
from prfmeg.prf.design_limits import in_stimulus
from prfmeg.prf.filtered import FilterAwareTest
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.folds import Ceiling, Fold, make_folds
from prfmeg.prf.good_runs import by_good_runs, can_locate
from prfmeg.prf.hrf import Hrf
from prfmeg.prf.hrf_estimation import HrfShape, estimate_hrf, explained_by
from prfmeg.prf.models.base import Array
from prfmeg.prf.nuisance import SharedRuns
from prfmeg.prf.refine import refine

logger = logging.getLogger(__name__)

_HRF_ROUNDS = 3
_FIRST_COLUMNS = ("x", "y", "sigma", "eccentricity", "polar_angle", "gain", "r2")


def estimate_shapes(fitter: Fitter, folds: Sequence[Fold]) -> list[HrfShape]:
    """Estimate the HRF from all runs, and then from each fold's training runs alone."""
    trainings = (fitter.on(fitter.design.of_runs(fold.training)) for fold in folds)
    return [estimate_hrf(fitter), *(estimate_hrf(training, warn=False) for training in trainings)]


@dataclass(frozen=True)
class _Choice:
    """Fitters of the same runs under each HRF that a unit may take. The first is the usual one."""

    fitters: list[Fitter]

    def fit(self, data: Array, reduced: Array) -> list[tuple[int, NDArray[np.intp], Array]]:
        """Return for each HRF that was taken its index, its rows of `data`, and their points."""
        usual = self.fitters[0]
        points, taken = usual.fit(reduced)[0], np.zeros(len(data), dtype=np.intp)
        for _ in range(_HRF_ROUNDS if len(self.fitters) > 1 else 0):
            response = usual.gain(points, data)[1]
            best = np.argmax([explained_by(response, f.design, data) for f in self.fitters], axis=0)
            for k in np.unique(best[best != taken]):
                rows, fitter = (best == k) & (best != taken), self.fitters[k]
                points[rows] = refine(fitter.problem, points[rows], fitter.reduce(data[rows]))[0]
            taken = best
        rows_of = {int(k): np.flatnonzero(taken == k) for k in np.union1d(taken, 0)}
        return [(k, rows, points[rows]) for k, rows in rows_of.items()]


class Mapper:
    """Fits any number of units of one design.

    Parameters
    ----------
    folds
        Give `r2_cv` and `noise_ceiling`.
    shapes
        From `estimate_shapes`, in place of the design's HRF.
    hrf_for_each
        Each unit takes the best of the HRFs around the estimated one.
    """

    def __init__(
        self,
        fitter: Fitter,
        folds: Sequence[Fold] = (),
        shapes: Sequence[HrfShape] = (),
        hrf_for_each: bool = False,
    ) -> None:
        def hrfs(k: int) -> Sequence[Hrf | None]:
            if not shapes:
                return [fitter.design.hrf]
            return [s.hrf() for s in (shapes[k].neighbours() if hrf_for_each else [shapes[k]])]

        def choice(design: Design, k: int) -> _Choice:
            return _Choice([fitter.on(design.with_hrf(hrf)) for hrf in hrfs(k)])

        self._fitter, self._splits = fitter, folds
        self._shapes, self._hrf_for_each = shapes, hrf_for_each
        design = self._design = fitter.design
        self.hrfs, self._block_size = hrfs(0), fitter.block_size
        self._whole = choice(design, 0)
        self._describers = [Describer(each) for each in self._whole.fitters]
        self._test = FilterAwareTest(self._whole.fitters[0])
        self._folds = [
            (
                choice(design.of_runs(fold.training), k),
                [design.of_runs(fold.test).with_hrf(hrf) for hrf in hrfs(k)],
                Ceiling(design, fold),
            )
            for k, fold in enumerate(folds, start=1)
        ]

    def table(self, series: Sequence[NDArray], threads: int | None = None) -> pd.DataFrame:
        """Fit a (unit, volume) array for each run, each unit from the runs where it has data."""
        parts = map_blocks(
            lambda units: self._fit_block([run[units] for run in series]),
            max(len(series[0]), 1),
            self._block_size,
            threads=threads,
            progress=f"Fitting {self._whole.fitters[0].model.name} pRFs",
        )
        names = dict.fromkeys([*(name for name in _FIRST_COLUMNS if name in parts[0]), *parts[0]])
        columns = {name: np.concatenate([p[name] for p in parts]) for name in names}
        n_fitted = n_lost = 0
        for runs, units in by_good_runs(self._design, series).items():
            if (mapper := self._of_runs(runs)) is None:
                n_lost += len(units)
                continue
            n_fitted += len(units)
            for rows, fitted in mapper._fit_rows(series, units, threads):
                for name in fitted.keys() & columns.keys():
                    columns[name][rows] = fitted[name]
        if n_fitted:
            logger.info(f"{n_fitted:,} units are empty in some runs, and fitted from the others.")
        if n_lost:
            logger.warning(
                f"{n_lost:,} units are not fitted: they are empty in some runs, and the stimuli of "
                "the others cannot locate a pRF."
            )
        if not (screen := self._fitter.screen).is_line:
            inside = in_stimulus(columns["x"], columns["y"], screen)
            columns["in_stimulus"] = np.where(np.isnan(columns["x"]), np.nan, inside)
        return pd.DataFrame(columns)

    def _of_runs(self, runs: Sequence[int]) -> "Mapper | None":
        """Return the mapper of some of the runs, if they are enough."""
        design = self._design.of_runs(runs)
        if not can_locate(self._design, runs):
            return None
        # These folds are not those that the HRFs were estimated in, so all take the usual one.
        scheme = "leave_one_out" if len(self._splits) > 2 else "odd_even"
        folds = make_folds(design, scheme) if self._splits else []
        shapes = [*self._shapes[:1]] * (len(folds) + 1)
        try:
            return Mapper(self._fitter.on(design), folds, shapes, self._hrf_for_each)
        except PrfmegError:  # The stimulus does not vary in what is left.
            return None

    def _fit_rows(
        self, series: Sequence[NDArray], units: NDArray[np.intp], threads: int | None
    ) -> list[tuple[NDArray[np.intp], dict[str, Array]]]:
        """Fit some units within the blocks of `table`, so that no cut changes their numbers."""
        blocks = np.split(units, np.flatnonzero(np.diff(units // self._block_size)) + 1)
        fitted = map_blocks(
            lambda k: self._fit_block([run[blocks[k.start]] for run in series]),
            len(blocks),
            1,
            threads=threads,
        )
        return list(zip(blocks, fitted, strict=True))

    def _fit_block(self, series: Sequence[NDArray]) -> dict[str, Array]:
        shared = SharedRuns if self._folds else list
        series = shared(series)
        data = self._design.clean(series)
        usable = np.flatnonzero(np.isfinite(data[:, 0]))
        n_units = len(data)
        if len(usable) < n_units:
            data, series = data[usable], shared(run[usable] for run in series)
        level, columns = self._design.level(series), dict[str, Array]()

        def store(rows: NDArray[np.intp], values: dict[str, Array]) -> None:
            for name, column in values.items():
                columns.setdefault(name, np.full(n_units, np.nan))[rows] = column

        reduced = self._whole.fitters[0].reduce(data)
        for k, rows, points in self._whole.fit(data, reduced):
            own = data if len(rows) == len(data) else data[rows]
            described = self._describers[k].columns(points, own, level[rows])
            if len(self.hrfs) > 1 and (hrf := self.hrfs[k]):
                described["hrf_peak_s"] = np.full(len(rows), hrf.peak_s)
            store(usable[rows], described)
        store(usable, {"p": self._test.p(series, data, reduced)})
        if self._folds:
            r2 = [_held_out_r2(choice, tests, series) for choice, tests, _ in self._folds]
            ceiling = np.mean([ceiling(series) for *_, ceiling in self._folds], axis=0)
            store(usable, {"r2_cv": np.mean(r2, axis=0), "noise_ceiling": np.clip(ceiling, 0, 1)})
        return columns


def _held_out_r2(choice: _Choice, tests: Sequence[Design], series: Sequence[NDArray]) -> Array:
    """Fit the training runs from the grid on, and predict the test runs with the gain held."""
    training, test = choice.fitters[0].design.clean(series), tests[0].clean(series)
    usable = np.flatnonzero(np.isfinite(training[:, 0] + test[:, 0]))
    r2 = np.full(len(test), np.nan)
    known = training[usable]
    for k, rows, points in choice.fit(known, choice.fitters[0].reduce(known)):
        units = usable[rows]
        gain, response = choice.fitters[k].gain(points, training[units])
        residual = test[units] - tests[k].blocks.apply(gain[:, None] * response)
        r2[units] = 1 - np.vecdot(residual, residual) / np.vecdot(test[units], test[units])
    return r2
