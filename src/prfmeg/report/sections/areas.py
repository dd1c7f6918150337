"""The flat maps of the occipital lobe, and the measures of the areas."""

import numpy as np
import pandas as pd

from prfmeg.areas.measures import WEDGE_DEG
from prfmeg.cortex.cortex import NATIVE
from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_table
from prfmeg.derivatives.results import Results
from prfmeg.errors import PrfmegError
from prfmeg.prf.comparison import ALL_AREAS
from prfmeg.report.parts import Figure, GroupView, Section, SubjectView, Table, sourced
from prfmeg.report.sections import areas_figures as draw
from prfmeg.report.status import Level, Status
from prfmeg.study.plan import AnatomyPlan

TITLE = "Visual areas"
_WARP = {
    "hemi": "Hemisphere",
    "warped": "Drawn from the maps",
    "shift_mm": "Shift (mm)",
    "angle_r_before": "Angle r, before",
    "angle_r": "After",
    "eccentricity_r_before": "Eccentricity r, before",
    "eccentricity_r": "After warping",
}
_MEASURES = {
    "area": "Area",
    "surface_mm2": "Surface (mm²)",
    "mapped_mm2": "Within the stimulus (mm²)",
    "field_sign": "Field sign",
    "horizontal_vertical_percent": "Horizontal over vertical (%)",
    "lower_upper_percent": "Lower over upper (%)",
}
_METHODS = (
    "The borders of V1, V2 and V3 were drawn by warping the template of Benson and Winawer (2018) "
    "smoothly onto each hemisphere's polar angle and eccentricity. The other areas of Wang et al. "
    "(2015) followed the warp."
)
_MEASURED = (
    "Each area's surface, field sign and cortical magnification, and the asymmetries between its "
    "meridians, were measured on the white surface, from pRFs with r² ≥ {min_r2:g}."
)


def subject_sections(view: SubjectView) -> list[Section]:
    """The flat maps of any surface fit, and the warp and the measures if there are any."""
    results, model = view.results, view.config.prf.models[0]
    if not results.has(endings.PRF_TABLE.format(model=model)):
        return [Section(TITLE, [], methods=atlas)] if (atlas := _atlas(view)) else []
    items: list[Figure | Table | str] = list(_maps(view, model))
    sentences, statuses = [_atlas(view)], []
    if results.has(endings.OWN_WARP):
        warp, own = results.table(endings.OWN_WARP), results.table(endings.OWN_AREAS)
        caption = (
            "Correlations of the maps with the template in V1 to V3. Good maps reach 0.8 or more."
        )
        items.append(Table("The warp", caption, warp[list(_WARP)].rename(columns=_WARP)))
        placed = set(own["area"][own["placed_by"] == "data"])
        if rest := [name for name in own["area"].dropna().unique() if name not in placed]:
            items.append(
                f"The maps do not place {', '.join(sorted(rest))}. They come from the atlas."
            )
        sentences += _drawn(warp, view.config.areas.fill_prfs)
        statuses.append(_warp_status(warp))
    if results.has(endings.AREA_MEASURES):
        items += _measures(results, "")
        sentences.append(_MEASURED.format(min_r2=view.config.areas.min_r2))
        statuses.append(_measures_status(results.table(endings.AREA_MEASURES)))
    shown = {"flat": [endings.PRF_TABLE.format(model=model), endings.OWN_AREAS]}
    methods = " ".join(filter(None, sentences))
    return [Section(TITLE, sourced(items, results, shown), methods=methods, statuses=statuses)]


def group_sections(view: GroupView) -> list[Section]:
    """Magnification and the areas' measures, over subjects."""
    if not view.results.has(endings.AREA_MEASURES):
        return []
    methods = "The areas' measures were averaged over subjects."
    return [Section(TITLE, _measures(view.results, "Means over subjects. "), methods=methods)]


