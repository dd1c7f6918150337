"""The pRF sections of the reports."""

from functools import partial

import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.errors import PrfmegError
from prfmeg.prf.comparison import ALL_AREAS
from prfmeg.prf.models.registry import MODELS, summarised_columns
from prfmeg.prf.settings import PrfSettings
from prfmeg.prf.summary import at_bound, is_tuning, responsive
from prfmeg.report import checks, prf_figures
from prfmeg.report.cortex_maps import View, draw_maps
from prfmeg.report.parts import Figure, GroupView, Section, SubjectView, Table, sourced
from prfmeg.report.sections import map_figures as draw
from prfmeg.report.sections import prf_models, prf_words

TITLE = "Population receptive fields"
_HEADINGS = {
    "area": "Area",
    "n_vertices": "Vertices",
    "n_responsive": "Responsive",
    "n_at_bound": "At a bound",
    "n_outside": "Outside",
    "r2": "r²",
    "r2_cv": "Held-out r²",
    "noise_ceiling": "Noise ceiling",
    "size": "Size (°)",
    "preferred": "Preferred",
    "tuning_width": "Tuning width",
    "size_slope": "Slope",
    "size_slope_low": "Slope from",
    "size_slope_high": "Slope to",
    "size_slope_robust": "Robust slope",
    **{
        column.name: column.name.replace("_", " ").capitalize() + " (°)" * (column.unit == "deg")
        for column in summarised_columns()
    },
    "negative_share": "Negative",
}
_SOURCES = {
    "prfcoverage": [endings.PRF_COVERAGE],
    "prftiming": [endings.PRF_TIMING, endings.PRF_HRF],
    "prfmodels": [endings.PRF_AREAS],
    "prfareas": [endings.PRF_AREAS],
}


def subject_sections(view: SubjectView) -> list[Section]:
    """Maps, sizes, coverage, timing and the comparison of models."""
    results, settings = view.results, view.config.prf
    if not results.has(endings.PRF_AREAS):
        return []
    areas, radius_deg = (
        results.table(endings.PRF_AREAS),
        results.sidecar(endings.PRF_AREAS)["StimulusRadius"],
    )
    model = areas["model"][0]
    table = results.prfs(model)
    chosen = responsive(table, settings.summary_min_r2, radius_deg)
    good, which = table[chosen & ~at_bound(table)], _criteria(settings, table)
    if not is_tuning(table):
        which += f", centred on the stimulus and within {radius_deg:.3g}°"
    items: list[Figure | Table | str] = [_maps(view, table, model, radius_deg)]
    if len(good) and not is_tuning(table):
        items += [
            prf_figures.size_against_eccentricity(good, areas[areas["model"] == model]),
            prf_figures.coverage(
                results.arrays(endings.PRF_COVERAGE), draw.stored_stimuli(results)
            ),
        ]
    if results.has(endings.PRF_TIMING):
        hrf = results.table(endings.PRF_HRF) if results.has(endings.PRF_HRF) else None
        items.append(prf_figures.timing(results.table(endings.PRF_TIMING), hrf))
    if "best_share" in areas:
        items.append(prf_figures.model_comparison(areas))
    items += prf_models.figures(view, radius_deg, partial(views_of, view))
    for name, rows in areas.groupby("model", sort=False):
        measures = rows.filter(list(_HEADINGS)).dropna(axis=1, how="all")
        caption = (
            f"Medians over the responsive vertices: those with {which}. Those at a bound are "
            "counted among them, but left out of the measures, except for exponents and surrounds "
            "that reach their own bound. Outside counts the others that "
            "respond, with a centre beyond the stimulus. The slope is of size "
            "against eccentricity, with its 95% interval; if the robust slope differs much, a few "
            "wild sizes drive it. Negative is the share whose largest response is a decrease."
        )
        items.append(Table(f"Areas: {name}", caption, _headed(measures)))
    headline = f"{chosen.sum():,} of {len(table):,} vertices responsive"
    if good["r2"].notna().any():
        headline += f", median r² {good['r2'].median():.2f}"
    fits = endings.PRF_TABLE.format(model=model)
    shown = {"prfmaps": [fits, endings.BEST_MODEL], "prfsize": [fits, endings.PRF_AREAS]}
    expected = f"Expected: most of the visual cortex, with r² well above {checks.LOW_R2:g}."
    return [
        Section(
            TITLE,
            sourced(items, results, _SOURCES | shown),
            {"pRFs": headline},
            prf_words.methods(view, table),
            {"pRFs": expected},
            [checks.prfs(int(chosen.sum()), good["r2"].median())],
        )
    ]


