"""`fit_prf`, and what it returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from prfmeg.cortex.surface_images import series_and_mesh, to_surface_image, with_vertices
from prfmeg.errors import PrfmegError, check_choice
from prfmeg.plottable import Plottable, with_plots
from prfmeg.prf.conditions.compare import LevelComparison, PooledFit, compare_levels
from prfmeg.prf.conditions.levels import event_levels
from prfmeg.prf.fields import Fields
from prfmeg.prf.good_runs import warn_of_empty_units
from prfmeg.prf.hrf import HRF_NAMES, Hrf
from prfmeg.prf.line import axis_of
from prfmeg.prf.models.base import Model
from prfmeg.prf.models.registry import get_model
from prfmeg.prf.run import Run, make_runs
from prfmeg.prf.run_apertures import volume_matrix, with_resting_screen
from prfmeg.prf.series import SeriesInMemory
from prfmeg.prf.settings import ESTIMATED_HRFS, FALSE_DISCOVERY_RATE
from prfmeg.prf.setup import set_up
from prfmeg.prf.significance import check_rate, with_discoveries
from prfmeg.prf.space import Bounds, with_fixed
from prfmeg.stats.contrasts import level_name
from prfmeg.stimulus.stimulus import Stimulus


@dataclass(frozen=True, eq=False, repr=False)
class PrfFit(Plottable):
    """Fitted pRFs.

    Attributes
    ----------
    table
        A row a unit: the model's parameters with `gain`, `r2` and derived measures.
    hrfs
        The HRF that was used or estimated, then any others that single units could take.
    tr, start_time_s, axis
        The timing and the space of the first run.
    has_resting_screen
        Whether a fixation mark was drawn into the frames. Only then is one looked for in a
        stimulus to predict; otherwise the screen is blank before it starts.
    mesh
        The nilearn mesh of the data, if they were surface images.
    runs
        The stimulus and the timing of each run, without its data.
    comparison
        With `conditions`: the maps of the differences, and the levels' medians and agreement.
    """

    plotted_as = "prf"

    table: pd.DataFrame
    model: Model
    hrfs: Sequence[Hrf | None]
    tr: float
    start_time_s: float | None
    axis: str
    has_resting_screen: bool = False
    mesh: Any = None
    runs: Sequence[Run] = ()
    comparison: LevelComparison | None = None

    def __repr__(self) -> str:
        return f"PrfFit({len(self.table)} {self.model.name} pRFs)"

    @property
    def hrf(self) -> Hrf | None:
        """The HRF that was used or estimated."""
        return self.hrfs[0]

    @property
    def contrasts(self) -> pd.DataFrame:
        """How the levels of `conditions` differ: a row an area, measure and pair of levels."""
        return with_plots(self._compared().contrasts)

    @property
    def levels(self) -> dict[str, "PrfFit"]:
        """Each level's own fit, with the same units and HRFs."""
        tables = self._compared().tables
        return {name: replace(self, table=own, comparison=None) for name, own in tables.items()}

    def _compared(self) -> LevelComparison:
        if self.comparison is None:
            raise PrfmegError("This fit has no levels. Give fit_prf the argument conditions.")
        return self.comparison

    @property
    def fields(self) -> Fields:
        """The pRFs alone, with no timing: what the MEG prediction takes."""
        return Fields(self.model, self.table)

    def to_surface_image(self, column: str | Sequence[str], mesh: Any = None) -> Any:
        """Return a column of `table` as a nilearn `SurfaceImage`, on the data's mesh by default."""
        return to_surface_image(self.table, column, self.mesh if mesh is None else mesh)

    def predict(
        self,
        stimulus: Stimulus | Sequence[Stimulus],
        n_volumes: int | None = None,
        *,
        tr: float | None = None,
        baseline: bool = True,
    ) -> Any:
        """Return the signal that `stimulus` would give, (unit, volume), in the units of the data.

        By default it lasts as long as the stimulus, has the fit's TR, and includes each unit's
        baseline. Drift is not predicted. A list of stimuli gives a list of signals. The volumes
        are evenly spaced, even if the fitted ones were not.
        """
        if isinstance(stimulus, list | tuple):
            return [self.predict(each, n_volumes, tr=tr, baseline=baseline) for each in stimulus]
        if not isinstance(stimulus, Stimulus):
            raise PrfmegError(f"stimulus must be a prfmeg.Stimulus; got {type(stimulus).__name__}.")
        if axis_of(stimulus) != self.axis:
            raise PrfmegError(f"The pRFs lie in {self.axis}, the stimulus in {axis_of(stimulus)}.")
        tr = self.tr if tr is None else tr
        if not 0 < tr < np.inf:
            raise PrfmegError(f"tr must be a number of seconds above 0; got {tr!r}.")
        start_s = None if self.start_time_s is None else self.start_time_s * tr / self.tr
        events, response = stimulus.events(tr), self.fields.respond(stimulus)
        if self.has_resting_screen:
            events = with_resting_screen(stimulus, tr)
        n_volumes = max(round(events.end_s / tr), 1) if n_volumes is None else n_volumes
        signal = np.full((len(response), n_volumes), np.nan)
        for hrf in self.hrfs:
            rows: Any = slice(None)
            if hrf and len(self.hrfs) > 1:
                rows = self.table["hrf_peak_s"].to_numpy() == hrf.peak_s
            matrix = volume_matrix(events, response.shape[1], hrf, tr, n_volumes, start_s)
            signal[rows] = response[rows] @ matrix.T
        if baseline:
            signal += self.table["baseline"].to_numpy()[:, None]
        return signal


