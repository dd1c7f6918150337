"""Tables and figures of differences with their intervals, a row an area and measure."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from prfmeg.groups.values import DETAILS
from prfmeg.report.legends import (
    shared_labels,
    shared_legend,
    subject_entries,
    subject_looks,
)
from prfmeg.report.style import GREY, SERIES, panels

ALPHA = 0.05
_MOST_PANELS, _MOST_NAMED = 16, 2
_UNITS = {"_deg": "°", "_percent": "%", "_ms": "ms", "_rad": "rad", "_mm2": "mm²", "_s": "s"}
_HEADINGS = {
    "area": "Area",
    "measure": "Measure",
    "first": "First",
    "second": "Second",
    "n_first": "n first",
    "n_second": "n second",
    "mean_first": "Mean first",
    "mean_second": "Mean second",
    "difference": "Difference",
    "low": "From",
    "high": "To",
    "p_corrected": "Corrected p",
    "verdict": "Verdict",
}


def measure_titles(table: pd.DataFrame) -> pd.Series:
    """Return each row's measure in words, with its unit and any model, signal or levels."""

    def title(measure: str, *details: object) -> str:
        ending = next((ending for ending in _UNITS if measure.endswith(ending)), "")
        words = measure.removesuffix(ending).replace("_", " ").replace("r2", "r²")
        words += f" ({_UNITS[ending]})" if ending else ""
        return ", ".join([words, *(detail for detail in details if isinstance(detail, str))])

    rows = table.filter(["measure", *DETAILS]).itertuples(index=False)
    return pd.Series([title(*row) for row in rows], table.index, object)


def findings(table: pd.DataFrame) -> pd.DataFrame:
    """Return the significant rows, the surest first."""
    return table[table["p_corrected"] < ALPHA].sort_values("p_corrected", kind="stable")


def headed(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows as the reader should see them."""
    rows = table.assign(measure=measure_titles(table)).filter(list(_HEADINGS))
    return rows.rename(columns=_HEADINGS)


def headline(table: pd.DataFrame) -> str:
    """Say in one line what differs."""
    found, n_tests = findings(table), table["p_corrected"].count()
    if not n_tests:
        return "nothing could be tested"
    if found.empty:
        return f"none of {n_tests} differences is significant"
    named = [
        f"{row.area} {title} {row.difference:+.3g}"
        for row, title in zip(found.itertuples(), measure_titles(found), strict=True)
    ]
    return f"{len(found)} of {n_tests} differ, such as {'; '.join(named[:_MOST_NAMED])}"


def notes_of(table: pd.DataFrame) -> pd.DataFrame:
    """Return each note once, with the areas that it concerns."""
    areas = table.dropna(subset="note").groupby("note", sort=False)["area"].unique()
    return pd.DataFrame({"Areas": [", ".join(own) for own in areas], "Note": areas.index})


def draw_differences(table: pd.DataFrame, subjects: pd.DataFrame | None = None) -> Canvas | None:
    """Draw a panel for each measure, and a colour for each pair. `subjects` add their own rows."""
    table = table.dropna(subset="difference")
    if table.empty:
        return None
    areas = list(table["area"].unique())
    pairs = list(dict.fromkeys(zip(table["first"], table["second"], strict=True)))
    by_measure = list(table.groupby(measure_titles(table), sort=False))[:_MOST_PANELS]
    height_in = 0.9 + (0.17 if subjects is None else 0.26) * len(areas) * max(len(pairs) / 2, 1)
    canvas, axes = panels(len(by_measure), height_in=height_in, sharey=True)
    handles = {}
    looks = subject_looks(subjects.get("subject", ())) if subjects is not None else {}
    for panel, (title, rows) in zip(axes, by_measure, strict=True):
        panel.axvline(0, color=GREY, linewidth=0.8)
        for k, (first, second) in enumerate(pairs):
            own = rows[(rows["first"] == first) & (rows["second"] == second)]
            colour, offset = SERIES[k % len(SERIES)], 0.7 * ((k + 0.5) / len(pairs) - 0.5)
            if subjects is not None:
                each = subjects.merge(own[["area", "measure", "first", "second"]])
                below = offset + 0.35 / len(pairs)
                for subject, look in looks.items():
                    one = each[each["subject"].astype(str) == subject]
                    height = one["area"].map(areas.index) + below
                    panel.plot(one["difference"], height, ls="", **look)
            height = own["area"].map(areas.index) + offset
            fills = np.where(own["p_corrected"] < ALPHA, colour, "white")
            lines = panel.hlines(height, own["low"], own["high"], color=colour)
            panel.scatter(own["difference"], height, 22, fills, edgecolors=colour, zorder=3)
            handles[f"{second} less {first}"] = lines
        panel.set_title(str(title).replace(", ", ",\n", 1))
        panel.set_yticks(range(len(areas)), areas)
        panel.set_ylim(len(areas) - 0.5, -0.5)
        _keep_in_view(panel, rows)
    shared_legend(axes, handles | subject_entries(looks))
    return canvas


def draw_levels(
    levels: Mapping[str, pd.DataFrame], areas: Sequence[str], differing: pd.DataFrame
) -> Canvas:
    """Draw each level's evoked weights in these areas, and mark the times in `differing`."""
    canvas, axes = panels(len(areas), height_in=2.4)
    for panel, area in zip(axes, areas, strict=True):
        for level, courses in levels.items():
            own = courses[courses["area"] == area]
            (line,) = panel.plot(own["time_ms"], own["weight"], label=level)
            bounds = (own["weight"] + sign * own["weight_se"] for sign in (-1, 1))
            panel.fill_between(own["time_ms"], *bounds, color=line.get_color(), alpha=0.2, lw=0)
        times_ms = differing["time_ms"][differing["area"] == area]
        panel.plot(times_ms, 0 * times_ms + 0.03, "ks", ms=2, transform=panel.get_xaxis_transform())
        panel.axhline(0, color=GREY, linewidth=0.8)
        panel.set(title=area, yticks=[0])
    shared_labels(axes, "Time from onset (ms)", "Weight")
    shared_legend(axes)
    return canvas


def _keep_in_view(panel: Axes, rows: pd.DataFrame) -> None:
    """Cut off the widest intervals, which would hide all others."""
    usual = (rows["high"] - rows["low"]).fillna(0).median()
    if reach := 1.2 * rows["difference"].abs().max() + 2 * usual:
        low, high = panel.get_xlim()
        panel.set_xlim(max(low, -reach), min(high, reach))
