"""Figures of the head and of the sensor model."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure as Canvas
from numpy.typing import NDArray

from prfmeg.report.style import ACCENT, CONTRAST, GREY, INK, area_colour, panels

# The axis that is looked along, the one drawn across and the one drawn upwards.
_VIEWS = {"From the right": (0, 1, 2), "From behind": (1, 0, 2), "From above": (2, 0, 1)}
_AXIS_LABELS = ("left to right (mm)", "back to front (mm)", "down to up (mm)")
_POINTS = (("sensors", ACCENT, 16), ("electrodes", INK, 16), ("head_shape", CONTRAST, 5))
SLAB_MM = 25
_CORTEX_SLAB_MM = 3


def head(geometry: dict[str, Any]) -> Canvas:
    """Three slices through the head, with the sensors and digitised points near them."""
    canvas, axes = panels(3, columns=3, height_in=3.7)
    # Off the midline, which has no cortex.
    centre = 1e3 * geometry["cortex"].mean(axis=0) + np.array([12, 0, 0])
    shells = geometry.get("layers") or {name: geometry[name] for name in ("scalp", "inner_skull")}
    for axis, (title, (along, *drawn)) in zip(axes, _VIEWS.items(), strict=True):
        cortex = 1e3 * geometry["cortex"]
        cortex = cortex[np.abs(cortex[:, along] - centre[along]) < _CORTEX_SLAB_MM]
        axis.scatter(*cortex[:, drawn].T, s=1, color=GREY, linewidths=0, label="cortex")
        for name, shell in shells.items():
            colour, width = (INK, 1.2) if name == "scalp" else (GREY, 0.8)
            cut = _cut(1e3 * shell["points"], shell["faces"], along, centre[along])[..., drawn]
            label = name.replace("_", " ")
            axis.add_collection(LineCollection(list(cut), color=colour, lw=width, label=label))
        for name, colour, size in _POINTS:
            if not len(geometry.get(name, ())):
                continue
            points = 1e3 * geometry[name]
            near = np.abs(points[:, along] - centre[along]) < SLAB_MM
            look = {"s": size, "color": colour, "linewidths": 0}
            axis.scatter(*points[~near][:, drawn].T, alpha=0.08, **look)
            axis.scatter(*points[near][:, drawn].T, label=name.replace("_", " "), **look)
        axis.set(title=title, xlabel=_AXIS_LABELS[drawn[0]], ylabel=_AXIS_LABELS[drawn[1]])
        axis.set_aspect("equal", adjustable="datalim")
    canvas.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=7)
    return canvas


def _cut(points: NDArray, faces: NDArray, axis: int, level: float) -> NDArray:
    """Return the segments (segment, 2, 3) in which a plane meets a mesh."""
    start, end = points[faces], points[np.roll(faces, 1, axis=1)]
    crosses = (start[..., axis] < level) != (end[..., axis] < level)
    start, end = start[crosses], end[crosses]
    share = (level - start[:, axis]) / (end[:, axis] - start[:, axis])
    return (start + share[:, None] * (end - start)).reshape(-1, 2, 3)


def vertices(counts: pd.DataFrame, sources: pd.DataFrame) -> Canvas:
    """Each area's usable vertices among all, and their pRF centres."""
    canvas, (bars, field) = panels(2, columns=2, height_in=3.4)
    names = counts.area.where(counts.used, counts.area + " (left out)")
    colours = [area_colour(area) for area in counts.area]
    bars.barh(names, counts.n_vertices, color=colours, alpha=0.25)
    bars.bar_label(bars.barh(names, counts.n_in_view, color=colours), padding=2)
    bars.invert_yaxis()
    bars.set(xlabel="vertices")
    # Late areas would otherwise cover the early ones.
    shuffled = sources.sample(frac=1, random_state=0)
    size = np.clip(8000 / len(sources), 0.5, 8)
    field.scatter(shuffled.x, shuffled.y, size, list(map(area_colour, shuffled.area)), lw=0)
    field.set(xlabel="x (deg)", ylabel="y (deg)", aspect="equal")
    return canvas
