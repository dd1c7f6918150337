"""Figures of pRF summaries."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure as Canvas

from prfmeg.prf.comparison import ALL_AREAS
from prfmeg.prf.models.registry import MODELS
from prfmeg.prf.summary import is_tuning, sizes
from prfmeg.report.legends import (
    shared_labels,
    shared_legend,
    side_by_side,
    subject_entries,
    subject_looks,
)
from prfmeg.report.parts import Figure
from prfmeg.report.style import GREY, INK, SERIES, area_colour, panels
from prfmeg.stimulus.stimulus import Stimulus

_MOST_DOTS = 1500
_FIELD_LABELS = {"x": "Right of fixation (°)", "y": "Above fixation (°)"}


def centres(units: pd.DataFrame, stimuli: Sequence[Stimulus] = ()) -> Canvas:
    """Each pRF's place, coloured by area or else by r², inside the outline of the stimuli."""
    canvas, (panel,) = panels(height_in=4.0)
    if is_tuning(units):
        x, y = units["preferred"], units["tuning_width"]
        panel.set(xlabel="Preferred", ylabel="Tuning width")
    else:
        x, y = units["x"], units["y"]
        draw_field_axes(panel)
        draw_outline([panel], stimuli, GREY)
    dots = {"s": np.clip(8000 / max(len(units), 1), 1, 16), "lw": 0, "rasterized": True}
    if units["area"].isna().all():
        scale = panel.scatter(x, y, c=units["r2"], vmin=0, vmax=1, cmap="viridis", **dots)
        panel.figure.colorbar(scale, ax=panel, label="r²", shrink=0.8)
        return canvas
    names = units["area"].astype(object).fillna("no area")
    colours = {name: GREY if name == "no area" else area_colour(name) for name in names.unique()}
    # Late areas would otherwise cover the early ones.
    order = np.random.default_rng(0).permutation(len(units))
    panel.scatter(x.iloc[order], y.iloc[order], c=list(names.iloc[order].map(colours)), **dots)
    shared_legend([panel], {name: panel.scatter([], [], 16, c) for name, c in colours.items()})
    return canvas


def draw_field_axes(panel: Any) -> None:
    """Make a panel the visual field, with its meridians."""
    panel.axhline(0, color=GREY, lw=0.5, zorder=0)
    panel.axvline(0, color=GREY, lw=0.5, zorder=0)
    panel.set(xlabel=_FIELD_LABELS["x"], ylabel=_FIELD_LABELS["y"], aspect="equal")


def draw_outline(panels: Sequence[Any], stimuli: Sequence[Stimulus], colour: str) -> None:
    """Draw the edge of what the stimuli ever lit."""
    for (pixel_deg, _), lit in _lit(stimuli).items():
        padded = np.pad(lit, 1).astype(float)
        y, x = ((np.arange(n) - (n - 1) / 2) * pixel_deg for n in padded.shape)
        for panel in panels:
            edge = panel.contour(x, -y, padded, [0.5], colors=colour, linewidths=0.7)
            edge.sticky_edges.x[:], edge.sticky_edges.y[:] = [], []


def _lit(stimuli: Sequence[Stimulus]) -> dict[tuple, np.ndarray]:
    """Return the pixels that were ever lit, for each size of pixel and of screen."""
    screens: dict[tuple, Any] = {}
    for one in {id(one.apertures): one for one in stimuli}.values():
        grid = one.pixel_deg, one.apertures.shape[1:]
        screens[grid] = screens.get(grid, False) | one.apertures.any(axis=0)
    return screens


