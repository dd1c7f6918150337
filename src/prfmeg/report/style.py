"""One look for every figure. Colours can be told apart with any kind of colour blindness."""

import zlib
from typing import Any

import matplotlib
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure as Canvas
from matplotlib.rcsetup import cycler

from prfmeg.report.canvas import canvas_with_axes

PAGE_WIDTH_IN = 10.0
INK, GREY, ACCENT, CONTRAST = "#222222", "#999999", "#0072B2", "#D55E00"
SERIES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
"""For models, signals and other series that are not areas (Okabe and Ito)."""

# Round from the left meridian. Like Crameri's romaO, it varies in lightness and from red to blue.
_ANGLE_STOPS = "#733957 #8b4433 #aa752f #cfbc66 #cbe1b3 #8dcecf #5393bf #5c538b #733957"
ANGLE_COLOURS = LinearSegmentedColormap.from_list("polar_angle", _ANGLE_STOPS.split())

# Paul Tol's muted scheme, and his orange. None is grey, which is the colour of the sulci.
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
    "aIPS": "#EE7733",
}

_LOOK: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # Searching for a free place would take a fifth of the drawing time.
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=SERIES),
    "legend.frameon": False,
}


def use_style() -> None:
    """Set Matplotlib's fonts and colours to ours. `drawing_on` sets them back."""
    matplotlib.rcParams.update(_LOOK)


def area_colour(area: str) -> str:
    """Return the colour that an area has in every figure."""
    palette = list(_AREA_COLOURS.values())
    return _AREA_COLOURS.get(area, palette[zlib.crc32(area.encode()) % len(palette)])


def panels(
    n_panels: int = 1,
    *,
    columns: int = 4,
    height_in: float = 2.8,
    width_in: float = 5.0,
    **options: Any,
) -> tuple[Canvas, list[Any]]:
    """Return a canvas of at most the page's width and its axes.

    Each row is `height_in` high, and each column at most `width_in` wide. `options` go to
    `subplots`.
    """
    columns = max(min(columns, n_panels), 1)
    rows = max(-(-n_panels // columns), 1)
    use_style()
    size = (min(PAGE_WIDTH_IN, width_in * columns), height_in * rows)
    return canvas_with_axes(n_panels, (rows, columns), size, **options)
