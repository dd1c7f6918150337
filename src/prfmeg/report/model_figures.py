"""pRF models against each other, unit by unit (Figures 4A and S5 of Klink et al. 2021)."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure as Canvas
from matplotlib.ticker import NullFormatter

from prfmeg.prf.comparison import held_out_scores
from prfmeg.report.legends import legend
from prfmeg.report.style import ACCENT, CONTRAST, GREY, panels

_EDGES = np.linspace(0, 1, 101)


def accuracy(scores: pd.DataFrame) -> Canvas:
    """Count the units in bins of 0.01 of two models' r², for each pair of columns of `scores`."""
    pairs, shown = list(combinations(scores, 2)), scores.dropna().clip(0, 1)
    counts = [np.histogram2d(shown[y], shown[x], [_EDGES] * 2)[0] for x, y in pairs]
    scale = LogNorm(1, max(np.max(counts), 10))
    canvas, axes = panels(len(pairs), columns=3, height_in=3.0, width_in=4.2)
    for panel, (x, y), count in zip(axes, pairs, counts, strict=True):
        look = {"origin": "lower", "extent": (0, 1, 0, 1), "interpolation": "nearest"}
        image = panel.imshow(np.ma.masked_equal(count, 0), "viridis", scale, **look)
        panel.plot([0, 1], [0, 1], color=GREY, lw=0.6)
        panel.set(xlim=(-0.02, 1), ylim=(-0.02, 1))  # Or the axes would cover the first bins.
        panel.set(xlabel=f"Held-out r², {x}", ylabel=f"Held-out r², {y}")
    bar = axes[0].figure.colorbar(image, ax=axes, label="Vertices", format="{x:g}", shrink=0.8)
    bar.minorformatter = NullFormatter()
    return canvas


def surround_advantage(tables: Mapping[str, pd.DataFrame], min_r2: float) -> pd.Series:
    """Return the held-out r² of `dog` less that of `gaussian`, where both reach `min_r2`."""
    scores = held_out_scores({name: tables[name] for name in ("gaussian", "dog")})
    return (scores["dog"] - scores["gaussian"]).where((scores >= min_r2).all(axis=1))


def surround(gaussian: pd.DataFrame, advantage: pd.Series) -> Canvas:
    """Show how much a surround adds to each unit's fit, against its eccentricity."""
    canvas, (panel,) = panels(height_in=3.2)
    eccentricity = gaussian["eccentricity"].to_numpy()
    for name, colour, chosen in (
        ("dog", CONTRAST, advantage > 0),
        ("gaussian", ACCENT, advantage <= 0),
    ):
        label = f"{name} is better ({chosen.sum():,})"
        dots = {"s": 6, "lw": 0, "alpha": 0.6, "rasterized": True}
        panel.scatter(eccentricity[chosen], advantage[chosen], color=colour, label=label, **dots)
    panel.axhline(0, color=GREY, lw=0.8)
    panel.set(xlabel="Eccentricity of the Gaussian (°)", ylabel="Held-out r², dog less gaussian")
    legend(panel, markerscale=2, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    return canvas
