"""The micro-probing sections of the reports."""

import numpy as np
import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_arrays
from prfmeg.derivatives.microprobe import read_probe_maps
from prfmeg.derivatives.results import Results
from prfmeg.errors import PrfmegError
from prfmeg.microprobing.settings import MicroprobeSettings
from prfmeg.microprobing.symmetry import VERTICAL
from prfmeg.prf.comparison import ALL_AREAS
from prfmeg.report import checks
from prfmeg.report.cortex_maps import draw_maps
from prfmeg.report.parts import Figure, GroupView, Section, SubjectView, Table, sourced
from prfmeg.report.sections import map_figures
from prfmeg.report.sections import microprobe_figures as figures
from prfmeg.report.sections.prf import views_of

TITLE = "Micro-probing"
_PLACE = ["hemi", "vertex"]
_MOST_EXAMPLES = 3
_MEASURES = {
    "n_responsive": "With a cluster",
    "several_share": "Several",
    "bilateral_share": "Bilateral",
    "r2": "r²",
    "r2_cv": "Held-out r²",
    "single_r2_cv": "Of one Gaussian",
    "retest": "Retest",
    VERTICAL: "Vertical symmetry",
}
_CAPTION = (
    "Several and bilateral are shares of the vertices with a cluster. Symmetry is their mean, and "
    "the rest their medians."
)
_TESTS = {
    "area": "Area",
    "group": "Group",
    "against": "Against",
    "mean": "Mean",
    "mean_against": "Other mean",
    "t": "t",
    "p": "p",
    "p_corrected": "Corrected p",
}
_INDICES = {
    "davies_bouldin": "Davies-Bouldin",
    "silhouette": "silhouette",
    "calinski_harabasz": "Calinski-Harabasz",
}
_VERTICES, _CLUSTERS = endings.MICROPROBE_VERTICES, endings.MICROPROBE_CLUSTERS
_SOURCES = {
    "microprobeexamples": [endings.MICROPROBE_MAPS, _CLUSTERS],
    "microprobemaps": [_VERTICES],
    "microprobegaussian": [_VERTICES, _CLUSTERS],
    "microprobesymmetry": [endings.MICROPROBE_AREAS, _VERTICES, _CLUSTERS],
}
_GOOD = {
    TITLE: "Expected: most vertices of the visual areas have one cluster, and few have several.",
    "Vertical symmetry": "Expected: low. It nears 1 where both half-fields are mapped.",
}

Items = list[Figure | Table | str]


def subject_sections(view: SubjectView) -> list[Section]:
    """Probe maps, maps on the cortex, the comparison with one Gaussian, symmetry and retest."""
    results = view.results
    if not results.has(endings.MICROPROBE_AREAS):
        return []
    areas = results.table(endings.MICROPROBE_AREAS)
    whole = areas[areas["area"] == ALL_AREAS].iloc[0]
    headline = f"{whole['n_responsive']:,} vertices with a cluster"
    items: Items = []
    if whole["n_responsive"]:
        headline += f", {whole['several_share']:.0%} of them with several"
        vertices, clusters = (
            results.table(ending).fillna({"hemi": ""}) for ending in (_VERTICES, _CLUSTERS)
        )
        good, reach_deg = vertices[vertices["n_clusters"] > 0], _stored(results, "reach_deg")
        items += [
            *_examples(results, vertices, clusters),
            _maps(view, vertices),
            figures.against_one_gaussian(
                good,
                clusters.merge(good[[*_PLACE, "single_x", "single_y", "single_sigma"]]),
                float(reach_deg),
            ),
            figures.symmetry_and_shape(areas, good, clusters, float(reach_deg)),
        ]
    items.append(Table("Clusters in each area", _CAPTION, _shown(areas, {"area": "Area"})))
    status = checks.counted(
        "microprobe", whole["n_responsive"], whole["n_vertices"], "vertices have a cluster"
    )
    items, methods = sourced(items, results, _SOURCES), _methods(view.config.microprobe)
    return [Section(TITLE, items, {TITLE: headline}, methods, _GOOD, [status])]


