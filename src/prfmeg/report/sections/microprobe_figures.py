"""Figures of micro-probing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure as Canvas
from matplotlib.patches import Circle, Ellipse

from prfmeg.microprobing.symmetry import AXES_DEG, SYMMETRY_COLUMNS, VERTICAL
from prfmeg.prf.comparison import ALL_AREAS
from prfmeg.report.legends import (
    shared_legend,
    side_by_side,
    subject_entries,
    subject_looks,
)
from prfmeg.report.parts import Figure
from prfmeg.report.style import ACCENT, CONTRAST, GREY, INK, SERIES, area_colour, panels

_N_BINS, _FEWEST_IN_BIN = 8, 5
_DOTS = {"s": 4, "alpha": 0.4, "lw": 0, "rasterized": True}


def examples(maps: Sequence[dict[str, Any]], clusters: Sequence[pd.DataFrame]) -> Figure:
    """The probe map, clusters and time series of some vertices."""
    canvas, axes = panels(2 * len(maps), columns=2, height_in=2.4, width_ratios=[1, 2.6])
    for field, series, stored, own in zip(axes[::2], axes[1::2], maps, clusters, strict=True):
        _draw_probes(field, stored, own)
        series.plot(stored["observed"], color=GREY, lw=1, label="Observed")
        series.plot(stored["single"], color=SERIES[5], lw=3, label="One Gaussian")
        series.plot(stored["fitted"], color=CONTRAST, lw=1, label="Clusters")
        vertex = f"Vertex {own['hemi'][0]} {own['vertex'][0]}, r² {own['r2'][0]:.2f}"
        series.set(xlabel="Volume", ylabel="BOLD (%)")
        series.set_title(vertex, loc="left")
    axes[1].legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 0.98))
    caption = (
        "The best fitted vertex with each number of clusters. Orange circles are the refitted "
        "Gaussians and black ellipses the best probes, both at one standard deviation. They should "
        "lie on the bright region, which close fields share. Streaks, and the spots where they "
        "cross, come from the bars."
    )
    return Figure("microprobeexamples", "Probe maps", caption, canvas)


def probe_map(stored: dict[str, Any], clusters: pd.DataFrame, title: str) -> Canvas:
    """One unit's probe map with its clusters."""
    canvas, (panel,) = panels(height_in=3.8)
    _draw_probes(panel, stored, clusters)
    panel.set_title(title)
    return canvas


def against_one_gaussian(vertices: pd.DataFrame, clusters: pd.DataFrame, reach: float) -> Figure:
    """Eccentricity, size and fit, beside those of the ordinary pRF that `clusters` also holds."""
    canvas, (place, size, fit) = panels(3)
    alone = clusters[clusters["n_clusters"] == 1]
    eccentricity = np.hypot(alone["single_x"], alone["single_y"])
    place.scatter(eccentricity, np.hypot(alone["probe_x"], alone["probe_y"]), c=ACCENT, **_DOTS)
    place.set(xlabel="Of one Gaussian (°)", ylabel="Of the best probes (°)", title="Eccentricity")
    place.set(xlim=(0, reach), ylim=(0, reach))
    # The first two are often the same, so the first is wide and the second dashed.
    for label, colour, values, line in (
        ("One Gaussian", ACCENT, clusters["single_sigma"], {"lw": 3.5, "ms": 11}),
        ("Refitted clusters", SERIES[4], clusters["sigma"], {"ls": "--"}),
        ("Best probes", INK, np.sqrt(clusters["sigma_major"] * clusters["sigma_minor"]), {}),
    ):
        _draw_trend(size, clusters["eccentricity"], values, (0, reach), colour, label=label, **line)
    size.set(xlabel="Eccentricity (°)", ylabel="Sigma (°)", title="Size", ylim=(0, None))
    size.legend()
    column = "r2_cv" if "r2_cv" in vertices else "r2"
    for label, colour, rows in (
        ("One cluster", ACCENT, vertices[vertices["n_clusters"] == 1]),
        ("Several", CONTRAST, vertices[vertices["n_clusters"] > 1]),
    ):
        fit.scatter(rows[f"single_{column}"], rows[column], c=colour, label=label, **_DOTS)
    fit.set(xlabel="Of one Gaussian", ylabel="Of the clusters", xlim=(0, 1), ylim=(0, 1))
    fit.set_title("Held-out r²" if column == "r2_cv" else "r²")
    fit.legend(markerscale=3, loc="lower right")
    for panel in (place, fit):
        panel.axline((0, 0), slope=1, color=GREY, lw=0.8)
    caption = (
        "Left: single clusters should lie near the diagonal, though probes lean to the fovea. "
        "Middle: medians and quartiles; the "
        "spread of the best probes is no measure of size. Right: several clusters are real where "
        "they predict held-out runs better than one Gaussian does, above the diagonal."
    )
    return Figure("microprobegaussian", "Clusters against one Gaussian", caption, canvas)


