"""Figures of the head and of the sensor model."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure as Canvas
from numpy.typing import NDArray

from prfmeg.derivatives import endings
from prfmeg.derivatives.forward import read_gain, read_sources
from prfmeg.derivatives.results import Results
from prfmeg.forward.sensitivity import gain_by_area
from prfmeg.report.legends import (
    shared_legend,
    side_by_side,
    subject_entries,
    subject_looks,
)
from prfmeg.report.prf_figures import draw_field_axes
from prfmeg.report.sections.ssvef_figures import sensor_unit
from prfmeg.report.style import ACCENT, CONTRAST, GREY, INK, area_colour, panels
from prfmeg.report.topography import Layout
from prfmeg.sensor_kinds import KINDS
from prfmeg.stimulus.stimulus import Stimulus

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
    shared_legend(axes)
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
    bars.set(xlabel="Vertices")
    # Late areas would otherwise cover the early ones.
    shuffled = sources.sample(frac=1, random_state=0)
    size = np.clip(8000 / len(sources), 0.5, 8)
    field.scatter(
        shuffled.x, shuffled.y, size, list(map(area_colour, shuffled.area)), lw=0, rasterized=True
    )
    draw_field_axes(field)
    return canvas


def stored_gains(results: Results, task: str | None, session: str | None = None) -> pd.DataFrame:
    """Return the table of `gain_by_area` for one task of a subject."""
    stem = str(results.path(endings.GAIN, task, session)).removesuffix(endings.GAIN)
    matrix, sources = read_gain(stem + endings.GAIN), read_sources(stem + endings.SOURCES)
    return gain_by_area(matrix, sources, results.info(task, session))


def gain(table: pd.DataFrame) -> Canvas:
    """Each area's mean absolute gain (Figure S5 of Eickhoff et al. 2025), perhaps by subject."""
    areas, types = list(table["area"].unique()), table.groupby("type", sort=False)
    looks = subject_looks(table.get("subject", ()))
    canvas, axes = panels(len(types), height_in=2.4)
    for panel, (name, rows) in zip(axes, types, strict=True):
        unit, factor = sensor_unit(str(name))
        rows = rows.assign(gain=1e-9 * factor * rows["gain"], place=rows["area"].map(areas.index))
        means = rows.groupby("place")["gain"].mean()
        colours = "0.88" if looks else [area_colour(areas[place]) for place in means.index]
        panel.bar(means.index, means, color=colours)
        for (subject, look), shift in zip(
            looks.items(), side_by_side(len(looks), 0.6), strict=True
        ):
            own = rows[rows["subject"].astype(str) == subject]
            panel.plot(own["place"] + shift, own["gain"], ls="", **look)
        panel.set_xticks(range(len(areas)), areas, rotation=60)
        title = KINDS[name].label.capitalize() if name in KINDS else ""
        panel.set(title=title, ylabel=f"Gain ({unit} per nA m)")
    shared_legend(axes, subject_entries(looks))
    return canvas


def prediction(stimulus: Stimulus, aperture: int, pattern: pd.Series, info: Any) -> Canvas:
    """One aperture, and the `pattern` that it should give in each type of sensor."""
    types = pd.Series(info.get_channel_types(), info["ch_names"]).reindex(pattern.index)
    canvas, (screen, *heads) = panels(1 + types.nunique(), height_in=2.8, width_in=3.4)
    right, top = (n * stimulus.pixel_deg / 2 for n in stimulus.apertures.shape[:0:-1])
    extent = -right, right, -top, top
    screen.imshow(stimulus.apertures[aperture], "Greys", vmin=-0.1, vmax=1.2, extent=extent)
    screen.set_title(f"Aperture {aperture}")
    draw_field_axes(screen)
    layout = Layout.of(info, apart=False)
    for panel, (name, own) in zip(heads, pattern.groupby(types), strict=True):
        places = layout.places[own.index]
        is_paired = places.duplicated().any()
        if is_paired:  # Planar gradiometers: a pair's length has a meaning, and one sign has none.
            own = np.sqrt((own**2).groupby(places).transform("sum"))
        limits, title = (0 if is_paired else -1, 1), KINDS[str(name)].label.capitalize()
        share = own / (own.abs().max() or 1)
        Layout(places.to_dict()).draw_map(panel, share, title, limits, "Share of the largest")
    return canvas