def _atlas(view: SubjectView) -> str:
    """Say where the areas come from, if there are any."""
    paths = view.results.matching(endings.PRF_AREAS) or view.results.matching(
        endings.SELECTION_COUNTS
    )
    names = [name for path in paths for name in read_table(path)["area"] if name != ALL_AREAS]
    if not names:
        return ""
    areas = f"Visual areas ({', '.join(dict.fromkeys(names))})"
    if view.config.areas.labels:
        return f"{areas} were defined by the study's own labels."
    verb = "started from" if view.results.has(endings.OWN_WARP) else "were defined by"
    return f"{areas} {verb} the maximum-probability atlas of Wang et al. (2015)."


def _drawn(warp: pd.DataFrame, is_filled: bool) -> list[str]:
    sentences = [_METHODS] * bool(warp["warped"].any())
    if kept := " and ".join(warp["hemi"][~warp["warped"]]):
        sentences.append(f"The maps could not place the borders in {kept}, so the atlas was kept.")
    if is_filled and warp["warped"].any():
        sentences.append("To predict the sensors, a vertex with no usable fit took the template's.")
    return sentences


def _warp_status(warp: pd.DataFrame) -> Status:
    if kept := " and ".join(warp["hemi"][~warp["warped"]]):
        return Status("areas", Level.LOOK, f"The atlas was kept in hemisphere {kept}.")
    return Status("areas", Level.FINE, "The borders follow the subject's own maps.")


def _measures_status(areas: pd.DataFrame) -> Status:
    if not areas["own_surface"].all():
        return Status("areas", Level.LOOK, "The sizes are those of fsaverage, not the subject's.")
    return Status("areas", Level.FINE, "The areas were measured on the subject's own surfaces.")


def flat_maps(
    table: pd.DataFrame, anatomy: AnatomyPlan | None, space: str, min_r2: float, radius_deg: float
) -> Figure:
    """Draw pRFs that have a row for each vertex of `space`, with the borders of their areas."""
    canvas = draw.flat_maps(table, anatomy, space, min_r2, radius_deg)
    caption = (
        f"Seen from behind, dorsal up, where vertices respond with an r² of {min_r2:g} or more. "
        "Only the field sign is smoothed. "
        "The border of V1 and V2 should run where polar angle turns back at the "
        "vertical, and that of V2 and V3 where it does so at the horizontal. The field sign "
        "should be negative in V1 and V3, and positive in V2."
    )
    return Figure("flat", "The occipital lobe, flattened", caption, canvas)


def _maps(view: SubjectView, model: str) -> list[Figure | str]:
    table = view.results.prfs(model)
    on_surface = view.plan.bold and view.plan.bold.form != "cifti" and "voxel_i" not in table
    if not (on_surface and "polar_angle" in table and table["polar_angle"].notna().any()):
        return []
    min_r2 = view.config.prf.summary_min_r2
    about = view.results.sidecar(endings.PRF_TABLE.format(model=model))
    reach_deg = table["eccentricity"][table["r2"] >= min_r2].quantile(0.95)
    radius_deg = about.get("StimulusRadius") or float(np.nan_to_num(reach_deg, nan=10))
    try:
        return [flat_maps(table, view.plan.anatomy, about.get("Space", NATIVE), min_r2, radius_deg)]
    except PrfmegError as error:
        return [f"The flat maps are not drawn: {error}"]


def _measures(results: Results, opening: str) -> list[Figure | Table | str]:
    areas = results.table(endings.AREA_MEASURES)
    means = areas[list(_MEASURES)].groupby("area", sort=False).mean().reset_index()
    caption = (
        f"{opening}Both hemispheres, on the white surface. The asymmetries compare the surface "
        f"within {WEDGE_DEG}° of the meridians, and mean most in V1."
    )
    if not areas["own_surface"].all():
        caption += (
            " fsaverage stood in for missing surfaces, so these sizes are not a person's own."
        )
    table = Table("Measures of the areas", caption, means.rename(columns=_MEASURES))
    figure = _magnification(results.table(endings.MAGNIFICATION), opening)
    return [figure.made_from(results, endings.MAGNIFICATION), table]


def _magnification(curves: pd.DataFrame, opening: str) -> Figure:
    canvas = draw.magnification(curves)
    caption = f"{opening}It should fall steeply with eccentricity."
    return Figure("magnification", "Cortical magnification", caption, canvas)
