"""The plots of `Results`: the report's figures by their names, drawn anew from the stored files."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from prfmeg.derivatives import endings as e
from prfmeg.derivatives.formats import read_sidecar
from prfmeg.derivatives.results import Results
from prfmeg.report import contrast_plots, prf_figures
from prfmeg.report.plots import stored as from_files
from prfmeg.report.plots.dispatch import Plots
from prfmeg.report.plots.stored import Stored
from prfmeg.report.sections import bayes_figures as bayes
from prfmeg.report.sections import erf_figures as erf
from prfmeg.report.sections import forward_figures as forward
from prfmeg.report.sections import microprobe_figures as microprobe
from prfmeg.report.sections import model_test_figures, sweeps_figures
from prfmeg.report.sections import ssvef_figures as ssvef

Drawings = dict[str, tuple[str, Callable[[Stored], Any]]]
"""By a figure's name, the file that it needs and how it is drawn."""


def _of_table(ending: str, draw: Callable[[pd.DataFrame], Any]) -> tuple[str, Callable]:
    return ending, lambda s: draw(s.table(ending))


def _electrodes(*kinds: str) -> Drawings:
    return {f"ephys{k}": (e.EPHYS_PRFS, partial(from_files.electrodes, kind=k)) for k in kinds}


_SHARED: Drawings = {
    "prfmodels": (e.BEST_MODEL, lambda s: prf_figures.model_comparison(s.table(e.PRF_AREAS))),
    "ssvefareas": _of_table(e.SSVEF_AREAS, ssvef.area_weights),
    "ssvefmodels": _of_table(e.SSVEF_MODELS, ssvef.rival_models),
    "shuffles": (e.SHUFFLE_CONTROL, lambda s: sweeps_figures.shuffles(s.named(e.SHUFFLE_CONTROL))),
    "prfcontrasts": _of_table(e.PRF_CONTRASTS, contrast_plots.draw_differences),
    "ssvefcontrasts": _of_table(e.SSVEF_CONTRASTS, contrast_plots.draw_differences),
    "erfcontrasts": _of_table(e.ERF_CONTRASTS, contrast_plots.draw_differences),
    **_electrodes("coverage", "models", "signs", "signals", "agreement", "slopes"),
}
_OF_SUBJECT: Drawings = {
    "prfcentres": (e.PRF_AREAS, from_files.prf_centres),
    "prfmaps": (e.PRF_AREAS, from_files.prf_maps),
    "flat": (e.PRF_AREAS, from_files.flat_maps),
    "prfsize": (e.PRF_COVERAGE, from_files.prf_size),
    "prfcoverage": (e.PRF_COVERAGE, from_files.prf_coverage),
    "prftiming": (
        e.PRF_TIMING,
        lambda s: prf_figures.timing(s.table(e.PRF_TIMING), s.optional(e.PRF_HRF)),
    ),
    "prfaccuracy": (e.BEST_MODEL, from_files.prf_accuracy),
    "prfsurround": (e.PRF_TABLE.format(model="dog"), from_files.prf_surround),
    "modelorientations": (
        e.MODEL_SUMMARY,
        lambda s: model_test_figures.orientations(s.of_tasks(e.MODEL_SUMMARY)),
    ),
    "ssvefquality": (e.SSVEF_QUALITY, lambda s: ssvef.quality_maps(*s.on_head(e.SSVEF_QUALITY))),
    "ssveffit": (e.SSVEF_STATS, lambda s: ssvef.fit_maps(*s.on_head(e.SSVEF_STATS))),
    "ssvefcourses": (e.SSVEF_STATS, from_files.ssvef_courses),
    "sweeps": (e.ROTATION_SWEEP, from_files.sweeps),
    "erflatencies": _of_table(e.ERF_LATENCY, erf.latencies),
    "erfcourses": (e.ERF_REFITS, from_files.erf_courses),
    "erfweights": (e.ERF_LATENCY, from_files.erf_weights),
    "erfmodel": (e.ERF_MODEL, from_files.erf_model),
    "erfcrosstalk": _of_table(e.ERF_CROSSTALK, erf.crosstalk),
    "erfdifferences": (
        e.ERF_DIFFERENCES,
        partial(from_files.erf_differences, pairs=e.ERF_DIFFERENCES, areas=e.ERF_LATENCY),
    ),
    "erfsweeps": (
        e.ROTATION_TIMESWEEP,
        lambda s: erf.sweeps(s.table(e.ROTATION_TIMESWEEP), s.table(e.SCALING_TIMESWEEP)),
    ),
    "bayescoverage": (e.BAYES_DENSITIES, lambda s: bayes.coverage(s.arrays(e.BAYES_DENSITIES))),
    # These may need a task, so they come last and are not the default.
    "head": (
        e.COREGISTRATION_GEOMETRY,
        lambda s: forward.head(s.arrays(e.COREGISTRATION_GEOMETRY)),
    ),
    "vertices": (e.SELECTION_COUNTS, from_files.vertices),
    "gain": (e.SELECTION_COUNTS, lambda s: forward.gain(s.gains())),
}
_OF_GROUP: Drawings = {
    "erflatencies": (
        e.ERF_SUMMARY,
        lambda s: erf.latencies(s.table(e.ERF_SUMMARY), s.table(e.ERF_LATENCIES)),
    ),
    "prfareas": (e.PRF_AREAS, from_files.prf_areas),
    "erfdifferences": (
        e.ERF_PAIRS,
        partial(from_files.erf_differences, pairs=e.ERF_PAIRS, areas=e.ERF_SUMMARY),
    ),
    "sweeps": (e.GROUP_SWEEP.format(sweep="rotation"), from_files.group_sweeps),
    "modelorientations": (
        e.MODEL_SUMMARY,
        lambda s: model_test_figures.orientations(s.of_tasks(e.MODEL_SUMMARY)),
    ),
    "microprobesubjects": _of_table(e.MICROPROBE_AREAS, microprobe.symmetry_of_subjects),
}


def plots(results: Results) -> Plots:
    def drawn(draw: Callable, task: str | None = None, session: str | None = None) -> Any:
        return draw(Stored(results, task, session))

    own = _OF_GROUP if results.folder.name == "group" else _OF_SUBJECT
    found = {name: draw for name, (ending, draw) in (own | _SHARED).items() if results.has(ending)}
    if results.has(e.EPHYS_PRFS):
        table = results.matching(e.EPHYS_PRFS)[0]
        kinds = {f"ephys{kind}" for kind in from_files.kinds_of_electrodes(table)}
        found = {name: draw for name, draw in found.items() if name in kinds or "ephys" not in name}
    return {name: partial(drawn, draw) for name, draw in found.items()}


def summary(results: Results) -> tuple[str, pd.DataFrame]:
    sentence = f"{len(results.files):,} files of {results.folder.name}."
    if results.superseded:
        return f"{sentence} {len(results.superseded):,} are out of date.", pd.DataFrame()
    page = results.folder.parent / f"{results.folder.name}{e.PAGE}"
    headlines = read_sidecar(page).get("Headlines", {}) if page.is_file() else {}
    return sentence, pd.DataFrame(list(headlines.items()), columns=["headline", "value"])
