"""Figures of pRF summaries."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.patches import Circle

from prfmeg.prf.comparison import ALL_AREAS
from prfmeg.prf.models.registry import MODELS
from prfmeg.prf.summary import sizes
from prfmeg.report.parts import Figure
from prfmeg.report.style import ACCENT, GREY, INK, SERIES, area_colour, panels

_MOST_DOTS = 1500


def size_against_eccentricity(units: pd.DataFrame, areas: pd.DataFrame) -> Figure:
    """Each area's vertices, with its line."""
    lines = _own_areas(areas[areas["n_responsive"] > areas.get("n_at_bound", 0)])
    canvas, axes = panels(len(lines), columns=5, height_in=2.0, sharex=True, sharey=True)
    for panel, (_, line) in zip(axes, lines.iterrows(), strict=True):
        own = units if line["area"] == ALL_AREAS else units[units["area"] == line["area"]]
        dots = own.iloc[:: max(len(own) // _MOST_DOTS, 1)]
        panel.plot(dots["eccentricity"], sizes(dots), ".", ms=2, color=area_colour(line["area"]))
        if pd.notna(line.get("size_slope")):
            reach = own["eccentricity"].agg(["min", "max"]).to_numpy()
            panel.plot(reach, line["size_intercept"] + line["size_slope"] * reach, color=INK, lw=1)
        panel.set(title=line["area"], ylim=(0, 1.1 * sizes(units).quantile(0.99)))
    canvas.supxlabel("Eccentricity (°)", fontsize=9)
    canvas.supylabel("Size (°)", fontsize=9)
    caption = (
        "Size should grow with eccentricity, and more steeply in later areas. A line that misses "
        "its dots is pulled by sizes above the axis: read the robust slope in the table."
    )
    return Figure("prfsize", "Size against eccentricity", caption, canvas)


def coverage(maps: dict[str, Any]) -> Figure:
    """How densely each area's pRFs cover the visual field."""
    filled = pd.DataFrame({"area": maps["area"]})[np.isfinite(maps["mean"]).all(axis=(1, 2))]
    shown, edge = _own_areas(filled), maps["axis_deg"][-1]
    canvas, axes = panels(len(shown), columns=5, height_in=2.0, sharex=True, sharey=True)
    for panel, (i, area) in zip(axes, shown["area"].items(), strict=True):
        density = maps["mean"][i] / maps["mean"][i].max()
        image = panel.imshow(
            density, origin="lower", extent=(-edge, edge) * 2, vmin=0, cmap="magma"
        )
        panel.add_patch(Circle((0, 0), edge, fill=False, color="white", lw=0.5))
        panel.set_title(area)
    canvas.supxlabel("Right of fixation (°)", fontsize=9)
    canvas.supylabel("Above fixation (°)", fontsize=9)
    canvas.colorbar(image, ax=axes, shrink=0.7, label="Share of the area's densest")
    caption = (
        "The mean of each area's pRFs at unit height. "
        "It should cover both halves of the visual field."
    )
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
    canvas, (panel,) = panels(height_in=2.8)
    canvas.set_figwidth(8)
    below = np.zeros(len(shares))
    for model, colour in zip([name for name in MODELS if name in shares], SERIES, strict=False):
        panel.bar(shares.index, shares[model], bottom=below, color=colour, label=model)
        below += shares[model].fillna(0).to_numpy()
    panel.set(ylabel="Share of vertices", ylim=(0, 1))
    canvas.legend(loc="outside right center")
    caption = (
        "Among vertices that some model predicts, the simplest model that predicts held-out runs "
        "about as well as any. The tests between models are in the comparison table."
    )
    return Figure("prfmodels", "Best model", caption, canvas)


def areas_over_subjects(areas: pd.DataFrame) -> Figure:
    """Each subject's median fit, size and slope in each area."""
    measures = {"r2": "Median r²", "size": "Median size (°)", "size_slope": "Size slope (°/°)"}
    rows = _own_areas(areas)
    canvas, axes = panels(len(measures), height_in=2.8)
    for panel, (measure, label) in zip(axes, measures.items(), strict=True):
        values = rows.pivot(index="area", columns="subject", values=measure)
        values = values.reindex(rows["area"].unique())
        panel.plot(values.index, values.to_numpy(), ".", color=GREY)
        panel.plot(values.index, values.mean(axis=1), "_", color=ACCENT, ms=14, mew=2)
        panel.set_ylabel(label)
        panel.tick_params(axis="x", rotation=60)
    caption = "A dot is a subject and a bar their mean. Sizes should grow along the hierarchy."
    return Figure("prfareas", "Areas over subjects", caption, canvas)


def _own_areas(rows: pd.DataFrame) -> pd.DataFrame:
    """Leave out the row of all vertices, unless there is no other."""
    named = rows[rows["area"] != ALL_AREAS]
    return named if len(named) else rows
