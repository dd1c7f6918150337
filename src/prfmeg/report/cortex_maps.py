"""Maps on the cortex, drawn as images so that the time hardly depends on the size of the mesh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure as Canvas
from numpy.typing import NDArray

from prfmeg.cortex.surface import Surface
from prfmeg.report.style import ANGLE_COLOURS, panels

_PIXELS = 300
# Degrees from behind the head towards its right.
_VIEWS = (("L", -50, "lateral"), ("L", 60, "medial"), ("R", -60, "medial"), ("R", 50, "lateral"))
_FROM_BELOW_DEG = 10


@dataclass(frozen=True)
class View:
    """For each pixel, the row of the table that it shows or -1, its grey or NaN, and its light."""

    title: str
    row: NDArray[np.intp]
    grey: NDArray[np.float64]
    light: NDArray[np.float64]


@dataclass(frozen=True)
class Layer:
    """One value for each row of the table, NaN where nothing is drawn, and its colours."""

    title: str
    values: NDArray[np.float64]
    limits: tuple[float, float] = (-180, 180)
    colours: str | Colormap = field(default_factory=lambda: ANGLE_COLOURS)
    is_angle: bool = False
    labels: Sequence[str] = ()


def surface_views(
    surfaces: Mapping[str, Surface],
    curvature: Mapping[str, NDArray] | None,
    hemis: NDArray,
    vertices: NDArray,
    pixels: int = _PIXELS,
) -> list[View]:
    """Look at both sides of each occipital lobe. `hemis` and `vertices` are the table's columns."""
    views = []
    for hemi, azimuth_deg, side in _VIEWS:
        surface, camera = surfaces[hemi], _camera(azimuth_deg)
        seen = visible_vertices(surface.points @ camera.T, surface.faces, pixels)
        row_of = np.full(len(surface.points), -1)
        row_of[vertices[hemis == hemi]] = np.flatnonzero(hemis == hemi)
        grey = np.where(curvature[hemi][seen] > 0, 0.62, 0.8) if curvature else 0.75
        light = 0.6 + 0.4 * np.abs(surface.normals @ camera[2])[seen]
        title = f"{'Left' if hemi == 'L' else 'Right'}, {side}"
        views.append(
            View(
                title, np.where(seen < 0, -1, row_of[seen]), np.where(seen < 0, np.nan, grey), light
            )
        )
    return views


def volume_views(voxels: NDArray[np.intp], score: NDArray[np.float64]) -> list[View]:
    """Look along each axis at the one of `voxels` (row, 3) with the highest score."""
    order, views = np.argsort(np.nan_to_num(score, nan=-np.inf)), []
    for axis, name in enumerate("ijk"):
        across, up = np.delete(voxels - voxels.min(axis=0), axis, axis=1)[order].T
        row = np.full((up.max() + 1, across.max() + 1), -1)
        row[up, across] = order
        grey = np.where(row < 0, np.nan, 0.8)
        views.append(View(f"Along {name}", row, grey, np.ones(row.shape)))
    return views


def draw_maps(views: Sequence[View], layers: Sequence[Layer]) -> Canvas:
    """Draw a row of views for each layer, with its legend."""
    columns, widths = len(views) + 1, [1] * len(views) + [0.6]
    canvas, cells = panels(
        len(layers) * columns, columns=columns, height_in=1.8, width_ratios=widths
    )
    for i, layer in enumerate(layers):
        scale = ScalarMappable(Normalize(*layer.limits), layer.colours)
        # Each row is coloured once. The last, which a pixel's -1 picks, has no colour.
        values = np.append(layer.values, np.nan)
        painted = np.where(np.isnan(values)[:, None], np.nan, scale.to_rgba(values)[:, :3])
        for j, view in enumerate(views):
            colour = painted[view.row]
            colour = np.where(np.isnan(colour), view.grey[..., None], colour)
            image = np.nan_to_num(colour * view.light[..., None], nan=1)
            axes = cells[i * columns + j]
            axes.set_title(view.title if i == 0 else "")
            axes.imshow(image.astype(np.float32), origin="lower", interpolation="nearest")
            axes.set_axis_off()
        draw_legend(cells[(i + 1) * columns - 1], scale, layer)
    return canvas


