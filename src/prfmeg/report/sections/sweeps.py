"""The steady-state fit with rotated, scaled and shuffled pRFs."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator, NullFormatter

from prfmeg.derivatives import endings
from prfmeg.derivatives.ssvef import SWEEP_ENDINGS, read_fit
from prfmeg.report.parts import Figure, GroupView, Section, SubjectView, Table
from prfmeg.report.sections.ssvef import METHOD_TITLES
from prfmeg.report.style import ACCENT, CONTRAST, GREY, SERIES, panels
from prfmeg.report.topography import Layout
from prfmeg.ssvef.settings import SweepSettings
from prfmeg.ssvef.sweeps import STEP_COLUMNS, selections

_TITLE = "Rotated and scaled pRFs"
_SWEEP_TITLES = {"rotation": "Rotated", "scaling": "Scaled", "fixedpeak": "Scaled, same peak"}
_SELECTIONS = {
    "best5": ("5 best", SERIES[3]),
    "best10": ("10 best", SERIES[1]),
    "best15": ("15 best", SERIES[0]),
    "reliable": ("most reliable", SERIES[2]),
}
_EXPECTED = (
    "These are the paper's sweeps, with a free slope and phase for each sensor. If the pRFs are "
    "right, r² peaks at a rotation of 0°, but it can do so with mirrored apertures too. The peak "
    "over sizes lies too high, often near 2, because larger pRFs blur the model's other errors. "
    "Take the orientation and the scale from the model test."
)


def subject_sections(view: SubjectView) -> list[Section]:
    results, settings = view.results, view.config.sweeps
    if not results.has(endings.ROTATION_SWEEP):
        return []
    tables = {name: results.table(ending) for name, ending in SWEEP_ENDINGS.items()}
    layout = Layout.of(results.info(view.config.ssvef.task))
    canvas, axes = panels(6, columns=3, height_in=2.4, height_ratios=(3, 2))
    for curves, head, (name, table) in zip(axes[:3], axes[3:], tables.items(), strict=True):
        fit = read_fit(results.path(endings.SENSOR_FIT.format(sweep=name)))
        chosen = selections(fit.r2, fit.reliability, settings)
        table = table.sort_values(STEP_COLUMNS[name])
        layout.draw_head(head)
        for depth, (selection, (_, colour)) in enumerate(_SELECTIONS.items()):
            mean, error = table[f"r2_{selection}"], table[f"r2_{selection}_sem"]
            _curve(curves, table[STEP_COLUMNS[name]], mean, mean - error, mean + error, selection)
            ring = {"color": "none", "edgecolors": colour, "s": 60, "zorder": 11}
            style = ring if selection == "reliable" else {"color": colour, "zorder": 10 - depth}
            layout.mark(head, fit.channel[chosen[selection]], **style)
        _label(curves, name, _SWEEP_TITLES[name])
    axes[0].legend(fontsize=8)
    caption = (
        f"{_EXPECTED} Lines are means over the union of each step's best sensors, or over the most "
        "reliable, with their standard error. The heads show those sensors."
    )
    items: list[Figure | Table | str] = [
        Figure("sweeps", "Sweeps", caption, canvas),
        *_shuffles(results.table(endings.SHUFFLE_CONTROL).assign(subject=view.plan.subject)),
    ]
    return [Section(_TITLE, items, methods=_methods(settings))]


def group_sections(view: GroupView) -> list[Section]:
    results = view.results
    if not results.has(endings.GROUP_SWEEP.format(sweep="rotation")):
        return []
    tables = {name: results.table(endings.GROUP_SWEEP.format(sweep=name)) for name in STEP_COLUMNS}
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
    caption = f"{_EXPECTED} Lines and bands are means and 68% intervals over draws of subjects."
    items: list[Figure | Table | str] = [
        Figure("sweeps", "Sweeps", caption, canvas),
        *_shuffles(results.table(endings.SHUFFLE_CONTROL)),
    ]
    return [Section(_TITLE, items, methods=_methods(view.config.sweeps))]


def _curve(ax: Any, steps: Any, mean: Any, low: Any, high: Any, selection: str) -> None:
    label, colour = _SELECTIONS[selection]
    ax.fill_between(steps, low, high, color=colour, alpha=0.2, linewidth=0)
    ax.plot(steps, mean, "o-", color=colour, label=label, markersize=2.5, linewidth=1.2)


def _label(ax: Any, sweep: str, title: str) -> None:
    ax.axvline(0 if sweep == "rotation" else 1, color=GREY, linewidth=0.8, zorder=0)
    ax.set(title=title, ylabel="r²")
    if sweep == "rotation":
        ax.set_xlabel("Anticlockwise rotation (°)")
        ax.locator_params(axis="x", steps=[1, 1.5, 3, 4.5, 9, 10], nbins=5)
    else:
        ax.set(xlabel="Factor on size", xscale="log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())


def _shuffles(control: pd.DataFrame) -> list[Figure]:
    if not control["shuffle"].any():
        return []
    canvas, (ax,) = panels(height_in=min(1.2 + 0.3 * control["subject"].nunique(), 10))
    for place, (_, rows) in enumerate(control.groupby("subject")):
        intact, shuffled = rows["r2"].iloc[0], rows["r2"].iloc[1:]
        spread = place + np.linspace(-0.2, 0.2, len(shuffled))
        ax.plot(shuffled, spread, ".", color=ACCENT, markersize=3)
        ax.plot(intact, place, "D", color=CONTRAST)
    subjects = [f"sub-{label}" for label in sorted(control["subject"].unique())]
    ax.set_yticks(range(len(subjects)), subjects)
    ax.set(xlabel="r² of the best sensors", ylim=(len(subjects) - 0.5, -0.5))
    caption = (
        "The pRFs in their places (diamond) should beat the same pRFs dealt to random vertices "
        "(dots). Each is scored on its own best sensors."
    )
    return [Figure("shuffles", "pRFs shuffled over the cortex", caption, canvas)]


def _methods(settings: SweepSettings) -> str:
    sensors = {
        "model": f"the union of each step's {settings.n_sensors} best sensors",
        "reliability": f"the {settings.n_sensors} sensors with the highest split-half reliability",
    }
    rotations, scales = settings.rotations_deg, settings.scales
    return (
        f"The steady-state fit was repeated with the pRFs rotated about fixation by "
        f"{min(rotations):g}° to {max(rotations):g}° and with their sizes scaled by "
        f"{min(scales):g} to {max(scales):g}, and averaged over {sensors[settings.selection]}."
    )
