"""Reads what a figure needs from a subject's or the group's files, and draws it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from prfmeg.config.load import load_config
from prfmeg.cortex.cortex import NATIVE
from prfmeg.derivatives import endings, formats
from prfmeg.derivatives.records import LOG_FOLDER, entity
from prfmeg.derivatives.results import Results
from prfmeg.derivatives.ssvef import SWEEP_ENDINGS, read_fit
from prfmeg.ephys.settings import EphysSettings
from prfmeg.errors import PrfmegError
from prfmeg.prf.comparison import held_out_scores
from prfmeg.prf.summary import at_bound, responds, responsive
from prfmeg.report import model_figures, prf_figures
from prfmeg.report.cortex_maps import draw_maps
from prfmeg.report.plots import tables
from prfmeg.report.sections import (
    areas_figures,
    erf_figures,
    forward_figures,
    map_figures,
    ssvef_figures,
    sweeps_figures,
)
from prfmeg.report.topography import Layout
from prfmeg.ssvef.settings import SweepSettings
from prfmeg.ssvef.sweeps import STEP_COLUMNS
from prfmeg.study.index import index_study
from prfmeg.study.plan import AnatomyPlan


@dataclass(frozen=True)
class Stored:
    """Results, with the task and the session that were asked for, if any."""

    results: Results
    task: str | None
    session: str | None

    def path(self, ending: str) -> Path:
        return self.results.path(ending, self.task, self.session)

    def table(self, ending: str) -> pd.DataFrame:
        return formats.read_table(self.path(ending))

    def arrays(self, ending: str) -> dict[str, Any]:
        return formats.read_arrays(self.path(ending))

    def about(self, ending: str) -> dict[str, Any]:
        return formats.read_sidecar(self.path(ending))

    def optional(self, ending: str) -> pd.DataFrame | None:
        return self.table(ending) if self.results.has(ending, self.task, self.session) else None

    def named(self, ending: str) -> pd.DataFrame:
        """Read a table, with a column `subject`."""
        table = self.table(ending)
        return table.assign(subject=table.get("subject", self.label))

    def of_tasks(self, ending: str) -> pd.DataFrame:
        """Read a table of each task, with a column `task`."""
        paths = self.results.matching(ending, self.task, self.session) or [self.path(ending)]
        return pd.concat([formats.read_table(p).assign(task=entity(p.name, "task")) for p in paths])

    def on_head(self, ending: str) -> tuple[pd.DataFrame, Layout]:
        """Read a table of sensors, indexed by them, and their places."""
        info = self.results.info(entity(self.path(ending).name, "task"), self.session)
        return self.table(ending).set_index("channel"), Layout.of(info)

    def gains(self) -> pd.DataFrame:
        return forward_figures.stored_gains(self.results, self.task, self.session)

    def prfs(self, model: str | None = None) -> pd.DataFrame:
        """Read the pRFs, by default of the first model."""
        model = model or self.table(endings.PRF_AREAS)["model"][0]
        return self.results.prfs(model, self.task, self.session)

    def prf_limits(self) -> tuple[float, float]:
        """Return the least r2 of the summaries, and the stimulus's radius."""
        about = self.about(endings.PRF_AREAS)
        return about["Settings"]["prf.summary_min_r2"], about["StimulusRadius"]

    @property
    def label(self) -> str:
        return self.results.folder.name.removeprefix("sub-")

    def anatomy(self, prfs: pd.DataFrame) -> AnatomyPlan | None:
        """Find the subject's surfaces by the last run's config, if these pRFs lie on them."""
        if "voxel_i" in prfs or _space(prfs).startswith("fsaverage"):
            return None
        if not (
            saved := sorted(self.results.folder.parent.glob(f"{LOG_FOLDER}/runs/*/config.yaml"))
        ):
            raise PrfmegError("The subject's surfaces cannot be found: no run's config is saved.")
        return index_study(load_config(saved[-1:], {"subjects": [self.label]}))[self.label].anatomy


def _space(prfs: pd.DataFrame) -> str:
    return prfs.attrs["space"] or NATIVE


def prf_centres(stored: Stored) -> Any:
    table, stimuli = stored.prfs(), map_figures.stored_stimuli(stored.results)
    shown = responds(table, stored.prf_limits()[0]) & ~at_bound(table)
    return prf_figures.centres(table[shown], stimuli)


def prf_maps(stored: Stored) -> Any:
    table = stored.prfs()
    views = map_figures.cortex_views(table, stored.anatomy(table), _space(table))
    return draw_maps(views, map_figures.prf_layers(table, *stored.prf_limits(), stored.results))


def flat_maps(stored: Stored) -> Any:
    if "voxel_i" in (table := stored.prfs()) or "polar_angle" not in table:
        return None
    anatomy = stored.anatomy(table)
    return areas_figures.flat_maps(table, anatomy, _space(table), *stored.prf_limits())


