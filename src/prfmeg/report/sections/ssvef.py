"""The steady-state fit: maps of r2, time courses, the areas' phases, and rival models."""

import numpy as np
import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.derivatives.results import Results
from prfmeg.report import checks
from prfmeg.report.parts import Figure, GroupView, Section, SubjectView, Table, sourced
from prfmeg.report.sections import ssvef_figures as draw
from prfmeg.report.sections.forward_words import TEMPLATES
from prfmeg.report.sections.ssvef_quality import group_layout
from prfmeg.report.topography import Layout
from prfmeg.ssvef.group import FIT_THEN_AVERAGE
from prfmeg.ssvef.settings import SsvefSettings
from prfmeg.ssvef.statistics import ALPHA
from prfmeg.validity.verdict import NONE, REPORT

_TITLE = "Steady-state fit"
_SUMMARY_HEADINGS = {
    "subject": "Subject",
    "response": "Response",
    "n_significant": "Sensors that respond",
    "r2": "r²",
    "r2_held_out": "Held-out r²",
    "noise_ceiling": "Ceiling of r²",
    "r2_null_95": "Null, 95%",
    "p": "p, any response",
}
_SOURCES = {
    "ssveffit": [endings.SSVEF_STATS, endings.SSVEF_SENSORS],
    "ssvefcourses": [endings.SENSOR_FIT.format(sweep="ssvef")],
    "ssvefareas": [endings.SSVEF_AREAS],
    "ssveffurther": [endings.RESPONSE_STATS.format(response="*")],
    "ssvefmodels": [endings.SSVEF_MODELS],
}


def subject_sections(view: SubjectView) -> list[Section]:
    results, settings = view.results, view.config.ssvef
    if not results.has(endings.SSVEF_STATS):
        return []
    stats = results.table(endings.SSVEF_STATS).set_index("channel")
    summary = results.table(endings.SSVEF_SUMMARY)
    areas = results.table(endings.SSVEF_AREAS)
    layout, flicker = Layout.of(results.info(settings.task)), summary.iloc[0]
    items: list[Figure | Table | str] = [
        _summary(summary),
        _fit_maps(stats, layout),
        _time_courses(results, stats),
        _areas(areas),
        _verdicts(areas),
        *_further_maps(results, list(summary["response"][1:]), layout),
        *_models(results.table(endings.SSVEF_MODELS)),
    ]
    headline = (
        f"{flicker['r2']:.2f} in the best sensors; {flicker['n_significant']} of "
        f"{flicker['n_sensors']} respond (p < {ALPHA})"
    )
    methods = (
        "The prediction was fitted to each sensor's steady-state response with a reference phase "
        "and a slope, cross-validated between odd and even runs (Kupers et al. 2021). The fit was "
        f"repeated {settings.n_permutations} times with each run's epochs shifted circularly, and "
        "p-values were corrected over sensors with the step-down maximum statistic. This tests "
        "for a response, not for the model. Each area's phase came from one complex weight shared "
        "by all sensors, and was reported only if the model passed its test and the response "
        "stood out from noise and from leaks between areas."
    )
    if further := list(summary["response"][1:]):
        methods += (
            f" The same fit was made to {' and '.join(_response(n, settings) for n in further)}."
        )
    if len(rivals := results.table(endings.SSVEF_MODELS)["model"].unique()) > 1:
        sets = "; ".join(TEMPLATES.get(name, f"the {name} pRFs") for name in rivals)
        methods += f" These were compared on the same sensors: {sets}."
    reported = ", ".join(areas["area"][areas["verdict"] == REPORT]) or "none"
    headlines = {"Steady-state r²": headline, "Phases to report": reported}
    good = {
        "Steady-state r²": f"Expected: well above the {flicker['r2_null_95']:.2f} of noise.",
        "Phases to report": "Expected: V1 at least. Deep or weak areas often have no result.",
    }
    statuses = [
        checks.counted("ssvef", flicker["n_significant"], flicker["n_sensors"], "sensors respond"),
        checks.areas_of_task("ssvef", areas, results, settings.task),
    ]
    return [Section(_TITLE, sourced(items, results, _SOURCES), headlines, methods, good, statuses)]


def _response(name: str, settings: SsvefSettings) -> str:
    if name == "broadband" and settings.broadband_hz:
        return "the broadband power from {:g} to {:g} Hz".format(*settings.broadband_hz)
    return name.replace("harmonic", "harmonic ")