def size_against_eccentricity(units: pd.DataFrame, areas: pd.DataFrame) -> Figure:
    """Each area's vertices, with its line."""
    lines = _own_areas(areas[areas["n_responsive"] > areas.get("n_at_bound", 0)])
    canvas, axes = panels(
        len(lines), columns=5, height_in=2.2, width_in=3.2, sharex=True, sharey=True
    )
    for panel, (_, line) in zip(axes, lines.iterrows(), strict=True):
        own = units if line["area"] == ALL_AREAS else units[units["area"] == line["area"]]
        dots = own.iloc[:: max(len(own) // _MOST_DOTS, 1)]
        panel.plot(
            dots["eccentricity"],
            sizes(dots),
            ".",
            ms=2 if len(dots) > 50 else 5,
            color=area_colour(line["area"]),
        )
        if pd.notna(line.get("size_slope")):
            reach = own["eccentricity"].agg(["min", "max"]).to_numpy()
            panel.plot(reach, line["size_intercept"] + line["size_slope"] * reach, color=INK, lw=1)
        panel.set(title=line["area"], ylim=(0, 1.1 * sizes(units).quantile(0.99)))
    shared_labels(axes, "Eccentricity (°)", "Size (°)")
    caption = (
        "Size should grow with eccentricity, and more steeply in later areas. A line that misses "
        "its dots is pulled by sizes above the axis: read the robust slope in the table."
    )
    return Figure("prfsize", "Size against eccentricity", caption, canvas)


def coverage(maps: dict[str, Any], stimuli: Sequence[Stimulus] = ()) -> Figure:
    """How densely each area's pRFs cover the visual field, with the outline of `stimuli`."""
    filled = pd.DataFrame({"area": maps["area"]})[np.isfinite(maps["mean"]).all(axis=(1, 2))]
    shown, edge = _own_areas(filled), maps["axis_deg"][-1]
    canvas, axes = panels(
        len(shown), columns=5, height_in=2.2, width_in=3.2, sharex=True, sharey=True
    )
    for panel, (i, area) in zip(axes, shown["area"].items(), strict=True):
        density = maps["mean"][i] / maps["mean"][i].max()
        image = panel.imshow(
            density, origin="lower", extent=(-edge, edge) * 2, vmin=0, cmap="magma"
        )
        panel.set(title=area, xlim=(-edge, edge), ylim=(-edge, edge))
    draw_outline(axes, stimuli, "white")
    shared_labels(axes, **_FIELD_LABELS)
    axes[0].figure.colorbar(image, ax=axes, shrink=0.8, label="Relative density")
    caption = (
        "The mean of each area's pRFs at unit height, as a share of its highest value. "
        "It should cover both halves of the visual field."
    ) + " The white line is the edge of the stimulus." * bool(stimuli)
    return Figure("prfcoverage", "Visual field coverage", caption, canvas)


def timing(shifts: pd.DataFrame, hrf: pd.DataFrame | None) -> Figure:
    """The fit under shifts of the stimulus, and the HRF."""
    canvas, axes = panels(1 if hrf is None else 2, height_in=2.3)
    axes[0].axvline(0, color=GREY, lw=0.8)
    axes[0].plot(shifts["shift_volumes"], shifts["r2"], ".-")
    axes[0].set(xlabel="Stimulus later by (volumes)", ylabel="r² of the best vertices")
    if hrf is not None:
        axes[1].axhline(0, color=GREY, lw=0.8)
        axes[1].plot(hrf["lag_s"], hrf["hrf"])
        axes[1].set(xlabel="Lag (s)", ylabel="HRF (1/s)")
    caption = "The fit should be best within less than one volume of no shift."
    return Figure("prftiming", "Timing", caption, canvas)


def model_comparison(areas: pd.DataFrame) -> Figure:
    """How often each model is the best in each area, averaged over any subjects."""
    shares = areas.pivot_table("best_share", "area", "model", sort=False)
    canvas, (panel,) = panels(height_in=2.8, width_in=8)
    below = np.zeros(len(shares))
    for model, colour in zip([name for name in MODELS if name in shares], SERIES, strict=False):
        panel.bar(shares.index, shares[model], bottom=below, color=colour, label=model)
        below += shares[model].fillna(0).to_numpy()
    panel.set(ylabel="Share of vertices", ylim=(0, 1))
    shared_legend([panel])
    caption = (
        "Among vertices that some model predicts, the simplest model that predicts held-out runs "
        "about as well as any. The tests between models are in the comparison table."
    )
    return Figure("prfmodels", "Best model", caption, canvas)


def areas_over_subjects(areas: pd.DataFrame) -> Figure:
    """Each subject's median fit, size and slope in each area."""
    measures = {"r2": "Median r²", "size": "Median size (°)", "size_slope": "Size slope (°/°)"}
    rows = _own_areas(areas)
    looks = subject_looks(rows["subject"])
    canvas, axes = panels(len(measures), height_in=2.8)
    for panel, (measure, label) in zip(axes, measures.items(), strict=True):
        values = rows.pivot(index="area", columns="subject", values=measure)
        values = values.reindex(rows["area"].unique())
        places = np.arange(len(values))
        for (subject, own), shift in zip(
            values.items(), side_by_side(len(looks), 0.5), strict=True
        ):
            panel.plot(places + shift, own, ls="", **looks[str(subject)])
        panel.plot(places, values.mean(axis=1), "_", color=INK, ms=14, mew=1.5)
        panel.set_xticks(places, values.index, rotation=60)
        panel.set_ylabel(label)
    shared_legend(axes, subject_entries(looks))
    caption = "A mark is a subject and a bar their mean. Sizes should grow along the hierarchy."
    return Figure("prfareas", "Areas over subjects", caption, canvas)


def _own_areas(rows: pd.DataFrame) -> pd.DataFrame:
    """Leave out the row of all vertices, unless there is no other."""
    named = rows[rows["area"] != ALL_AREAS]
    return named if len(named) else rows