def fit_prf(
    data: ArrayLike | Sequence[ArrayLike],
    stimulus: Stimulus | Sequence[Stimulus],
    tr: float | Sequence[float],
    model: str | Model | type[Model] = "gaussian",
    hrf: str | ArrayLike | Hrf | None = "spm",
    *,
    start_time_s: float | Sequence[float | None] | None = None,
    volume_onsets_s: Any = None,
    drift_degree: int | None = None,
    confounds: Any = None,
    censored: Any = None,
    bounds: Bounds | None = None,
    fixed: Mapping[str, float] | None = None,
    cross_validation: str = "odd_even",
    false_discovery_rate: float = FALSE_DISCOVERY_RATE,
    conditions: Sequence[Any] | str | None = None,
    areas: ArrayLike | None = None,
    threads: int | None = None,
) -> PrfFit:
    """Fit a pRF to each unit.

    Parameters
    ----------
    data : (unit, volume) or a nilearn SurfaceImage, or a list with one for each run
        In any units, which the gain then has too. Runs with the same stimulus are averaged, and
        others fitted jointly. Each argument about runs is one for all, or a list. With surface
        images the table has `hemi` and `vertex`.
    stimulus
        Its length must match the run's.
    tr
        Seconds from one volume to the next.
    model
        A name from the manual's table of pRF models, such as "gaussian", "css" or "dog", or a
        `Model` of your own.
    hrf
        "spm", "glover", "vistasoft" or "macaque"; an array sampled at the TR from lag 0; None for
        no delay; "estimate" for one from the data, or "estimate_each" for one for each unit.
    start_time_s
        Volume k is read at `k * tr + start_time_s`. Default: in its middle.
    volume_onsets_s : (volume,)
        When each volume starts, in place of `k * tr`, if they are unevenly spaced.
    drift_degree
        Of the polynomial that is fitted to each run along with the pRF; 0 is an offset alone.
        Default: one degree for every two minutes, and at least 1.
    confounds : (volume, confound)
    censored : (volume,)
        True for volumes to leave out. Those that are NaN, or zero among raw intensities, in a
        quarter of the units are left out too.
    bounds, fixed
        By parameter, such as `{"sigma": (0.2, 6)}` and `{"exponent": 0.5}`.
    cross_validation
        With several runs, how `r2_cv` holds them out: "odd_even", "leave_one_out" or "none".
    false_discovery_rate
        The share of the units marked `responsive` that may be noise, on average.
    conditions
        A level for each run, such as `["attended", "ignored", "attended"]`, or for a run a list
        with the level of each of its frames or events. None is no level. "trial_type" takes the
        groups of the stimulus's schedule. The result then has `levels` and `contrasts`, and its
        `table` is still that of all runs together.
    areas : (unit,)
        The name of each unit's area, or None. Without them, contrasts are of all units together.
    threads
        Default: all cores. The result does not depend on it.

    Returns
    -------
    PrfFit
        Its `table` has a row a unit. A unit is fitted from the runs in which it varies and holds
        no NaN; with none, its row is NaN. `r2` is the fraction of the variance about the mean that
        the pRF explains, in the averaged runs without their drift and confounds. `p` tests
        the unit against noise, `q` corrects that for all units, and `responsive` is 1 if it passes.
    """
    check_rate(false_discovery_rate)
    if threads is not None and threads < 1:
        raise PrfmegError(f"threads must be at least 1, or None for all cores; got {threads!r}.")
    data, mesh = series_and_mesh(data)
    runs = make_runs(data, stimulus, tr, start_time_s, confounds, censored, volume_onsets_s)
    of_events = None if conditions is None else event_levels(runs, conditions)
    if areas is not None and runs and np.shape(areas) != (len(runs[0].data),):
        raise PrfmegError(
            f"areas must name the area of each of {len(runs[0].data)} units; "
            f"got shape {np.shape(areas)}."
        )
    if isinstance(hrf, str):
        check_choice("hrf", hrf, (*HRF_NAMES, *ESTIMATED_HRFS))
    limits = with_fixed(bounds or {}, fixed or {})
    with threadpool_limits(1):
        setup = set_up(runs, get_model(model), hrf, drift_degree, cross_validation, limits)
        mapper = setup.mapper()
    if len(runs) > 1:
        warn_of_empty_units(setup.fitter.design)
    table = mapper.table([run.data for run in runs], threads)
    with threadpool_limits(1):
        setup.warn_of_limits(table)
    table = with_vertices(with_discoveries(table, false_discovery_rate), mesh)
    names: list[str] = []
    if areas is not None:
        table["area"] = [level_name(area) for area in np.asarray(areas, object)]
        names = table["area"].dropna().unique().tolist()
    model, comparison = setup.fitter.model, None
    if of_events is not None:
        pooled = PooledFit(table, model, mapper.hrfs, limits, drift_degree, false_discovery_rate)
        read = SeriesInMemory(runs, table).runs
        comparison = compare_levels(read, of_events, pooled, names, threads=threads)
    timing, axis = (runs[0].tr, runs[0].start_time_s), axis_of(runs[0].stimulus)
    resting = setup.fitter.design.shown.has_resting_screen
    shown = [replace(run, data=run.data[:0].copy()) for run in runs]
    return PrfFit(table, model, mapper.hrfs, *timing, axis, resting, mesh, shown, comparison)