def group_sections(view: GroupView) -> list[Section]:
    results = view.results
    if not results.has(endings.SSVEF_SENSORS):
        return []
    areas = results.table(endings.SSVEF_AREAS)
    sensors, layout = results.table(endings.SSVEF_SENSORS), group_layout(view)
    canvas = draw.group_maps(sensors, layout)
    caption = "Averaging the data first removes noise, so it gives the higher r²."
    items: list[Figure | Table | str] = [
        _summary(results.table(endings.SSVEF_SUMMARY).query("response == 'flicker'")),
        Figure("ssveffit", "Variance explained", caption, canvas),
        _areas(areas),
        *_models(results.table(endings.SSVEF_MODELS)),
    ]
    best = results.table(endings.SSVEF_BEST).set_index(["method", "selection"])
    mean = best.loc[FIT_THEN_AVERAGE, "best10"]
    interval = f" (68%: {mean['r2_low']:.2f} to {mean['r2_high']:.2f})"
    headline = f"{mean['r2']:.2f}{interval if mean['n_subjects'] > 1 else ''}"
    methods = (
        "Steady-state results were averaged over subjects both before and after scoring the fit, "
        f"with 68% intervals from {view.config.ssvef.n_bootstraps} bootstrap draws of subjects "
        "(Kupers et al. 2021)."
    )
    label = "Mean steady-state r² in the best sensors"
    good = {
        label: "Expected: well above the subjects' nulls, which the section's first table lists."
    }
    return [Section(_TITLE, sourced(items, results, _SOURCES), {label: headline}, methods, good)]


def _summary(summary: pd.DataFrame) -> Table:
    caption = (
        "Means over the ten best sensors. Choosing them lifts r² even in noise, so compare it "
        "with the null, which repeats that choice. This tests for any response: a wrong model "
        "passes too. The model has its own test."
    )
    rows = summary.filter(list(_SUMMARY_HEADINGS)).rename(columns=_SUMMARY_HEADINGS)
    return Table("Is there any response?", caption, rows)


def _fit_maps(stats: pd.DataFrame, layout: Layout) -> Figure:
    canvas = draw.fit_maps(stats, layout)
    caption = (
        f"Black dots pass p_corrected < {ALPHA}; they should lie over the back of the head. A "
        "ceiling far above r² means a reliable response that the model misses. Held-out values "
        "rest on half the runs. Where sensors share a place, the best is shown."
    )
    return Figure("ssveffit", "Variance explained", caption, canvas)


def _time_courses(results: Results, stats: pd.DataFrame) -> Figure:
    fit = results.arrays(endings.SENSOR_FIT.format(sweep="ssvef"))
    types = results.table(endings.SSVEF_QUALITY)["type"]
    canvas = draw.time_courses(stats, fit, types)
    caption = (
        "The phase-referenced response (dots) and the prediction (line), in the order of the "
        "first run. Blanks are grey."
    )
    return Figure("ssvefcourses", "The best sensors", caption, canvas)


def _areas(areas: pd.DataFrame) -> Figure:
    canvas = draw.area_weights(areas)
    caption = (
        "One complex weight an area, shared by all sensors, with its standard error. Together the "
        f"areas explain {areas['r2_held_out'].mean():.2f} of the held-out, whitened data. Do not "
        "interpret open dots, whose verdict is not report."
    )
    return Figure("ssvefareas", "Amplitude and phase of each area", caption, canvas)


def _verdicts(areas: pd.DataFrame) -> Table:
    phases = np.degrees(areas[["phase_rad", "phase_low_rad", "phase_high_rad"]].to_numpy(float))
    shown = ["{:.0f} ({:.0f} to {:.0f})".format(*three) for three in phases]
    rows = {
        "Area": areas["area"],
        "Verdict": areas["verdict"],
        "Phase (°)": np.where(areas["verdict"] == NONE, "", shown),
        "Why": areas["verdict_reason"].fillna(""),
    }
    # Areas that lack a result for the same reason share a row.
    alike = pd.DataFrame(rows).groupby(list(rows)[1:], sort=False)["Area"].agg(", ".join)
    table = alike.reset_index()[list(rows)]
    return Table("Which phases can be reported", "Brackets hold 95% intervals.", table)


def _further_maps(results: Results, names: list[str], layout: Layout) -> list[Figure]:
    if not names:
        return []
    tables = {name: results.table(endings.RESPONSE_STATS.format(response=name)) for name in names}
    canvas = draw.further_maps(tables, layout)
    caption = f"r² of the same pRFs. Black dots pass p_corrected < {ALPHA} within their own map."
    return [Figure("ssveffurther", "Further responses", caption, canvas)]


def _models(models: pd.DataFrame) -> list[Figure | Table]:
    if models["model"].nunique() < 2:
        return []
    canvas = draw.rival_models(models)
    caption = (
        "Each set of pRFs is scored on the same sensors: the union of every set's ten best. A "
        "subject's own pRFs should beat the template (benson) and the others' average (group)."
    )
    headings = {**_SUMMARY_HEADINGS, "model": "pRFs", "r2_sem": "SEM", "n_sensors": "Sensors"}
    return [
        Figure("ssvefmodels", "pRF models at the sensors", caption, canvas),
        Table("The same in numbers", "SEM is over the sensors.", models.rename(columns=headings)),
    ]
