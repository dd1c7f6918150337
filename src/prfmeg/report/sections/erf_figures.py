"""Figures of the evoked fit, drawn from its tables."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure as Canvas

from prfmeg.report.legends import (
    legend,
    shared_labels,
    shared_legend,
    subject_entries,
    subject_looks,
)
from prfmeg.report.sections.sweeps_figures import step_axis
from prfmeg.report.style import ACCENT, CONTRAST, GREY, INK, area_colour, panels
from prfmeg.validity.verdict import CAUTION

_TIME = "Time from onset (ms)"
_EXPLAINED = "Variance explained (%)"
_CENTRED = {"ha": "center", "va": "center", "fontsize": "small"}
VALIDATIONS = {
    "sensor_type": "Held-out sensor type",
    "stimulus_group": "Held-out stimulus group",
    "areas_added": "{}, with areas added up to",
    "first_area_dropped": "Without {}",
}


def _time_axis(axis: Any, stimulus_ms: float) -> None:
    axis.axvspan(0, stimulus_ms, color="0.94", linewidth=0, zorder=0)
    axis.axhline(0, color=GREY, linewidth=0.5)
    axis.margins(x=0)


def _area_panels(courses: pd.DataFrame, stimulus_ms: float, label: str) -> tuple[Canvas, list]:
    """Return a canvas, and for each area its axis, name and rows."""
    areas = list(courses.groupby("area", sort=False))
    canvas, axes = panels(len(areas), columns=5, height_in=2.2, width_in=3.6)
    shared_labels(axes, _TIME, label)
    for axis, (area, _) in zip(axes, areas, strict=True):
        axis.set_title(area)
        _time_axis(axis, stimulus_ms)
    return canvas, [(axis, *area) for axis, area in zip(axes, areas, strict=True)]


def variance_courses(courses: pd.DataFrame, latency: pd.DataFrame, stimulus_ms: float) -> Canvas:
    """Each area's variance explained, with its quartiles below (the paper's Figure 3A)."""
    canvas, areas = _area_panels(courses, stimulus_ms, _EXPLAINED)
    quartiles = latency.set_index("area")[["t25_ms", "t50_ms", "t75_ms"]]
    for axis, area, rows in areas:
        axis.plot(rows["time_ms"], 100 * rows["variance_explained"], color=area_colour(area))
        axis.plot(rows["time_ms"], 100 * rows["unique_variance"], color=INK, linewidth=0.6)
        low, high = axis.get_ylim()
        first, middle, last = quartiles.loc[area]
        # The middle has a line of its own, since all three can lie within a few milliseconds.
        bar, tip = low - np.array([0.03, 0.11]) * (high - low)
        axis.plot([first, last], [bar, bar], color=INK, linewidth=3, solid_capstyle="butt")
        axis.plot(middle, tip, "^", color=INK, markersize=4)
    return canvas


def weight_courses(
    courses: pd.DataFrame, latency: pd.DataFrame, alpha: float, stimulus_ms: float
) -> Canvas:
    """Each area's signed weight, with its uncertainty and its significant times."""
    largest = courses["weight"].abs().max()
    canvas, areas = _area_panels(courses, stimulus_ms, "Weight (share of the largest)")
    for axis, area, rows in areas:
        time, weight, colour = rows["time_ms"], rows["weight"] / largest, area_colour(area)
        error = 1.96 * np.hypot(rows["weight_se"], rows["weight_margin"]) / largest
        axis.fill_between(time, weight - error, weight + error, color=colour, alpha=0.25, lw=0)
        axis.plot(time, weight, color=colour, linewidth=1)
        axis.plot(time, weight.where(rows["p_corrected"] <= alpha), ".-", color=INK, markersize=2)
        axis.axvline(
            latency.set_index("area").loc[area, f"{_measure(latency)}_ms"], color=INK, linestyle=":"
        )
    return canvas


def _measure(table: pd.DataFrame) -> str:
    """Results of release 0.1 have only the main lobe's latency."""
    return "first_peak" if "first_peak_ms" in table else "latency"


def _area_axis(axis: Any, areas: pd.Series, title: str, label: str) -> None:
    axis.set_yticks(range(len(areas)), areas)
    axis.set(ylim=(len(areas) - 0.5, -0.5), title=title, xlabel=label)


