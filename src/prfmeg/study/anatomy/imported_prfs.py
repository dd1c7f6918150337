"""Gaussian pRFs that were fitted elsewhere, as the table that our own fit writes."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.config.mri import AreaSettings, ImportedPrfSettings
from prfmeg.cortex.smoothing import FWHM_PER_SIGMA
from prfmeg.cortex.surface import HEMIS
from prfmeg.errors import InputError
from prfmeg.prf.fields import derived_columns
from prfmeg.prf.models.registry import get_model
from prfmeg.study.anatomy.atlas import Areas, read_areas
from prfmeg.study.anatomy.surfaces import NATIVE, mesh_of, nearest_vertices
from prfmeg.study.files.vertex_maps import read_vertex_map
from prfmeg.study.plan import AnatomyPlan, BoldPlan

logger = logging.getLogger(__name__)

# A few wild fits must not decide a map's unit.
_NEARLY_ALL = 99
_WIDEST_FIELD_DEG = 110


def read_imported_prfs(
    plan: BoldPlan, anatomy: AnatomyPlan | None, settings: ImportedPrfSettings, areas: AreaSettings
) -> tuple[pd.DataFrame, str, Areas]:
    """Return a row for every vertex, the space of the vertices, and the areas.

    The space is fsnative, unless the maps are on fsaverage and the subject has no surfaces.
    """
    space = NATIVE
    if anatomy is None or not anatomy.surfaces:
        first = plan.maps["sigma"][0]
        space = mesh_of(anatomy, "L", len(read_vertex_map(first)), first)
    found = read_areas(anatomy, areas, space)
    halves = []
    for side, hemi in enumerate(HEMIS):
        maps = {name: _read(paths[side], anatomy, hemi, space) for name, paths in plan.maps.items()}
        place = {"hemi": hemi, "vertex": np.arange(len(maps["sigma"])), "area": found.labels[hemi]}
        halves.append(pd.DataFrame(place | maps))
    stored = pd.concat(halves, ignore_index=True)
    # Other programs leave a size of 0 where they fitted nothing.
    fitted = np.isfinite(stored[list(plan.maps)]).all(axis=1) & (stored["sigma"] > 0)
    if not fitted.any():
        raise InputError(plan.maps["sigma"][0], "no vertex has a size above 0 and a position.")
    prfs = _in_our_terms(stored[fitted], settings, {name: p[0] for name, p in plan.maps.items()})
    table = stored[["hemi", "vertex", "area"]].join(prfs)
    return table.assign(peak=np.nan, mean_bold=np.nan), space, found


def _read(path: Path, anatomy: AnatomyPlan | None, hemi: str, space: str) -> NDArray[np.float64]:
    values = read_vertex_map(path).astype(float)
    return values[nearest_vertices(anatomy, hemi, mesh_of(anatomy, hemi, len(values), path), space)]


def _in_our_terms(
    stored: pd.DataFrame, settings: ImportedPrfSettings, paths: dict[str, Path]
) -> pd.DataFrame:
    if "angle" in stored:
        angle = _polar_angle(stored, settings, paths["angle"])
        x, y = stored["eccentricity"] * np.cos(angle), stored["eccentricity"] * np.sin(angle)
    else:
        x, y = stored["x"], stored["y"] * (1 if settings.y_axis == "up" else -1)
    if np.median(np.hypot(x, y)) > _WIDEST_FIELD_DEG / 2:
        raise InputError(
            paths.get("x") or paths["eccentricity"],
            f"the median eccentricity is {np.median(np.hypot(x, y)):.0f}. The maps must be in "
            "degrees from fixation, not in pixels.",
        )
    sigma = stored["sigma"] / (FWHM_PER_SIGMA if settings.size_measure == "fwhm" else 1)
    shape = {"x": x.to_numpy(), "y": y.to_numpy(), "sigma": sigma.to_numpy()}
    gain = stored["gain"] if "gain" in stored else 1 / (2 * np.pi * sigma**2)
    columns = shape | derived_columns(get_model("gaussian"), shape)
    return pd.DataFrame(columns, stored.index).assign(gain=gain, r2=_r2(stored, paths))


def _polar_angle(stored: pd.DataFrame, settings: ImportedPrfSettings, path: Path) -> pd.Series:
    """Return radians, anticlockwise from the right horizontal meridian."""
    within_a_turn = np.percentile(stored["angle"].abs(), _NEARLY_ALL) <= 2 * np.pi + 1e-3
    if settings.angle_unit == "radians" and not within_a_turn:
        raise InputError(path, "passes 2 pi, so it is not in radians. Correct angle_unit.")
    in_radians = settings.angle_unit == "radians" or (not settings.angle_unit and within_a_turn)
    angle = stored["angle"] if in_radians else np.radians(stored["angle"])
    match settings.angle_convention:
        case "anticlockwise_from_right":
            return angle
        case "clockwise_from_right":
            return -angle
        case "clockwise_from_up":
            return np.pi / 2 - angle
    if (angle[stored["hemi"] == "R"] < 0).mean() > 0.5:
        raise InputError(
            path,
            "the right hemisphere's angles are mostly negative, which the benson convention's "
            "never are. Set angle_convention to clockwise_from_up.",
        )
    return np.pi / 2 - angle * np.where(stored["hemi"] == "L", 1, -1)


def _r2(stored: pd.DataFrame, paths: dict[str, Path]) -> pd.Series | float:
    if "r2" not in stored:
        logger.warning(
            "imported_prfs has no r2 map, so r2 is set to 1 and no vertex is left out for a poor "
            "fit."
        )
        return 1.0
    if stored["r2"].max() > 100.001:
        raise InputError(paths["r2"], "passes 100, so it is neither a fraction nor in percent.")
    return stored["r2"] / (100 if stored["r2"].max() > 1.001 else 1)
