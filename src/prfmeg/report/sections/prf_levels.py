"""The pRFs under the levels of a condition, in a subject's report."""

import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.derivatives.prf_levels import pair_label
from prfmeg.errors import PrfmegError
from prfmeg.report import checks, contrast_plots
from prfmeg.report.cortex_maps import draw_maps
from prfmeg.report.parts import Figure, GroupView, Section, SubjectView, Table, sourced
from prfmeg.report.sections import map_figures as draw
from prfmeg.report.sections.prf import views_of

TITLE = "Conditions in the fMRI"
_MOST_PAIRS = 3
_RETEST = {
    "area": "Area",
    "first": "First",
    "second": "Second",
    "n_vertices": "Vertices",
    "r_polar_angle": "r, polar angle",
    "r_eccentricity": "r, eccentricity",
    "r_x": "r, x",
    "r_size": "r, size",
    "distance_deg": "Distance (°)",
    "size_error_percent": "Size error (%)",
}
_METHODS = (
    "To compare the levels of {conditions}, one Gaussian pRF was fitted to all levels of each "
    "vertex, each weighted by its noise and under the same HRF. Vertices were selected by that fit "
    "alone. Each level's departure from it in position, size and amplitude was estimated to first "
    "order and averaged over each area. Standard errors allowed for noise that is correlated over "
    "time and between vertices, and for variation between runs. P-values were corrected over all "
    "areas and measures by Holm's method (Holm 1979)."
)


def subject_sections(view: SubjectView) -> list[Section]:
    """The contrasts of each area, their maps, and the agreement of the levels."""
    results = view.results
    if not results.has(endings.PRF_CONTRASTS):
        return []
    table, about = results.table(endings.PRF_CONTRASTS), results.sidecar(endings.PRF_CONTRASTS)
    conditions = view.config.prf.conditions
    items: list[Figure | Table | str] = [*about["Notes"]]
    if canvas := contrast_plots.draw_differences(table):
        caption = (
            "The second level less the first, with 95% intervals. A filled dot is significant "
            "after correction for all areas and measures. Amplitude is the strength of the "
            "response. Gain is that of a Gaussian of height 1, so it falls when a pRF grows."
        )
        items.append(Figure("prfcontrasts", f"Differences by {conditions}", caption, canvas))
    if len(found := contrast_plots.findings(table)):
        caption = "n counts the runs of each level. Any other pRF in this report pools all levels."
        items.append(Table("Significant differences", caption, contrast_plots.headed(found)))
    if len(notes := contrast_plots.notes_of(table[~table["note"].isin(about["Notes"])])):
        items.append(Table("Notes", "What is left out, or needs care.", notes))
    items += _maps(view, table, about["Levels"])
    if len(retest := results.table(endings.PRF_RETEST).dropna(subset="size_error_percent")):
        caption = (
            "The levels' own fits, in the compared vertices. With sessions as levels, this is the "
            "test-retest reliability. r is a correlation, and distance and error are medians. "
            "Size usually agrees less well than position."
        )
        rows = retest[list(_RETEST)].dropna(axis=1, how="all").rename(columns=_RETEST)
        items.append(Table("Agreement between levels", caption, rows))
    methods = f"The levels of {conditions} held too little data to be compared."
    if table["p_corrected"].count():
        methods = _METHODS.format(conditions=conditions)
    return [
        Section(
            TITLE,
            sourced(items, results, {"prfcontrasts": [endings.PRF_CONTRASTS]}),
            {"pRF contrasts": contrast_plots.headline(table)},
            methods,
            {"pRF contrasts": checks.GOOD_CONTRASTS},
            [checks.contrasts(table, f"pRFs by {conditions}")],
        )
    ]


def group_sections(_: GroupView) -> list[Section]:
    """The group's test of these contrasts is in `groups`, with those of the other stages."""
    return []


def _maps(view: SubjectView, table: pd.DataFrame, labels: dict[str, str]) -> list[Figure]:
    pairs = table.dropna(subset="difference")[["first", "second"]].drop_duplicates()
    if pairs.empty or view.plan.bold is None or view.plan.bold.form == "cifti":
        return []
    try:
        views = views_of(view, view.results.prfs(view.config.prf.models[0]))
    except PrfmegError:  # The section on pRFs says why there are no maps.
        return []
    figures = []
    for number, (first, second) in enumerate(pairs.to_numpy()[:_MOST_PAIRS], start=1):
        pair = pair_label(labels[first], labels[second])
        layers = draw.change_layers(view.results.table(endings.PRF_CHANGES.format(pair=pair)))
        caption = (
            "Unsmoothed and unthresholded, in the compared vertices. Red is further out, larger or "
            "stronger in the second level; 0.1 in a logarithm is about 10%. Noise alone makes "
            "patches, since neighbours share it, so judge by the areas' intervals."
        )
        title = f"Maps of {second} less {first}"
        figure = Figure(f"prfchanges{number}", title, caption, draw_maps(views, layers))
        figures.append(figure.made_from(view.results, endings.PRF_CHANGES.format(pair=pair)))
    return figures
