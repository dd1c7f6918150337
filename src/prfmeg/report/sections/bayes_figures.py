"""Figures of the Bayesian pRFs."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure as Canvas

from prfmeg.bayes.regions import ALL, BOTH
from prfmeg.report.legends import (
    legend,
    shared_legend,
)
from prfmeg.report.parts import Figure
from prfmeg.report.prf_figures import draw_field_axes
from prfmeg.report.style import ACCENT, CONTRAST, GREY, INK, area_colour, panels

_BEST_SENSORS = 10


def centres(table: pd.DataFrame, radius_deg: float) -> Canvas:
    """Each pRF's place, with the 95% intervals of x and y."""
    canvas, (panel,) = panels(height_in=4.0)
    arms = {"color": GREY, "lw": 0.6, "alpha": 0.6, "rasterized": True}
    panel.hlines(table["y"], table["x_low"], table["x_high"], label="95% intervals", **arms)
    panel.vlines(table["x"], table["y_low"], table["y_high"], **arms)
    panel.plot(table["x"], table["y"], ".", color=ACCENT, ms=4, label="Centres")
    panel.update_datalim([(-radius_deg,) * 2, (radius_deg,) * 2])
    draw_field_axes(panel)
    legend(panel, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    return canvas


def example(densities: dict[str, Any]) -> Figure:
    """One vertex before and after its data were seen."""
    vertex = densities["example"]
    widths = [1, 1, 3] if "observed" in vertex else [1, 1]
    canvas, axes = panels(len(widths), height_in=2.3, width_in=3.4, width_ratios=widths)
    for panel, name in zip(axes, ("prior", "posterior"), strict=False):
        _draw_field(panel, vertex[name], densities["axis_deg"], name.capitalize())
        panel.set(xlabel="x (°)", ylabel="y (°)")
    if "observed" in vertex:
        axes[2].plot(vertex["observed"], color=GREY, lw=1, label="Observed")
        axes[2].plot(vertex["fitted"], color=CONTRAST, label="Fitted")
        axes[2].set(xlabel="Volume", ylabel="BOLD (%)")
        axes[2].legend(ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
    caption = (
        f"Vertex {vertex['hemi']} {vertex['vertex']}, whose fit is the median one. The fields are "
        "means over samples. The data should turn the diffuse prior into a spot."
    )
    return Figure("bayesexample", "Predictive densities", caption, canvas)


def haemodynamics(hrf: pd.DataFrame, correlations: pd.DataFrame) -> Figure:
    """The spread of the HRF, and the correlations among parameters."""
    canvas, (left, right) = panels(2, height_in=3.2)
    for area, rows in hrf.dropna(subset="mean").groupby("area", sort=False):
        colour = INK if area == ALL else area_colour(str(area))
        left.plot(rows["lag_s"], rows["mean"], color=colour, lw=2 if area == ALL else 1, label=area)
        if area == ALL:
            band = rows["mean"] - rows["sd"], rows["mean"] + rows["sd"]
            left.fill_between(rows["lag_s"], *band, color=GREY, alpha=0.3, lw=0)
    left.set(xlabel="Time (s)", ylabel="Response (1/s)", title="Haemodynamic response")
    legend(left, ncols=2)
    names = correlations["parameter"].unique()
    matrix = correlations["correlation"].to_numpy().reshape(len(names), -1)
    image = right.imshow(matrix, cmap="RdBu_r", vmin=-1, vmax=1)
    right.figure.colorbar(image, ax=right, label="Correlation")
    right.set_xticks(range(len(names)), names, rotation=45, ha="right", rotation_mode="anchor")
    right.set_yticks(range(len(names)), names)
    right.set_title("Posterior correlation")
    caption = (
        "Left: each area's mean, and one standard deviation over all responsive vertices. Right: "
        "the latent parameters, averaged over them. Position should depend little on the rest."
    )
    return Figure("bayeshrf", "Haemodynamics and correlations", caption, canvas)


def model_selection(models: pd.DataFrame, over: str) -> Figure:
    """Each model's probabilities in each area. `over` names the random effect."""
    models = models[models["hemi"] == BOTH]
    of_vertices, of_means = (models[models["data"] == data] for data in ("vertices", "mean"))
    if "log_bf" in models:
        weight = np.exp(of_means["log_bf"])
        share = weight / weight.groupby(of_means["area"]).transform("sum")
        of_means = of_means.assign(expected_probability=share)
    shown = (
        ("Expected probability", of_vertices, "expected_probability"),
        ("Protected exceedance", of_vertices, "protected_exceedance_probability"),
        ("Probability for mean time series", of_means, "expected_probability"),
    )
    areas, names = models["area"].unique(), models["model"].unique()
    canvas, axes = panels(3, height_in=1.4 + 0.22 * len(areas), sharey=True)
    for panel, (title, rows, column) in zip(axes, shown, strict=True):
        values = rows.pivot(index="area", columns="model", values=column).loc[areas, names]
        panel.imshow(values, cmap="Blues", vmin=0, vmax=1, aspect="auto")
        for (i, j), value in np.ndenumerate(values.to_numpy()):
            text = "n/a" if np.isnan(value) else f"{value:.2f}"
            panel.text(j, i, text, ha="center", va="center", color="w" if value > 0.6 else INK)
        panel.set_xticks(range(len(names)), names, rotation=30, ha="right", rotation_mode="anchor")
        panel.set_yticks(range(len(areas)), areas)
        panel.set_title(title)
    caption = (
        f"With {over} as the random effect: how common each model is, and how surely it is the "
        "most common. A mean time series mixes many pRFs, so it often favours a richer model."
    )
    return Figure("bayesmodels", "Model selection", caption, canvas)


def coverage(densities: dict[str, Any]) -> Figure:
    """Where the pRFs of each area and hemisphere lie."""
    regions = densities["regions"][np.isfinite(densities["coverage"]).all(axis=(1, 2))]
    regions = regions.sort_values("hemi", kind="stable")
    columns = int(np.clip(regions["area"].nunique(), 2, 10))
    canvas, axes = panels(len(regions), columns=columns, height_in=min(10 / columns + 0.3, 2.2))
    for panel, (i, row) in zip(axes, regions.iterrows(), strict=True):
        title = f"{row['hemi']} {row['area']}\n{row['model']}"
        field = densities["coverage"][i]
        _draw_field(panel, np.sign(field) * np.sqrt(np.abs(field)), densities["axis_deg"], title)
        panel.set(xlabel="x (°)", ylabel="y (°)")
        panel.label_outer()
    caption = (
        "The mean posterior field of each area's most common model. Red excites and blue "
        "suppresses, on a square-root scale. Each hemisphere should cover the opposite side."
    )
    return Figure("bayescoverage", "Posterior coverage", caption, canvas)


def sensor_intervals(r2: pd.DataFrame | None, latencies: pd.DataFrame | None) -> Figure:
    """The MEG results with the uncertainty of the pRFs."""
    canvas, axes = panels((r2 is not None) + (latencies is not None))
    if r2 is not None:
        best = r2.nlargest(_BEST_SENSORS, "r2")
        _draw_intervals(axes[0], best, "channel", "r2", "")
        axes[0].set(xlabel="Steady-state r²", title="Best sensors")
    if latencies is not None:
        sampled = latencies.dropna(subset="total_low_ms")
        _draw_intervals(axes[-1], sampled, "area", "latency_ms", "_ms")
        axes[-1].set(xlabel="Latency (ms)", title="Significant areas with a posterior")
    shared_legend(axes)
    caption = (
        "95% intervals. The samples are of unsmoothed Bayesian pRFs, so they need not centre on "
        "the ordinary result. If the two lie far apart, that result depends on the pRF method."
    )
    return Figure("bayessensors", "Uncertainty at the sensors", caption, canvas)


def _draw_intervals(axes: Any, table: pd.DataFrame, label: str, value: str, unit: str) -> None:
    rows = np.arange(len(table))
    for name, colour, width, text in (
        ("total", GREY, 1.5, "pRFs and MEG noise"),
        ("sampled", ACCENT, 5, "pRFs alone"),
    ):
        ends = table[f"{name}_low{unit}"], table[f"{name}_high{unit}"]
        axes.hlines(rows, *ends, color=colour, lw=width, label=text)
    axes.plot(table[value], rows, "|", color=CONTRAST, ms=11, mew=2, label="Ordinary pRFs")
    axes.set_yticks(rows, table[label])
    axes.set_ylim(max(len(rows), 1) - 0.5, -0.5)


def _draw_field(axes: Any, field: np.ndarray, axis_deg: np.ndarray, title: str) -> None:
    edge, top = axis_deg[-1], np.abs(field).max()
    axes.imshow(field, "RdBu_r", vmin=-top, vmax=top, origin="lower", extent=(-edge, edge) * 2)
    axes.plot([-edge, edge, np.nan, 0, 0], [0, 0, np.nan, -edge, edge], color=GREY, lw=0.5)
    axes.set_title(title, fontsize=9)
