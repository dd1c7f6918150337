"""What every figure must meet. Set PRFMEG_KEEP_PLOTS to a folder to look at them."""

import io
import os
import re
from html import unescape
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes


def unlabelled_bars(canvas):
    """Count the colour bars that do not say what they show."""
    bars = [axes for axes in canvas.findobj(Axes) if hasattr(axes, "_colorbar")]
    return sum(not (bar.get_xlabel() or bar.get_ylabel()) for bar in bars)


def texts_of(canvas):
    """Return each piece of text as it is saved. A formula would come apart into its letters."""
    canvas.set_layout_engine("none")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        canvas.savefig(svg := io.StringIO(), format="svg", dpi=20)
    return [unescape(text) for text in re.findall(r">([^<>]+)</text>", svg.getvalue())]


def check_figure(canvas, name):
    assert any(axes.has_data() for axes in canvas.axes), name
    assert not unlabelled_bars(canvas), name
    if folder := os.environ.get("PRFMEG_KEEP_PLOTS"):
        canvas.savefig(Path(folder) / f"{name}.png", dpi=100)
    return texts_of(canvas)
