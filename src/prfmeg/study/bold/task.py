"""A subject's fMRI runs, as percent signal change with their stimuli, one run at a time."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.config.mri import AreaSettings, BoldSettings
from prfmeg.config.stimuli import StimulusSettings
from prfmeg.errors import InputError, PrfmegError
from prfmeg.prf.dropouts import find_dropouts
from prfmeg.prf.run import Run
from prfmeg.stimulus.stimulus import Stimulus
from prfmeg.study.bold.cifti import CiftiSource
from prfmeg.study.bold.confounds import read_confounds
from prfmeg.study.bold.source import BoldSource
from prfmeg.study.bold.surface import SampledSource, SurfaceSource
from prfmeg.study.bold.timing import repetition_time, start_time, timed_to_run, volume_onsets
from prfmeg.study.bold.voxels import VoxelSource
from prfmeg.study.find.names import entities_in
from prfmeg.study.gaze.runs import with_gaze
from prfmeg.study.plan import AnatomyPlan, BoldPlan, BoldRun
from prfmeg.study.stimuli.features import read_line_stimuli
from prfmeg.study.stimuli.reader import StimulusReader

logger = logging.getLogger(__name__)

_UNITS_AT_ONCE = 4096
# The masks of runs always differ by a few units.
_NOTABLE_SHARE = 0.01
# Mean over standard deviation. Even the air in a magnitude image reaches 1.9.
_RAW_RATIO = 1.5


class BoldTask:
    """The runs of one subject's pRF tasks. Go through `runs` first, then ask for `units`.

    `stimulus` is one for all runs, or one for each task by its label.
    """

    def __init__(
        self,
        plan: BoldPlan,
        anatomy: AnatomyPlan | None,
        stimulus: StimulusSettings | Mapping[str, StimulusSettings],
        settings: BoldSettings,
        areas: AreaSettings | None,
    ) -> None:
        if not plan.runs:
            raise PrfmegError(f"{plan.stem}: there is no BOLD run to read.")
        self.plan, self._settings = plan, settings
        is_shared = isinstance(stimulus, StimulusSettings)
        self._by_task = {"": stimulus} if isinstance(stimulus, StimulusSettings) else stimulus
        self._tasks = ["" if is_shared else task_of(run) for run in plan.runs]
        self.has_areas = areas is not None
        self.source = _source(plan, anatomy, settings, areas)
        self._means: list[NDArray] = []
        self._usable: list[NDArray[np.bool_]] = []

    def runs(self) -> Iterator[Run]:
        """Yield each run in percent signal change. Units that are flat or not finite are NaN."""
        self._means, self._usable = [], []
        stimuli = {task: iter(self._stimuli(task)) for task in dict.fromkeys(self._tasks)}
        for run, task in zip(self.plan.runs, self._tasks, strict=True):
            shown, stimulus = self._by_task[task], next(stimuli[task])
            yield with_gaze(self._read(run, stimulus, shown), run.stimulus, shown.gaze, run.name)
        self._warn_of_empty_units()

    def units(self) -> tuple[pd.DataFrame, tuple[str, ...]]:
        """Return a row for each unit (hemi, vertex, area, mean_bold), and the areas in order."""
        units, areas = self.source.units()
        counts = np.array(self._usable) | ~np.any(self._usable, axis=0)
        return units.assign(mean_bold=np.mean(self._means, axis=0, where=counts)), areas

    def _warn_of_empty_units(self) -> None:
        somewhere = np.any(self._usable, axis=0)
        for run, usable in zip(self.plan.runs, self._usable, strict=True):
            for path, rows in self.source.rows_by_file(run).items():
                n_empty, n_units = (somewhere & ~usable)[rows].sum(), somewhere[rows].sum()
                if n_empty > _NOTABLE_SHARE * n_units:
                    logger.warning(
                        f"{path}: {n_empty:,} of the {n_units:,} vertices or voxels that have data "
                        "are empty in this run. Their pRFs come from the other runs; Bayesian "
                        "pRFs and micro-probing leave them out."
                    )
        for path, rows in self.source.rows_by_file(self.plan.runs[0]).items():
            if not somewhere[rows].any():
                logger.warning(f"{path}: this hemisphere is empty in every run, so it has no pRFs.")

    def _censor_dropouts(self, run: BoldRun, data: NDArray, censored: NDArray[np.bool_]) -> None:
        """Add the lost volumes to `censored`, and make NaN the units that lost others."""
        volumes, units = find_dropouts(data, censored)
        for path, rows in self.source.rows_by_file(run).items() if volumes.any() else ():
            if (own := find_dropouts(data[rows], censored)[0] & volumes).any():
                listed = ", ".join(map(str, np.flatnonzero(own)[:8] + 1))
                logger.warning(
                    f"{path}: {own.sum()} of {len(own)} volumes are NaN or zero, and are left out "
                    f"of the run (counted from 1: {listed}{', ...' * int(own.sum() > 8)})."
                )
        censored |= volumes
        data[units] = np.nan

    def _stimuli(self, task: str) -> Iterable[Stimulus]:
        runs = [run for run, own in zip(self.plan.runs, self._tasks, strict=True) if own == task]
        if (shown := self._by_task[task]).feature:
            return read_line_stimuli([run.stimulus for run in runs], shown)
        reader = StimulusReader(shown)
        return (reader.read(run.stimulus, run.name) for run in runs)

    def _read(self, run: BoldRun, stimulus: Stimulus, shown: StimulusSettings) -> Run:
        series = self.source.read(run)
        data = series.data if series.data.flags.writeable else series.data.copy()
        n_volumes, settings = data.shape[1], self._settings
        tr_s = repetition_time(run, series.tr_s, settings)
        stimulus = timed_to_run(stimulus, run, n_volumes, tr_s, shown, settings.dummy_volumes)
        confounds, censored = read_confounds(run, n_volumes, settings)
        self._censor_dropouts(run, data, censored)
        self._means.append(to_percent_change(data, ~censored, settings.units, run.data[0]))
        self._usable.append(np.isfinite(data[:, censored.argmin()]))
        if np.isnan(self._means[0]).all() != np.isnan(self._means[-1]).all():
            raise InputError(
                run.data[0],
                f"cannot be averaged with {self.plan.runs[0].data[0]}: one holds raw intensities, "
                "and the other data around 0.",
            )
        start_s = start_time(run, tr_s, settings)
        left_out, onsets_s = censored if censored.any() else None, volume_onsets(run, n_volumes)
        return Run(data, stimulus, tr_s, start_s, confounds, left_out, onsets_s)


def task_of(run: BoldRun) -> str:
    """Return the label of a run's task."""
    return entities_in(run.name.split("_"))["task"]