def symmetry_and_shape(
    areas: pd.DataFrame, vertices: pd.DataFrame, clusters: pd.DataFrame, reach: float
) -> Figure:
    """Each area's symmetry about each axis, the elongation of clusters, and any retest."""
    canvas, axes = panels(2 + ("retest" in vertices), height_in=3.1)
    for _, row in areas[areas["n_responsive"] > 0].iterrows():
        colour = INK if row["area"] == ALL_AREAS else area_colour(row["area"])
        _draw_symmetry(axes[0], row, color=colour, label=row["area"])
    shared_legend(axes)
    _draw_trend(axes[1], clusters["eccentricity"], clusters["elongation"], (0, reach), ACCENT)
    axes[1].set(xlabel="Eccentricity (°)", ylabel="Long over short axis", title="Elongation")
    caption = (
        "Left: a peak at 90° that stands far above the one at 0° points to misrouting. Elongation "
        "is of the best probes, as a median with quartiles; the stimulus's rim raises it."
    )
    if "retest" in vertices:
        axes[2].hist(vertices["retest"].dropna().clip(lower=0), np.linspace(0, 1, 26), color=ACCENT)
        axes[2].set(xlabel="Odd against even runs (r)", ylabel="Vertices", title="Test and retest")
        caption += " Right: the heat maps of most vertices should correlate above 0.7."
    return Figure("microprobesymmetry", "Symmetry, shape and reliability", caption, canvas)


def symmetry_of_subjects(areas: pd.DataFrame) -> Figure:
    """Each subject's symmetry about each axis, and about the vertical one in each area."""
    groups = areas.groupby(areas["group"].astype(object).fillna(""), sort=False)
    canvas, axes = panels(2 * len(groups), columns=2, height_in=3.1, sharey=True)
    names, looks = list(areas["area"].unique()), subject_looks(areas["subject"])
    for by_axis, by_area, (group, members) in zip(axes[::2], axes[1::2], groups, strict=True):
        subjects = members.groupby("subject")
        for (subject, rows), shift in zip(subjects, side_by_side(len(subjects), 0.5), strict=True):
            look = looks[str(subject)]
            _draw_symmetry(by_axis, rows[rows["area"] == ALL_AREAS].iloc[0], **look)
            by_area.plot(rows["area"].map(names.index) + shift, rows[VERTICAL], ls="", **look)
        of = f": {group}" * bool(str(group))
        by_axis.set_title(f"Symmetry{of}")
        by_area.set_xticks(range(len(names)), names, rotation=45)
        by_area.set_title(f"About the vertical meridian{of}")
    shared_legend(axes, subject_entries(looks))
    caption = (
        "A line or a dot is one subject. A control's line is fairly flat, since only fields near "
        "an axis are symmetric about it. Misrouting raises a peak at 90°."
    )
    return Figure("microprobesubjects", "Symmetry of the probe maps", caption, canvas)


def _draw_probes(axes: Any, stored: dict[str, Any], clusters: pd.DataFrame) -> None:
    x, y = stored["x_deg"], stored["y_deg"]
    half = (x[1] - x[0]) / 2
    extent = x[0] - half, x[-1] + half, y[-1] - half, y[0] + half
    image = axes.imshow(stored["correlation"] ** 2, "viridis", vmin=0, extent=extent)
    axes.figure.colorbar(image, ax=axes, label="Variance explained")
    for _, row in clusters.iterrows():
        axes.add_patch(
            Circle((row["x"], row["y"]), row["sigma"], fill=False, color=CONTRAST, lw=1.8, zorder=2)
        )
        spread = 2 * row["sigma_major"], 2 * row["sigma_minor"]
        centre = row["probe_x"], row["probe_y"]
        axes.add_patch(Ellipse(centre, *spread, angle=row["orientation"], fill=False, color=INK))
    axes.set(xlabel="x (°)", ylabel="y (°)", xlim=extent[:2], ylim=extent[2:])


def _draw_symmetry(axes: Any, row: pd.Series, **line: Any) -> None:
    values = row[[*SYMMETRY_COLUMNS, SYMMETRY_COLUMNS[0]]].to_numpy(float)
    axes.plot([*AXES_DEG, 180], values, lw=1.2, **line)
    axes.set(xlabel="Axis, from the horizontal (°)", ylabel="Mean coefficient", title="Symmetry")
    axes.set_xticks(range(0, 181, 45))
    axes.update_datalim([(0, 0), (0, 1)])


def _draw_trend(
    axes: Any, x: pd.Series, y: pd.Series, limits: tuple[float, float], colour: str, **line: Any
) -> None:
    edges = np.linspace(*limits, _N_BINS + 1)
    bins = y.groupby(pd.cut(x, edges), observed=False)
    low, median, high = (
        bins.quantile(share).where(bins.count() >= _FEWEST_IN_BIN) for share in (0.25, 0.5, 0.75)
    )
    centres = (edges[1:] + edges[:-1]) / 2
    if median.isna().all():  # Too few for any median.
        axes.plot(x, y, ".", color=colour, **line | {"ls": ""})
    else:
        axes.plot(centres, median, marker=".", color=colour, **line)
    axes.fill_between(centres, low, high, color=colour, alpha=0.15, lw=0)
    axes.set_xlim(limits)
