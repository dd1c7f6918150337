"""The figure of the model test."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure as Canvas

from prfmeg.report.legends import (
    shared_legend,
    side_by_side,
    subject_entries,
    subject_looks,
)
from prfmeg.report.style import ACCENT, CONTRAST, INK, panels
from prfmeg.stimulus.orientations import ORIENTATIONS

_ALONE = {"marker": "o", "color": ACCENT, "markersize": 4}


def orientations(tests: pd.DataFrame) -> Canvas:
    """What each orientation of the apertures explains, a panel a task."""
    by_task = tests.groupby("task", sort=False)
    subjects = set(tests.get("subject", ()))
    looks = subject_looks(subjects if len(subjects) > 1 else ())
    shifts = dict(zip(looks, side_by_side(len(looks), 0.6), strict=True))
    canvas, axes = panels(len(by_task), height_in=3.2 if looks else 2.4, sharey=True)
    places = np.arange(len(ORIENTATIONS))
    for ax, (task, rows) in zip(axes, by_task, strict=True):
        for _, row in rows.iterrows():
            explained = [row[f"explained_{name}"] for name in ORIENTATIONS]
            best = ORIENTATIONS.index(row["best_orientation"])
            subject = str(row.get("subject"))
            look, at = looks.get(subject, _ALONE), places + shifts.get(subject, 0)
            ax.plot(explained, at, ls="", **look)
            chosen = {"color": CONTRAST if best else INK, "fillstyle": "none", "markersize": 8}
            ax.plot(explained[best], at[best], "D", **chosen)
        ax.set_yticks(places, ORIENTATIONS)
        ax.set(title=task, xlabel="Share of the whitened data", ylim=(len(places) - 0.5, -0.5))
        ax.set_xlim(0, None)
    shared_legend(axes, subject_entries(looks))
    return canvas