def prf_size(stored: Stored) -> Any:
    table, areas = stored.prfs(), stored.table(endings.PRF_AREAS)
    good = table[responsive(table, *stored.prf_limits()) & ~at_bound(table)]
    lines = areas[areas["model"] == areas["model"][0]]
    return prf_figures.size_against_eccentricity(good, lines) if len(good) else None


def prf_coverage(stored: Stored) -> Any:
    maps = stored.arrays(endings.PRF_COVERAGE)
    if pd.isna(maps["mean"]).all():
        return None
    return prf_figures.coverage(maps, map_figures.stored_stimuli(stored.results))


def prf_accuracy(stored: Stored) -> Any:
    fits = {model: stored.prfs(model) for model in stored.about(endings.BEST_MODEL)["Models"]}
    return model_figures.accuracy(held_out_scores(fits))


def prf_surround(stored: Stored) -> Any:
    fits = {model: stored.prfs(model) for model in ("gaussian", "dog")}
    advantage = model_figures.surround_advantage(fits, stored.prf_limits()[0])
    return model_figures.surround(fits["gaussian"], advantage)


def prf_areas(stored: Stored) -> Any:
    areas = stored.table(endings.PRF_AREAS)
    first = areas[areas["model"] == areas["model"][0]]
    return prf_figures.areas_over_subjects(first) if "size_slope" in first else None


def vertices(stored: Stored) -> Any:
    counts = stored.path(endings.SELECTION_COUNTS)
    sources = Path(str(counts).removesuffix(endings.SELECTION_COUNTS) + endings.SOURCES)
    return forward_figures.vertices(formats.read_table(counts), formats.read_table(sources))


def ssvef_courses(stored: Stored) -> Any:
    stats = stored.table(endings.SSVEF_STATS).set_index("channel")
    fit = stored.arrays(endings.SENSOR_FIT.format(sweep="ssvef"))
    return ssvef_figures.time_courses(stats, fit, stored.table(endings.SSVEF_QUALITY)["type"])


def sweeps(stored: Stored) -> Any:
    swept = {name: stored.table(ending) for name, ending in SWEEP_ENDINGS.items()}
    fits = (read_fit(stored.path(endings.SENSOR_FIT.format(sweep=name))) for name in swept)
    settings = SweepSettings(**stored.about(endings.ROTATION_SWEEP)["Settings"]["sweeps"])
    return sweeps_figures.of_subject(swept, fits, stored.on_head(endings.SSVEF_STATS)[1], settings)


def group_sweeps(stored: Stored) -> Any:
    swept = {name: stored.table(endings.GROUP_SWEEP.format(sweep=name)) for name in STEP_COLUMNS}
    return sweeps_figures.of_group(swept)


def _stimulus_ms(stored: Stored) -> float:
    return 1000 * (stored.about(endings.ERF_MODEL).get("StimulusDuration") or 0)


def erf_courses(stored: Stored) -> Any:
    courses, latency = map(stored.table, (endings.ERF_TIMECOURSES, endings.ERF_LATENCY))
    if courses["variance_explained"].isna().all():
        return None
    return erf_figures.variance_courses(courses, latency, _stimulus_ms(stored))


def erf_weights(stored: Stored) -> Any:
    courses, latency = map(stored.table, (endings.ERF_TIMECOURSES, endings.ERF_LATENCY))
    alpha = stored.about(endings.ERF_LATENCY)["Settings"]["erf"]["alpha"]
    return erf_figures.weight_courses(courses, latency, alpha, _stimulus_ms(stored))


def erf_model(stored: Stored) -> Any:
    model, courses = map(stored.table, (endings.ERF_MODEL, endings.ERF_TIMECOURSES))
    if stored.about(endings.ERF_LATENCY).get("FromAverages"):
        return erf_figures.match(model, courses)
    refits = stored.table(endings.ERF_REFITS)
    return erf_figures.model_fit(model, courses, refits, _stimulus_ms(stored))


def erf_differences(stored: Stored, pairs: str, areas: str) -> Any:
    table = stored.table(pairs)
    return erf_figures.differences(table, stored.table(areas)["area"]) if len(table) else None


def kinds_of_electrodes(path: Path) -> list[str]:
    return list(tables.of_electrodes(formats.read_table(path)))


def electrodes(stored: Stored, kind: str) -> Any:
    saved, settings = stored.about(endings.EPHYS_PRFS)["Settings"], EphysSettings()
    min_snr = saved.get("ephys.classic.min_snr", settings.classic.min_snr)
    options = {"comparison": saved.get("ephys.comparison", {}), "classic": {"min_snr": min_snr}}
    settings = EphysSettings.from_options(options, "the stored settings")
    if (classic := stored.optional(endings.CLASSIC_FIELDS)) is not None:
        classic = classic[classic.snr > settings.classic.min_snr]
    lines = stored.table(endings.EPHYS_SLOPES)
    return tables.of_electrodes(stored.table(endings.EPHYS_PRFS), settings, classic, lines)[kind]()