def draw_legend(axes: Any, scale: ScalarMappable, layer: Layer) -> None:
    """Draw a wheel for an angle, and else a bar."""
    if layer.is_angle:
        axes.set_title(layer.title)
        _draw_wheel(axes, layer.colours)
    else:
        _draw_bar(axes, scale, layer)


def visible_vertices(points: NDArray, faces: NDArray, pixels: int = _PIXELS) -> NDArray[np.intp]:
    """Return the vertex seen at each pixel, or -1, from the bottom row up.

    `points` is (vertex, 3): right, up, and towards the viewer. The longer side has `pixels`.
    """
    flat = points[:, :2] - points[:, :2].min(axis=0)
    flat *= (pixels - 1) / flat.max()
    corners = flat[faces]
    low = np.ceil(corners.min(axis=1)).astype(int)
    extent = np.floor(corners.max(axis=1)).astype(int) - low + 1
    counts = extent.prod(axis=1)
    face = np.repeat(np.arange(len(faces)), counts)
    within = np.arange(len(face)) - np.repeat(np.cumsum(counts) - counts, counts)
    pixel = low[face] + np.column_stack(np.divmod(within, extent[face, 1]))
    x, y = (corners[face] - pixel[:, None]).T
    # Barycentric weights: the area of the triangle that faces each corner.
    weights = np.roll(x, 1, 0) * np.roll(y, 2, 0) - np.roll(x, 2, 0) * np.roll(y, 1, 0)
    inside = (weights >= 0).all(axis=0) | (weights <= 0).all(axis=0)
    vertex = faces[face, np.abs(weights).argmax(axis=0)][inside]
    far_to_near = np.argsort(points[vertex, 2])
    column, row = pixel[inside][far_to_near].T
    seen = np.full(np.floor(flat.max(axis=0)).astype(int)[::-1] + 1, -1)
    seen[row, column] = vertex[far_to_near]
    return seen


def _camera(azimuth_deg: float) -> NDArray[np.float64]:
    """Return the directions right, up and towards the viewer, in RAS coordinates."""
    azimuth, dip = np.radians([azimuth_deg, _FROM_BELOW_DEG])
    towards = np.array(
        [np.sin(azimuth) * np.cos(dip), -np.cos(azimuth) * np.cos(dip), -np.sin(dip)]
    )
    right = np.array([np.cos(azimuth), np.sin(azimuth), 0])
    return np.array([right, np.cross(towards, right), towards])


def _draw_wheel(axes: Any, colours: str | Colormap) -> None:
    x, y = np.meshgrid(*[np.linspace(-1, 1, 161)] * 2)
    angle = np.where(np.hypot(x, y) <= 1, np.degrees(np.arctan2(y, x)), np.nan)
    image = colormaps.get_cmap(colours)((angle + 180) / 360)
    axes.imshow(image, origin="lower", extent=(-1, 1, -1, 1))
    for at_x, at_y, text in (
        (1.5, 0, "right"),
        (0, 1.25, "up"),
        (-1.4, 0, "left"),
        (0, -1.3, "down"),
    ):
        axes.text(at_x, at_y, text, ha="center", va="center", fontsize=8)
    axes.set(xlim=(-1.8, 1.9), ylim=(-1.5, 1.5))
    axes.set_axis_off()


def _draw_bar(axes: Any, scale: ScalarMappable, layer: Layer) -> None:
    axes.set_axis_off()
    bar = axes.figure.colorbar(
        scale, cax=axes.inset_axes((0.15, 0.1, 0.12, 0.8)), label=layer.title
    )
    if layer.labels:
        bar.set_ticks(range(len(layer.labels)), labels=layer.labels)
