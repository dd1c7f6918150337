"""Figures of the steady-state fit with rotated, scaled and shuffled pRFs."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from prfmeg.report.sections.ssvef_figures import METHOD_TITLES
from prfmeg.report.style import ACCENT, CONTRAST, GREY, SERIES, panels
from prfmeg.report.topography import Layout
from prfmeg.ssvef.settings import SweepSettings
from prfmeg.ssvef.sweeps import STEP_COLUMNS, selections

_SWEEP_TITLES = {"rotation": "Rotated", "scaling": "Scaled", "fixedpeak": "Scaled, same peak"}
_SELECTIONS = {
    "best5": ("5 best", SERIES[3]),
    "best10": ("10 best", SERIES[1]),
    "best15": ("15 best", SERIES[0]),
    "reliable": ("most reliable", SERIES[2]),
}


def of_subject(
    tables: Mapping[str, pd.DataFrame], fits: Iterable[Any], layout: Layout, settings: SweepSettings
) -> Canvas:
    """Each sweep's r² in each selection of sensors, and below it those sensors."""
    canvas, axes = panels(6, columns=3, height_in=2.4, height_ratios=(3, 2))
    for curves, head, (name, table), fit in zip(
        axes[:3], axes[3:], tables.items(), fits, strict=True
    ):
        chosen = selections(fit.r2, fit.reliability, settings)
        _draw_sweep(curves, table, name)
        layout.draw_head(head)
        for depth, (selection, (_, colour)) in enumerate(_SELECTIONS.items()):
            ring = {"color": "none", "edgecolors": colour, "s": 60, "zorder": 11}
            style = ring if selection == "reliable" else {"color": colour, "zorder": 10 - depth}
            layout.mark(head, fit.channel[chosen[selection]], **style)
    axes[0].legend(fontsize=8)
    return canvas


def of_group(tables: Mapping[str, pd.DataFrame]) -> Canvas:
    """Each sweep's r², by both ways of averaging."""
    canvas, axes = panels(6, columns=3)
    for ax, (method, name) in zip(
        axes, ((m, n) for m in METHOD_TITLES for n in tables), strict=True
    ):
        table = tables[name][tables[name]["method"] == method].sort_values(STEP_COLUMNS[name])
        for selection in _SELECTIONS:
            rows = table[table["selection"] == selection]
            steps = rows[STEP_COLUMNS[name]]
            mean = rows["r2_bootstrap"].fillna(rows["r2"])
            _curve(ax, steps, mean, rows["r2_low"], rows["r2_high"], selection)
        _label(ax, name, f"{METHOD_TITLES[method]}: {_SWEEP_TITLES[name].lower()}")
    axes[0].legend(fontsize=8)
    return canvas


def one_sweep(table: pd.DataFrame, sweep: str) -> Canvas:
    """One sweep's r² in each selection of sensors."""
    canvas, (curves,) = panels(height_in=3.2)
    _draw_sweep(curves, table, sweep)
    curves.legend(fontsize=8)
    return canvas


def _draw_sweep(ax: Any, table: pd.DataFrame, sweep: str) -> None:
    table = table.sort_values(STEP_COLUMNS[sweep])
    for selection in _SELECTIONS:
        mean, error = table[f"r2_{selection}"], table[f"r2_{selection}_sem"]
        _curve(ax, table[STEP_COLUMNS[sweep]], mean, mean - error, mean + error, selection)
    _label(ax, sweep, _SWEEP_TITLES[sweep])


def shuffles(control: pd.DataFrame) -> Canvas:
    """Each subject's r² with the pRFs in their places and shuffled."""
    canvas, (ax,) = panels(height_in=1.2 + 0.22 * control["subject"].nunique())
    for place, (_, rows) in enumerate(control.groupby("subject")):
        intact, shuffled = rows["r2"].iloc[0], rows["r2"].iloc[1:]
        spread = place + np.linspace(-0.2, 0.2, len(shuffled))
        ax.plot(shuffled, spread, ".", color=ACCENT, markersize=3)
        ax.plot(intact, place, "D", color=CONTRAST)
    subjects = [f"sub-{label}" for label in sorted(control["subject"].unique())]
    ax.set_yticks(range(len(subjects)), subjects)
    ax.set(xlabel="r² of the best sensors", ylim=(len(subjects) - 0.5, -0.5))
    return canvas


def _curve(ax: Any, steps: Any, mean: Any, low: Any, high: Any, selection: str) -> None:
    label, colour = _SELECTIONS[selection]
    ax.fill_between(steps, low, high, color=colour, alpha=0.2, linewidth=0)
    ax.plot(steps, mean, "o-", color=colour, label=label, markersize=2.5, linewidth=1.2)


def _label(ax: Any, sweep: str, title: str) -> None:
    ax.axvline(0 if sweep == "rotation" else 1, color=GREY, linewidth=0.8, zorder=0)
    ax.set(title=title, ylabel="r²")
    step_axis(ax.xaxis, sweep)


def step_axis(axis: Any, sweep: str) -> None:
    """Give an x or y axis the label, scale and ticks of a sweep's steps."""
    if sweep == "rotation":
        axis.set_label_text("Anticlockwise rotation (°)")
        axis.set_major_locator(MaxNLocator(5, steps=[1, 1.5, 3, 4.5, 9, 10]))
    else:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})
        axis.set_label_text("Factor on size")
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
