"""The occipital lobe laid flat, with the areas' borders and names."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure as Canvas
from numpy.typing import NDArray
from scipy.spatial import KDTree

from prfmeg.cortex.borders import border_segments
from prfmeg.report.canvas import owns_canvas
from prfmeg.report.cortex_maps import Layer, draw_legend
from prfmeg.report.style import INK, panels

# In millimetres of the sphere, from the foveal confluence.
_LATERAL, _MEDIAL, _VENTRAL, _DORSAL = 66, 74, 72, 72
_PIXEL_MM = 0.6
_ROW_HEIGHT_IN = 4.08
_SPLIT = ("V2", "V3")
# Round from the left meridian. Both hemispheres get the same colours for the field that they see.
_STOPS = {
    "L": "#444444 #67001f #d73027 #fdae61 #ffffbf #74c4e4 #2166ac #1a1a5e #444444",
    "R": "#ffffbf #fdae61 #d73027 #67001f #444444 #1a1a5e #2166ac #74c4e4 #ffffbf",
}
_WHEELS = {hemi: LinearSegmentedColormap.from_list(hemi, _STOPS[hemi].split()) for hemi in _STOPS}
_TITLES = {"L": "Left hemisphere", "R": "Right hemisphere"}
_NAME_BOX = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}


@dataclass(frozen=True)
class FlatView:
    """One hemisphere: each pixel's row of the table and grey, the borders, and the names."""

    hemi: str
    extent: tuple[float, float, float, float]
    row: NDArray[np.intp]
    grey: NDArray[np.float64]
    borders: NDArray[np.float64]
    names: list[tuple[float, float, str]]

    @classmethod
    def of(
        cls, rows: pd.DataFrame, flat: NDArray, faces: NDArray, curvature: NDArray | None
    ) -> Self:
        """Take a row for each vertex, indexed by its place in the table, and the flat points."""
        is_left = rows["hemi"].iloc[0] == "L"
        left, right = (-_LATERAL, _MEDIAL) if is_left else (-_MEDIAL, _LATERAL)
        low, high = np.array([left, -_VENTRAL]), np.array([right, _DORSAL])
        inside = np.asarray(((flat > low) & (flat < high)).all(axis=1))
        shown = np.flatnonzero(inside)
        pixels = np.stack(np.meshgrid(*map(np.arange, low, high, [_PIXEL_MM] * 2)), axis=-1)
        seen = shown[KDTree(flat[shown]).query(pixels + _PIXEL_MM / 2)[1]]
        in_sulcus = np.zeros(seen.shape, bool) if curvature is None else curvature[seen] > 0
        area = rows["area"].fillna("").to_numpy(str)
        ends = flat[border_segments(faces[inside[faces].all(axis=1)], area)].mean(axis=2)
        line = np.pad(ends, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
        return cls(
            rows["hemi"].iloc[0],
            (left, right, -_VENTRAL, _DORSAL),
            rows.index.to_numpy()[seen],
            np.where(in_sulcus, 0.72, 0.86),
            line,
            _names(flat[shown], area[shown]),
        )

    def draw(self, axes: Any, values: NDArray, scale: ScalarMappable) -> None:
        """Show a value for each row of the table, or the folds where it is NaN."""
        image = values[self.row]
        colours = scale.to_rgba(image)[..., :3]
        colours = np.where(np.isnan(image)[..., None], self.grey[..., None], colours)
        pixels = (255 * colours).astype(np.uint8)
        axes.imshow(pixels, origin="lower", extent=self.extent, interpolation="nearest")
        axes.plot(*self.borders.T, color="white", linewidth=2)
        axes.plot(*self.borders.T, color=INK, linewidth=1)
        for x, y, name in self.names:
            axes.text(x, y, name, ha="center", va="center", bbox=_NAME_BOX)
        axes.set_axis_off()


def draw_flat_maps(views: Sequence[FlatView], layers: Sequence[Layer]) -> Canvas:
    """Draw both hemispheres for each layer, with its legend."""
    canvas, cells = panels(
        3 * len(layers), columns=3, height_in=_ROW_HEIGHT_IN, width_ratios=[1, 1, 0.45]
    )
    if owns_canvas():  # A fixed layout is quicker, and these panels have no ticks.
        canvas.set_layout_engine(None)
        canvas.subplots_adjust(0, 0.005, 0.99, 1 - 0.3 / canvas.get_figheight(), 0.02, 0.03)
    for i, layer in enumerate(layers):
        key = cells[3 * i + 2]
        key.set_axis_off()
        for j, view in enumerate(views):
            colours = _WHEELS[view.hemi] if layer.is_angle else layer.colours
            scale = ScalarMappable(Normalize(*layer.limits), colours)
            axes = cells[3 * i + j]
            axes.set_title(_TITLES[view.hemi] if i == 0 else "")
            view.draw(axes, layer.values, scale)
            if layer.is_angle:
                wheel = replace(layer, title=f"{layer.title}, {view.hemi}", colours=colours)
                draw_legend(key.inset_axes((0, 0.5 - j / 2, 1, 0.45)), scale, wheel)
        if not layer.is_angle:
            draw_legend(key, scale, layer)
    return canvas


def _names(flat: NDArray, area: NDArray) -> list[tuple[float, float, str]]:
    """Put each name on the vertex nearest to its area's middle. V2 and V3 are named twice."""
    names = []
    for name in np.unique(area[area != ""]):
        points = flat[area == name]
        is_dorsal = points[:, 1] > np.mean(points[:, 1])
        for part in (points[is_dorsal], points[~is_dorsal]) if name in _SPLIT else (points,):
            if len(part):
                x, y = part[np.argmin(np.linalg.norm(part - np.median(part, axis=0), axis=1))]
                names.append((x, y, str(name)))
    return names
