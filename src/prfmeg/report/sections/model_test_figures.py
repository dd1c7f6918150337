"""The figure of the model test."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure as Canvas

from prfmeg.report.style import ACCENT, CONTRAST, GREY, panels
from prfmeg.stimulus.orientations import ORIENTATIONS


def orientations(tests: pd.DataFrame) -> Canvas:
    """What each orientation of the apertures explains, a panel a task."""
    by_task = tests.groupby("task", sort=False)
    canvas, axes = panels(len(by_task), height_in=2.4, sharey=True)
    places = np.arange(len(ORIENTATIONS))
    for ax, (task, rows) in zip(axes, by_task, strict=True):
        for _, row in rows.iterrows():
            explained = [row[f"explained_{name}"] for name in ORIENTATIONS]
            best = ORIENTATIONS.index(row["best_orientation"])
            ax.plot(explained, places, "o", color=GREY, markersize=4)
            ax.plot(explained[best], best, "D", color=CONTRAST if best else ACCENT)
        ax.set_yticks(places, ORIENTATIONS)
        ax.set(title=task, xlabel="Share of the whitened data", ylim=(len(places) - 0.5, -0.5))
        ax.set_xlim(0, None)
    return canvas