def group_sections(view: GroupView) -> list[Section]:
    """Sizes and fits of each area, over subjects."""
    if not view.results.has(endings.PRF_AREAS):
        return []
    areas = view.results.table(endings.PRF_AREAS)
    model = areas["model"][0]
    first = areas[areas["model"] == model]
    items: list[Figure | Table | str] = []
    if "size_slope" in first:
        items.append(prf_figures.areas_over_subjects(first))
    if "best_share" in areas:
        items.append(prf_figures.model_comparison(areas))
    whole = first[first["area"] == ALL_AREAS]
    columns = ["subject", *(name for name in list(_HEADINGS)[1:11] if name in whole)]
    rows = _headed(whole[columns])
    items.append(Table(f"Subjects: {model}", "Medians over all responsive vertices.", rows))
    headline = f"{whole['n_responsive'].median():,.0f} responsive vertices in the median subject"
    methods = "Each area's pRF measures were averaged over subjects, with 95% t intervals."
    good = {"pRFs": "Expected: about as many in every subject, which the table of subjects shows."}
    items = sourced(items, view.results, _SOURCES)
    return [Section(TITLE, items, {"pRFs": headline}, methods, good)]


def views_of(view: SubjectView, table: pd.DataFrame) -> list[View]:
    """Return views of the cortex or the volume for a table with a row for each unit."""
    assert view.plan.bold is not None
    if view.plan.bold.form == "cifti":
        raise PrfmegError("they are in the CIFTI file.")
    # Imported pRFs name their own space, which may be a template's.
    space = table.attrs.get("space") or view.plan.bold.space
    return draw.cortex_views(table, view.plan.anatomy, space)


def _maps(view: SubjectView, table: pd.DataFrame, model: str, radius_deg: float) -> Figure | str:
    try:
        assert view.plan.bold is not None
        if view.plan.bold.form == "cifti":
            return "The maps are in the CIFTI file. They are not drawn here."
        views = views_of(view, table)
    except PrfmegError as error:
        return f"The maps are not drawn: {error}"
    caption = f"Unsmoothed, in the vertices with {_criteria(view.config.prf, table)}."
    if label := MODELS[model].label:
        caption = f"The model is {label}. {caption}"
    if not is_tuning(table):
        caption += (
            " Each hemisphere should show the opposite half of the visual field, with the lower "
            "field above the calcarine sulcus, and eccentricity should grow forwards from the pole."
        )
    layers = draw.prf_layers(table, view.config.prf.summary_min_r2, radius_deg, view.results)
    return Figure("prfmaps", f"Maps of the {model} model", caption, draw_maps(views, layers))


def _criteria(settings: PrfSettings, table: pd.DataFrame) -> str:
    tested = f"a response at a false discovery rate of {settings.false_discovery_rate:g} and "
    return tested * ("q" in table) + f"an r² of at least {settings.summary_min_r2:g}"


def _headed(rows: pd.DataFrame) -> pd.DataFrame:
    # Tuning along one feature is not in degrees.
    in_degrees = [name for name in rows if _HEADINGS.get(name, "").endswith("(°)")]
    shown = rows.drop(columns=in_degrees) if is_tuning(rows) else rows
    return shown.rename(columns={"subject": "Subject", **_HEADINGS})