def latencies(
    table: pd.DataFrame, subjects: pd.DataFrame | None = None, with_quartiles: bool = True
) -> Canvas:
    """Both kinds of latency, and the peak variance explained (the paper's Figures 3B and 2B)."""
    held_out = with_quartiles and table["t50_ms"].notna().any()
    canvas, (ours, *others) = panels(
        3 if held_out else 1, height_in=1.4 + (0.22 if subjects is None else 0.32) * len(table)
    )
    row, colours = np.arange(len(table)), [area_colour(area) for area in table["area"]]
    name = _measure(table)
    ours.hlines(row, table[f"{name}_low_ms"], table[f"{name}_high_ms"], colors=colours)
    doubted = table.filter(["verdict"]).eq(CAUTION).any(axis=1).to_numpy()
    faces = np.where(doubted[:, None], 1, to_rgba_array(colours))
    ours.scatter(table[f"{name}_ms"], row, facecolors=faces, edgecolors=colours, zorder=3)
    lacking = table[f"{name}_ms"].isna().to_numpy()
    for place in row[lacking]:
        across = ours.get_yaxis_transform()
        ours.text(0.5, place, "not significant", color=GREY, transform=across, **_CENTRED)
    _area_axis(
        ours, table["area"], f"{name.replace('_', ' ').capitalize()}, with 95% interval", _TIME
    )
    if held_out:
        papers, peaks = others
        papers.hlines(row, table["t25_ms"], table["t75_ms"], colors=colours)
        faces = np.where(lacking[:, None], 1, to_rgba_array(colours))
        papers.scatter(table["t50_ms"], row, facecolors=faces, edgecolors=colours, zorder=3)
        papers.plot(table["control_t50_ms"], row, "x", color=INK, zorder=4)
        papers.sharex(ours)
        peaks.barh(
            row,
            100 * table["peak_variance_explained"],
            0.8 if subjects is None else 0.4,
            color=colours,
        )
        _area_axis(papers, table["area"], "Cumulative quartiles; control (x)", _TIME)
        _area_axis(peaks, table["area"], "Peak of each area", _EXPLAINED)
    if subjects is not None:
        looks = subject_looks(subjects["subject"])
        for subject, own in subjects[subjects["area"].isin(table["area"])].groupby("subject"):
            below = pd.Index(table["area"]).get_indexer(own["area"]) + 0.33
            values = own[f"{name}_ms"], own["t50_ms"], 100 * own["peak_variance_explained"]
            for axis, value in zip([ours, *others], values, strict=False):
                axis.plot(value, below, ls="", **looks[str(subject)])
        shared_legend([ours, *others], subject_entries(looks))
    return canvas


def match(model: pd.DataFrame, courses: pd.DataFrame) -> Canvas:
    """For averages: the whole model's fitted variance, and each area's whitened cosine."""
    canvas, (whole, areas) = panels(2, columns=2)
    whole.plot(model["time_ms"], 100 * model["variance_explained"], color=INK)
    whole.set(title="All areas together, not held out", ylabel=_EXPLAINED)
    for area, curve in courses.groupby("area", sort=False):
        areas.plot(curve["time_ms"], curve["cosine"], color=area_colour(area), label=area, lw=1)
    legend(areas, fontsize="x-small", ncols=2, handlelength=1, columnspacing=0.8)
    areas.set(title="Each area alone", ylabel="Whitened cosine")
    for axis in whole, areas:
        _time_axis(axis, 0)
        axis.set_xlabel(_TIME)
    return canvas


def model_fit(
    model: pd.DataFrame, courses: pd.DataFrame, refits: pd.DataFrame, stimulus_ms: float
) -> Canvas:
    """The whole model, all areas on one scale (the paper's Figure 2A), and the ridge fraction."""
    canvas, (whole, areas, fraction) = panels(3)
    whole.plot(model["time_ms"], 100 * model["noise_ceiling"], color=GREY, label="Noise ceiling")
    whole.plot(model["time_ms"], 100 * model["variance_explained"], label="New trials")
    if len(unseen := refits[refits["test"] == "stimulus_left_out"]):
        whole.plot(unseen["time_ms"], 100 * unseen["variance_explained"], "--", label="New stimuli")
    whole.set(title="All areas together", ylabel=_EXPLAINED)
    whole.legend(fontsize="small")
    _lines_by_area(areas, courses.rename(columns={"area": "name"}))
    areas.set(title="Each area", ylabel=_EXPLAINED)
    fraction.plot(model["time_ms"], model["fraction"], color=INK)
    fraction.set(title="Chosen ridge fraction", ylabel="Fraction", ylim=(0, 1.05))
    for axis in whole, areas, fraction:
        _time_axis(axis, stimulus_ms)
        axis.set_xlabel(_TIME)
    return canvas


def _lines_by_area(axis: Any, rows: pd.DataFrame) -> None:
    for area, curve in rows.groupby("name", sort=False):
        explained = 100 * curve["variance_explained"]
        axis.plot(curve["time_ms"], explained, color=area_colour(area), label=area, linewidth=1)
    legend(axis, fontsize="x-small", ncols=2, handlelength=1, columnspacing=0.8)


def validations(refits: pd.DataFrame, first_area: str, stimulus_ms: float) -> Canvas | None:
    """The refits that applied (the paper's Figures 1B to 1D and S2)."""
    tests = [test for test in VALIDATIONS if (refits["test"] == test).any()]
    if not tests:
        return None
    canvas, axes = panels(len(tests), columns=2 if len(tests) == 4 else 3, height_in=2.5)
    for axis, test in zip(axes, tests, strict=True):
        rows = refits[refits["test"] == test].astype({"name": str})
        if test in ("areas_added", "first_area_dropped"):
            _lines_by_area(axis, rows)
        else:
            for name, curve in rows.groupby("name", sort=False):
                axis.plot(curve["time_ms"], 100 * curve["variance_explained"], label=name)
            legend(axis, fontsize="small")
        _time_axis(axis, stimulus_ms)
        axis.set(title=VALIDATIONS[test].format(first_area), xlabel=_TIME, ylabel=_EXPLAINED)
    return canvas


