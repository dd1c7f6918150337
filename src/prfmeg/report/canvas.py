"""Where a figure is drawn: on a canvas of its own, or on axes that the caller gives."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.category import StrCategoryLocator
from matplotlib.figure import Figure as Canvas
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator
from PIL import Image

from prfmeg.errors import PrfmegError

PRINT_DPI = 300
# Letters stay text, which a drawing program can edit. Journals refuse Type 3 fonts.
_FOR_PRINT: dict[Any, Any] = {"savefig.dpi": PRINT_DPI, "svg.fonttype": "none", "pdf.fonttype": 42}
_NOTEBOOK_DPI = 100

_given_axes: ContextVar[Sequence[Axes]] = ContextVar("given_axes", default=())


class PrintCanvas(Canvas):
    """A Matplotlib figure that saves for print, and shows itself in a notebook."""

    has_plain_labels = False

    def draw(self, renderer: Any) -> None:
        if not self.has_plain_labels:
            keep_labels_plain(self)
        super().draw(renderer)

    def savefig(self, *args: Any, **options: Any) -> None:
        with matplotlib.rc_context(_FOR_PRINT):
            super().savefig(*args, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(png := io.BytesIO(), format="png", dpi=_NOTEBOOK_DPI)
        return png.getvalue()


def picture_of(canvas: Canvas, dpi: int) -> Image.Image:
    """Draw a finished figure once, and fix its layout. `savefig` would draw it twice."""
    keep_labels_plain(canvas)
    canvas.set_dpi(dpi)
    raster = FigureCanvasAgg(canvas)
    if engine := canvas.get_layout_engine():
        engine.execute(canvas)
        canvas.set_layout_engine("none")
    raster.draw()
    return Image.fromarray(np.asarray(raster.buffer_rgba())).convert("RGB")


def keep_labels_plain(canvas: Canvas, others: frozenset[Text] = frozenset()) -> None:
    """Keep names such as `V$1^$` from being read as formulas. `others` are not ours to change."""
    for text in set(with_dollars(canvas)) - others:
        text.set_parse_math(False)
    if isinstance(canvas, PrintCanvas):
        canvas.has_plain_labels = True


def with_dollars(artist: Artist) -> Iterator[Text]:
    """Yield the texts that could be read as formulas. Numbered ticks are not looked at."""
    if isinstance(artist, Text) and "$" in artist.get_text():
        yield artist
    children: list[Any]
    if isinstance(artist, Axis):
        is_named = isinstance(artist.get_major_locator(), FixedLocator | StrCategoryLocator)
        children = [artist.label, *(artist.get_majorticklabels() if is_named else ())]
    else:
        children = artist.get_children()
    for child in children:
        yield from with_dollars(child)


@contextmanager
def drawing_on(axes: Sequence[Axes]) -> Iterator[None]:
    """Make `canvas_with_axes` use these axes, if there are any. Matplotlib's settings are kept."""
    token = _given_axes.set(axes)
    try:
        with matplotlib.rc_context():
            yield
    finally:
        _given_axes.reset(token)


def owns_canvas() -> bool:
    """Tell whether the figure being drawn may use its whole canvas."""
    return not _given_axes.get()


def canvas_with_axes(
    n_panels: int, shape: tuple[int, int], size_in: tuple[float, float], **options: Any
) -> tuple[Canvas, list[Any]]:
    """Return `n_panels` axes of a grid, and their canvas. `options` are those of `subplots`."""
    if not (given := list(_given_axes.get())):
        canvas = PrintCanvas(figsize=size_in, layout="constrained")
        axes = list(np.ravel(canvas.subplots(*shape, squeeze=False, **options)))
        for spare in axes[n_panels:]:
            spare.set_axis_off()
        return canvas, axes[:n_panels]
    if len(given) not in (1, n_panels):
        raise PrfmegError(
            f"This plot has {n_panels} panels, so ax must be one Axes or {n_panels} of them; "
            f"got {len(given)}."
        )
    root: Any = given[0].figure.figure
    return root, given if len(given) >= n_panels else _divided(given[0], n_panels, shape, options)


def _divided(whole: Any, n_panels: int, shape: tuple[int, int], options: dict) -> list[Axes]:
    """Shrink `whole` to the first panel, and add the others in the room that it had."""
    if (room := whole.get_subplotspec()) is None:
        edges = zip(("left", "bottom", "right", "top"), whole.get_position().extents, strict=True)
        room = whole.figure.add_gridspec(**dict(edges))[0]
    ratios = {key: value for key, value in options.items() if key.endswith("_ratios")}
    gaps = {} if whole.figure.get_constrained_layout() else {"wspace": 0.45, "hspace": 0.55}
    grid = room.subgridspec(*shape, **ratios, **gaps)
    whole.set_subplotspec(grid[0])
    shared = {key: whole for key in ("sharex", "sharey") if options.get(key)}
    return [whole, *(whole.figure.add_subplot(grid[k], **shared) for k in range(1, n_panels))]
