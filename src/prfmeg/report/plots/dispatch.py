"""Draws the plot that is asked for.

Each kind of result has a module here. Its `plots(result)` names the figures that can be drawn, the
default first, and its `summary(result)` returns a sentence and a small table.
"""

import html
import inspect
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from prfmeg.errors import PrfmegError, check_choice
from prfmeg.report.canvas import drawing_on, keep_labels_plain, with_dollars
from prfmeg.report.parts import Figure

Plots = dict[str, Callable[..., Canvas | Figure | None]]
_MOST_ROWS = 16


def kinds(module: str, result: Any) -> Plots:
    """Return what can be drawn of a result."""
    plots: Plots = import_module(f"{__package__}.{module}").plots(result)
    return plots


def plot(module: str, result: Any, kind: str | None, ax: Any, options: Mapping[str, Any]) -> Canvas:
    """Draw one plot of a result, on `ax` or on a new figure."""
    if isinstance(kind, Axes) and ax is None:
        kind, ax = None, kind
    if not (plots := kinds(module, result)):
        raise PrfmegError("This result holds nothing that can be drawn.")
    kind = next(iter(plots)) if kind is None else str(kind).lower()
    check_choice("kind", kind, list(plots))
    known = list(inspect.signature(plots[kind]).parameters)
    if unknown := [name for name in options if name not in known]:
        allowed = ", ".join(["ax", *known])
        raise PrfmegError(f"The plot {kind!r} takes {allowed}; got {unknown[0]}.")
    axes = [] if ax is None else list(np.ravel(ax))
    if ax is not None and not (axes and all(isinstance(one, Axes) for one in axes)):
        raise PrfmegError(f"ax must be one or more Matplotlib Axes; got {type(ax).__name__}.")
    formulas = frozenset(with_dollars(axes[0].figure.figure) if axes else ())
    with drawing_on(axes):
        if (drawn := plots[kind](**options)) is None:
            raise PrfmegError(f"This result holds nothing to draw as {kind!r}.")
        canvas = drawn.canvas if isinstance(drawn, Figure) else drawn
        keep_labels_plain(canvas, formulas)
    return canvas


def summary(module: str, result: Any) -> str:
    """Return a few lines of HTML on a result."""
    sentence, rows = import_module(f"{__package__}.{module}").summary(result)
    look = {"index": False, "na_rep": "", "border": 0, "max_rows": _MOST_ROWS}
    table = rows.to_html(float_format="{:.3g}".format, **look) if len(rows) else ""
    drawn = html.escape(", ".join(kinds(module, result)))
    return (
        f"<p><b>{type(result).__name__}</b>: {html.escape(sentence)}</p>{table}"
        + f"<p><code>.plot(kind)</code> draws: {drawn}.</p>" * bool(drawn)
    )


def of_areas(table: pd.DataFrame, areas: Any) -> pd.DataFrame:
    """Return the rows of one area or of several, or all rows if `areas` is None."""
    if areas is None:
        return table
    areas = [areas] if isinstance(areas, str) else list(areas)
    for area in areas or [None]:
        check_choice("Each of areas", area, list(table["area"].dropna().unique()))
    return table[table["area"].isin(areas)]


def chosen_unit(table: pd.DataFrame, unit: int | None) -> int:
    """Return the row that was asked for, or that of the highest r2."""
    fitted = np.flatnonzero(table["r2"].notna())
    if not len(fitted):
        raise PrfmegError("No unit was fitted, so none can be drawn.")
    if unit is not None and unit not in fitted:
        raise PrfmegError(
            f"unit must be the row of a fitted unit, from 0 to {len(table) - 1}; got {unit!r}."
        )
    return int(np.nanargmax(table["r2"]) if unit is None else unit)