def _matrix(axis: Any, values: pd.DataFrame, limit: float) -> Any:
    colours = colormaps["RdBu_r"].with_extremes(bad="0.85")
    axis.set_xticks(range(values.shape[1]), values.columns, rotation=90)
    axis.set_yticks(range(values.shape[0]), values.index)
    return axis.imshow(values.to_numpy(dtype=float), cmap=colours, vmin=-limit, vmax=limit)


def crosstalk(table: pd.DataFrame) -> Canvas:
    """Correlations between predictors, and what each source area gives to each target."""
    titles = {
        "correlation": "Correlation of predictors",
        "crosstalk": "Cross-talk of the ridge fit",
        "crosstalk_if_omitted": "If the model lacks the source",
    }
    areas = table["source_area"].unique()
    canvas, axes = panels(3, height_in=3.3)
    for axis, (column, title) in zip(axes, titles.items(), strict=True):
        values = table.pivot(index="source_area", columns="target_area", values=column).loc[
            areas, areas
        ]
        image = _matrix(axis, values, 1)
        axis.set(title=title, xlabel="Target", ylabel="Source")
    axes[0].figure.colorbar(image, ax=axes, label="Correlation or share", shrink=0.8)
    return canvas


def differences(pairs: pd.DataFrame, areas: pd.Series) -> Canvas:
    """Differences in latency, with a star where the interval excludes 0."""
    rows, columns = (areas[areas.isin(pairs[side])] for side in ("first_area", "second_area"))
    values = pairs.pivot(index="first_area", columns="second_area", values="difference_ms").loc[
        rows, columns
    ]
    limit = max(pairs["difference_ms"].abs().max(), 1)
    canvas, (axis,) = panels(1, height_in=3.8)
    axis.figure.colorbar(_matrix(axis, values, limit), label="Column less row (ms)", shrink=0.8)
    for pair in pairs.itertuples():
        star = "*" if pair.difference_low_ms > 0 or pair.difference_high_ms < 0 else ""
        axis.text(
            values.columns.get_loc(pair.second_area),
            values.index.get_loc(pair.first_area),
            f"{round(pair.difference_ms)}{star}",
            color="white" if abs(pair.difference_ms) > 0.6 * limit else INK,
            **_CENTRED,
        )
    return canvas


def sweeps(rotation: pd.DataFrame, scaling: pd.DataFrame) -> Canvas:
    """Variance explained over steps and time, and over steps at the model's best time."""
    canvas, axes = panels(4, columns=2, height_in=2.5)
    for (image, profile), table, column, sweep, unaltered in (
        (axes[::2], rotation, "rotation_deg", "rotation", 0),
        (axes[1::2], scaling, "scale", "scaling", 1),
    ):
        grid = 100 * table.pivot_table("variance_explained", index=column, columns="time_ms")
        times, steps = _edges(grid.columns.to_numpy()), grid.index.to_numpy()
        rows = _edges(steps) if sweep == "rotation" else np.exp(_edges(np.log(steps)))
        mesh = image.pcolormesh(times, rows, grid, vmin=0, rasterized=True)
        image.axhline(unaltered, color="white", linestyle=":", linewidth=0.8)
        image.set_xlabel(_TIME)
        step_axis(image.yaxis, sweep)
        image.figure.colorbar(mesh, label=_EXPLAINED)
        best_ms = grid.mean().idxmax()
        profile.plot(steps, grid[best_ms], "o-", color=ACCENT, markersize=3)
        profile.axvline(unaltered, color=CONTRAST, linestyle=":")
        profile.set(ylabel=_EXPLAINED, title=f"At {best_ms:.0f} ms")
        step_axis(profile.xaxis, sweep)
    return canvas


def _edges(centres: np.ndarray) -> np.ndarray:
    """Return the borders of cells about these centres, which need not be evenly spaced."""
    gaps = np.diff(centres) if len(centres) > 1 else np.ones(1)
    return np.append(
        centres - np.append(gaps[0], gaps)[: len(centres)] / 2, centres[-1] + gaps[-1] / 2
    )


def group_courses(courses: pd.DataFrame, column: str = "variance_explained") -> Canvas:
    """Each area's variance explained or unique variance, a line a subject, marked at its peak."""
    label = _EXPLAINED if column == "variance_explained" else "Unique variance (%)"
    canvas, areas = _area_panels(courses, 0, label)
    looks = subject_looks(courses["subject"])
    for axis, _, rows in areas:
        for subject, curve in rows.groupby("subject"):
            peak = {"markevery": [int(curve[column].fillna(-np.inf).argmax())], "linewidth": 0.8}
            axis.plot(curve["time_ms"], 100 * curve[column], **peak, **looks[str(subject)])
    shared_legend([axis for axis, _, _ in areas], subject_entries(looks))
    return canvas