def to_percent_change(data: NDArray, kept: NDArray[np.bool_], units: str, path: Path) -> NDArray:
    """Convert (unit, volume) in place, about the mean of the `kept` volumes.

    Returns each unit's mean intensity; NaN throughout for data that lay around 0 already.
    """
    mean, spread = np.empty((2, len(data)))
    with np.errstate(invalid="ignore", over="ignore"):
        for start in range(0, len(data), _UNITS_AT_ONCE):
            rows = slice(start, start + _UNITS_AT_ONCE)
            block = data[rows][:, kept].astype(float)
            mean[rows], spread[rows] = block.mean(axis=1), (block - block[:, :1]).std(axis=1)
        usable = np.isfinite(mean) & (spread > 0)
        if not usable.any():
            raise InputError(
                path,
                "holds no time series that varies and is free of NaN. List it under `exclude`.",
            )
        raw = _is_raw(float(np.median(mean[usable] / spread[usable])), units, path)
        if raw:
            usable &= mean > spread  # A mean near 0 would blow noise up to a huge response.
        data -= mean[:, None].astype(data.dtype)
        data *= np.where(usable, 100 / np.where(usable, mean, 1) if raw else 1, np.nan)[:, None]
    return np.where(raw & np.isfinite(mean), mean, np.nan)


def _is_raw(mean_over_spread: float, units: str, path: Path) -> bool:
    looks_raw = mean_over_spread > _RAW_RATIO
    if units == "raw" and not looks_raw:
        raise InputError(
            path, "lies around 0, so it cannot be divided by its mean. Set bold.units to percent."
        )
    if units == "auto" and not looks_raw:
        logger.warning(
            f"{path}: the data lie around 0 and are taken as percent signal change. If they are in "
            "other units, so are the gains. Set bold.units to percent to confirm."
        )
    return looks_raw and units != "percent"


def read_unit_areas(
    plan: BoldPlan, anatomy: AnatomyPlan | None, settings: BoldSettings, areas: AreaSettings
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Return the units of a `BoldTask` with their areas, at the cost of at most one run."""
    source = _source(plan, anatomy, settings, areas)
    if not source.knows_units:
        source.read(plan.runs[0])
    return source.units()


def _source(
    plan: BoldPlan, anatomy: AnatomyPlan | None, settings: BoldSettings, areas: AreaSettings | None
) -> BoldSource:
    if plan.form == "cifti":
        return CiftiSource(plan, anatomy, areas)
    if plan.form == "volume":
        return (VoxelSource if settings.voxelwise else SampledSource)(plan, anatomy, areas)
    return SurfaceSource(plan.space, anatomy, areas)
