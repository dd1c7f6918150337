"""The figure of a plan."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter, ScalarFormatter

from prfmeg.planning.result import ExperimentPlan
from prfmeg.planning.wording import ENOUGH_CHANCE
from prfmeg.report.canvas import PrintCanvas
from prfmeg.report.legends import entries, legend
from prfmeg.report.style import CONTRAST, GREY, PAGE_WIDTH_IN, area_colour, use_style

_COLUMNS, _CURVES_IN, _ROW_IN = 9, 3.6, 1.25


def plan_figure(plan: ExperimentPlan) -> Figure:
    """Draw each area's chance and spread against the trials, the cross-talk and the apertures."""
    n_rows = -(-len(plan.apertures) // _COLUMNS)
    heights = [_CURVES_IN, _ROW_IN * n_rows + 0.3]
    use_style()
    canvas = PrintCanvas(figsize=(PAGE_WIDTH_IN, sum(heights)), layout="constrained")
    above, below = np.ravel(canvas.subfigures(2, 1, squeeze=False, height_ratios=heights))
    chance, spread, leaks = above.subplots(1, 3)
    _curves(chance, plan, "chance_found", ENOUGH_CHANCE)
    chance.set(title="How often it is found", ylabel="Subjects", ylim=(0, 1.03))
    chance.yaxis.set_major_formatter(PercentFormatter(1))
    _curves(spread, plan, "spread_ms", plan.settings.goal_ms)
    spread.set(title="How well it is then timed", ylabel="Spread of the first peak (ms)")
    spread.set_yscale("log")
    spread.yaxis.set_minor_locator(NullLocator())
    low, high = spread.get_ylim()
    ticks = [tick for tick in (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100) if low <= tick <= high]
    spread.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    named = entries(chance)
    legend(above, named, loc="outside lower center", ncols=min(len(named), 10))
    _crosstalk(leaks, plan)
    _apertures(below, plan, n_rows)
    return canvas


def _curves(axes: Any, plan: ExperimentPlan, column: str, goal: float) -> None:
    for name, rows in plan.precision.groupby("area", sort=False):
        width = 2.4 if name in plan.areas else 0.9
        style = {"color": area_colour(str(name)), "lw": width, "ms": 2 * width}
        axes.plot(rows["n_trials"], rows[column], "o-", label=name, **style)
    axes.axhline(goal, color=GREY, ls=":")
    axes.set(xscale="log", xlabel="Trials of each aperture", xticks=plan.settings.trial_counts)
    axes.xaxis.set_major_formatter(ScalarFormatter())
    axes.xaxis.set_minor_locator(NullLocator())


def _crosstalk(axes: Any, plan: ExperimentPlan) -> None:
    n_trials, areas = plan.settings.middle_count, plan.precision["area"].unique()
    pairs = plan.crosstalk[plan.crosstalk["n_trials"] == n_trials]
    matrix = pairs.pivot_table("crosstalk", "target_area", "source_area")
    image = axes.imshow(matrix.reindex(index=areas, columns=areas), cmap="Blues", vmin=0, vmax=0.5)
    axes.set_xticks(range(len(areas)), areas, rotation=90)
    axes.set_yticks(range(len(areas)), areas)
    axes.set(title=f"Cross-talk at {n_trials} trials", xlabel="From", ylabel="Into")
    bar = {"extend": "max", "shrink": 0.8, "format": PercentFormatter(1)}
    axes.figure.colorbar(image, ax=axes, label="Share that leaks", **bar)


def _apertures(part: Any, plan: ExperimentPlan, n_rows: int) -> None:
    part.suptitle("The apertures, with their numbers among the candidates", fontsize=10)
    panels = np.ravel(part.subplots(n_rows, _COLUMNS))
    for panel in panels:
        panel.set_axis_off()
    shown = zip(panels, plan.stimulus.apertures, plan.apertures["candidate"], strict=False)
    for panel, aperture, number in shown:
        panel.imshow(aperture, cmap="Greys", vmin=-0.15, vmax=1.1)
        panel.plot(*(np.array(aperture.shape[::-1]) - 1) / 2, "+", color=CONTRAST, ms=4)
        panel.set_title(str(number), fontsize=8, pad=2)
