"""Legends and shared labels, and how the subjects of a group are told apart."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from matplotlib.lines import Line2D

from prfmeg.report.canvas import owns_canvas
from prfmeg.report.style import SERIES
from prfmeg.stats.contrasts import ordered_levels

_UNNAMED = re.compile(r"(_child\d+|_container\d+|_nolegend_|None)?")
# Yellow is too pale for a thin line. Each colour meets each marker once in 63 subjects.
_COLOURS, _MARKERS = SERIES[:-1], "osv^DP*X<"
_LETTER_IN, _HANDLE_IN, _ROW_IN = 0.075, 0.5, 0.19


def entries(*axes: Any) -> dict[str, Any]:
    """Return what has a label, by that label. Matplotlib would skip names such as `_VO`."""
    drawn = [artist for one in axes for artist in (*one.lines, *one.collections, *one.containers)]
    return {str(a.get_label()): a for a in drawn if not _UNNAMED.fullmatch(str(a.get_label()))}


def legend(owner: Any, named: Mapping[str, Any] | None = None, **options: Any) -> None:
    """Give axes or a canvas a legend of `named`, by default of what the axes hold."""
    if named := entries(owner) if named is None else named:
        box = owner.legend(list(named.values()), [" "] * len(named), **options)
        for text, name in zip(box.get_texts(), named, strict=True):
            text.set_text(name)


def shared_legend(axes: Sequence[Any], named: Mapping[str, Any] | None = None) -> None:
    """Put one legend below all panels. A canvas of our own grows to hold it."""
    if not (named := entries(*axes) if named is None else named):
        return
    if not owns_canvas():
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": -(-len(named) // 12)}
        legend(axes[-1], named, fontsize="small", **place)
        return
    canvas, entry_in = axes[0].figure, _HANDLE_IN + _LETTER_IN * max(map(len, named))
    rows = -(-len(named) // max(int(canvas.get_figwidth() / entry_in), 1))
    canvas.set_figheight(canvas.get_figheight() + _ROW_IN * (rows - 1))
    spacing = {"ncols": -(-len(named) // rows), "columnspacing": 1, "handletextpad": 0.4}
    legend(canvas, named, loc="outside lower center", handlelength=1.6, **spacing)


def shared_labels(axes: Sequence[Any], x: str, y: str) -> None:
    """Label the axes of all panels once."""
    if owns_canvas():
        axes[0].figure.supylabel(y, fontsize="medium")
    columns = axes[0].get_gridspec().ncols if axes[0].get_gridspec() else 1
    for place, panel in enumerate(axes):
        panel.set_xlabel(x if place >= len(axes) - columns else "")
        panel.set_ylabel(y if place % columns == 0 and not owns_canvas() else "")


def subject_looks(subjects: Iterable[Any], colour: str = "") -> dict[str, dict[str, Any]]:
    """Return a colour and a marker for each subject, by label. All may share one `colour`."""
    labels = set(map(str, subjects))
    ordered = dict.fromkeys([*filter(labels.__contains__, ordered_levels(labels)), *sorted(labels)])
    colours = [colour] if colour else _COLOURS
    n_filled = len(colours) * len(_MARKERS)
    return {
        label: {
            "color": colours[k % len(colours)],
            "marker": _MARKERS[k % len(_MARKERS)],
            "markersize": 4,
            "fillstyle": ("full", "none", "left", "bottom")[k // n_filled % 4],
        }
        for k, label in enumerate(ordered)
    }


def subject_entries(looks: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Return the legend's entry for each of `subject_looks`."""
    return {
        f"sub-{label.removeprefix('sub-')}": Line2D([], [], linestyle="", **look)
        for label, look in looks.items()
    }


def side_by_side(n_series: int, width: float = 0.7) -> list[float]:
    """Return offsets that put several series next to each other about one tick."""
    return [width * ((k + 0.5) / n_series - 0.5) for k in range(n_series)]