def group_sections(view: GroupView) -> list[Section]:
    """Each subject's symmetry, and the tests between groups."""
    if not view.results.has(endings.MICROPROBE_AREAS):
        return []
    areas = view.results.table(endings.MICROPROBE_AREAS)
    whole = areas[areas["area"] == ALL_AREAS]
    items: Items = [
        figures.symmetry_of_subjects(areas).made_from(view.results, endings.MICROPROBE_AREAS),
        Table(
            "Clusters of each subject",
            _CAPTION,
            _shown(whole, {"subject": "Subject", "group": "Group"}),
        ),
    ]
    tests = view.results.table(endings.MICROPROBE_GROUPS)
    tests, headlines = tests[tests["measure"] == VERTICAL], {}
    if len(tests):
        caption = (
            "Subjects were exchanged between the groups, and p is corrected over the areas. Few "
            "subjects cannot give a small p: with four in each group the least is 0.03."
        )
        rows = tests[list(_TESTS)].rename(columns=_TESTS)
        items.append(Table("Vertical symmetry between groups", caption, rows))
        means = whole.groupby("group")[VERTICAL].mean()
        headlines["Vertical symmetry"] = ", ".join(f"{n} {v:.2f}" for n, v in means.items())
    methods = "The clusters and the symmetry were summarised for each subject and area."
    if len(tests):
        methods += " Groups were compared by exchanging their subjects, corrected over the areas."
    return [Section(TITLE, items, headlines, methods, _GOOD)]


def _stored(results: Results, name: str) -> np.ndarray:
    return read_arrays(results.path(endings.MICROPROBE_MAPS), name)[name]


def _shown(rows: pd.DataFrame, first: dict[str, str]) -> pd.DataFrame:
    headings = first | _MEASURES
    return rows[list(headings)].dropna(axis=1, how="all").rename(columns=headings)


def _examples(results: Results, vertices: pd.DataFrame, clusters: pd.DataFrame) -> Items:
    stored = pd.DataFrame({name: _stored(results, name) for name in _PLACE})
    if stored.empty:
        return []
    ranked = stored.merge(vertices, how="left").sort_values(["n_clusters", "r2"])
    best = ranked.drop_duplicates("n_clusters", keep="last")[:_MOST_EXAMPLES]
    own = [clusters.merge(best.loc[[row], _PLACE]) for row in best.index]
    return [
        figures.examples(
            read_probe_maps(results.path(endings.MICROPROBE_MAPS), list(best.index)), own
        )
    ]


def _maps(view: SubjectView, vertices: pd.DataFrame) -> Figure | str:
    try:
        assert view.plan.bold is not None
        if view.plan.bold.form == "cifti":
            return "The maps are in the CIFTI file. They are not drawn here."
        views = views_of(view, vertices)
    except PrfmegError as error:
        return f"The maps are not drawn: {error}"
    layers = map_figures.microprobe_layers(vertices)
    caption = (
        "The vertices with a cluster. In a typical subject, symmetry is high only at the fovea and "
        "where areas meet on the vertical meridian. Misrouting makes it high across whole areas."
    )
    return Figure("microprobemaps", "Clusters on the cortex", caption, draw_maps(views, layers))


def _methods(settings: MicroprobeSettings) -> str:
    placed = "every stimulated pixel"
    if settings.sampling != "dense":
        placed = f"the {settings.n_steps:,} steps of a Markov chain"
    if settings.rule == "paper":
        counted = (
            f"the best probes (k = {settings.k_threshold:.0%}, within {settings.ve_range:g} of the "
            f"highest variance explained) were clustered by the gap statistic, the "
            f"{_INDICES[settings.index]} index and a Gaussian mixture, and one Gaussian a cluster "
            "was refitted to the time series"
        )
    else:
        counted = (
            "Gaussians were added to a joint fit of the time series while each was significant "
            f"(corrected p < {settings.alpha_further:g}), distinct from the others, and added "
            f"{settings.min_share:.0%} of the explained variance"
        )
    return (
        f"Fields were micro-probed (Carvalho et al. 2020) at {placed}. In vertices whose response "
        f"was beyond noise (corrected p < {settings.alpha:g}), {counted}, for up to "
        f"{settings.max_clusters} clusters. Symmetry was the correlation of a 40 by 40 map of "
        "variance explained with its mirror image."
    )
