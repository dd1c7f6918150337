"""Figures of what was removed from the recordings."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure as Canvas

from prfmeg.report.style import GREY, INK, panels
from prfmeg.sensor_kinds import KINDS


def movement(moved: Mapping[str, Any]) -> Canvas:
    """How far the head lay from where the gain has it, a line a run."""
    canvas, (ax,) = panels(1)
    for run in moved.values():
        ax.plot(run["time_s"], run["distance_mm"], color=INK, linewidth=1, drawstyle="steps-post")
    ax.set(xlabel="Time in the run (s)", ylabel="Distance (mm)", ylim=(0, None))
    return canvas


def before_and_after(changes: pd.DataFrame, is_hum: bool) -> Canvas:
    """An artefact's average, or the spectrum, in each type of sensor."""
    canvas, axes = panels(changes["type"].nunique())
    for ax, (name, rows) in zip(axes, changes.groupby("type"), strict=True):
        kind = KINDS[str(name)]
        for column, colour in ("before", GREY), ("after", INK):
            ax.plot(
                rows["at"], kind.per_si * rows[column], color=colour, label=column, linewidth=1.2
            )
        ax.set(title=kind.label.capitalize(), xlabel="Time from the peak (s)", ylabel=kind.unit)
        if is_hum:
            ax.set(xlabel="Frequency (Hz)", ylabel=f"{kind.unit} per root hertz", yscale="log")
        ax.legend()
    return canvas
