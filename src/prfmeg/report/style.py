"""One look for every figure. Colours can be told apart with any kind of colour blindness."""

import zlib
from typing import Any

import matplotlib
import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure as Canvas
from matplotlib.rcsetup import cycler

PAGE_WIDTH_IN = 10.0
INK, GREY, ACCENT, CONTRAST = "#222222", "#999999", "#0072B2", "#D55E00"
SERIES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
"""For models, signals and other series that are not areas (Okabe and Ito)."""

# Round from the left meridian. Like Crameri's romaO, it varies in lightness and from red to blue.
_ANGLE_STOPS = "#733957 #8b4433 #aa752f #cfbc66 #cbe1b3 #8dcecf #5393bf #5c538b #733957"
ANGLE_COLOURS = LinearSegmentedColormap.from_list("polar_angle", _ANGLE_STOPS.split())

# Paul Tol's muted scheme, and a grey.
_AREA_COLOURS = {
    "V1": "#332288",
    "V2": "#88CCEE",
    "V3": "#44AA99",
    "V3ab": "#117733",
    "hV4": "#999933",
    "LO": "#DDCC77",
    "VO": "#CC6677",
    "TO": "#882255",
    "pIPS": "#AA4499",
    "aIPS": "#777777",
}

matplotlib.rcParams.update(
    {
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.prop_cycle": cycler(color=SERIES),
        "legend.frameon": False,
    }
)


def area_colour(area: str) -> str:
    """Return the colour that an area has in every figure."""
    palette = list(_AREA_COLOURS.values())
    return _AREA_COLOURS.get(area, palette[zlib.crc32(area.encode()) % len(palette)])


def panels(
    n_panels: int = 1, *, columns: int = 4, height_in: float = 2.8, **options: Any
) -> tuple[Canvas, list[Any]]:
    """Return a canvas of at most the page's width and its axes. `options` go to `subplots`."""
    columns = max(min(columns, n_panels), 1)
    rows = max(-(-n_panels // columns), 1)
    size = (min(PAGE_WIDTH_IN, 5.0 * columns), height_in * rows)
    canvas = Canvas(figsize=size, layout="constrained")
    axes = list(np.ravel(canvas.subplots(rows, columns, squeeze=False, **options)))
    for spare in axes[n_panels:]:
        spare.set_axis_off()
    return canvas, axes[:n_panels]
