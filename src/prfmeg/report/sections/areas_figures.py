"""Figures of the visual areas."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure as Canvas

from prfmeg.areas.measures import smoothed_maps
from prfmeg.errors import PrfmegError
from prfmeg.report.cortex_maps import Layer
from prfmeg.report.flat_maps import FlatView, draw_flat_maps
from prfmeg.report.legends import (
    legend,
)
from prfmeg.report.style import area_colour, panels
from prfmeg.study.anatomy.area_template import read_charts
from prfmeg.study.anatomy.surfaces import read_curvature, read_space_surfaces
from prfmeg.study.plan import AnatomyPlan

_CURVES = 3


def flat_maps(
    table: pd.DataFrame, anatomy: AnatomyPlan | None, space: str, min_r2: float, radius_deg: float
) -> Canvas:
    """The pRFs of each vertex of `space` on the flattened lobes, with the areas' borders."""
    table, curvature = table.reset_index(drop=True), read_curvature(anatomy, space)
    views, signs = [], []
    for hemi, sphere in read_space_surfaces(anatomy, space, "sphere.reg").items():
        rows, flat = table[table["hemi"] == hemi], read_charts()[hemi].flatten(sphere.points)
        if len(rows) != len(flat):
            raise PrfmegError(f"sphere.reg of hemisphere {hemi} is of another mesh than the pRFs.")
        views.append(FlatView.of(rows, flat, sphere.faces, curvature[hemi] if curvature else None))
        signs.append(smoothed_maps(flat, rows, hemi, min_r2)["field_sign"])
    is_shown = (table["r2"] >= min_r2) & (table.get("responsive", 1) != 0)
    shown = table.filter(["x", "y", "size", "sigma"]).where(is_shown)
    x, y, size = (shown[name].to_numpy(float) for name in ("x", "y", shown.columns[2]))
    layers = [
        Layer("Polar angle", np.degrees(np.arctan2(y, x)), is_angle=True),
        Layer("Eccentricity (°)", np.hypot(x, y), (0, radius_deg), "viridis"),
        Layer("Size (°)", size, (0, radius_deg / 2), "magma"),
        Layer("Field sign", pd.concat(signs).sort_index().to_numpy(), (-1, 1), "PuOr_r"),
    ]
    return draw_flat_maps(views, layers)


def magnification(curves: pd.DataFrame) -> Canvas:
    """Millimetres of cortex for each degree, in the first areas."""
    canvas, (axes,) = panels()
    for area in curves["area"].unique()[:_CURVES]:
        mean = curves[curves["area"] == area].groupby("eccentricity")["magnification_mm_per_deg"]
        axes.plot(mean.mean(), "o-", color=area_colour(str(area)), label=area)
    axes.set(xlabel="Eccentricity (°)", ylabel="Magnification (mm/°)", ylim=(0, None))
    legend(axes)
    return canvas
