"""Gives fits their `plot` method and their summary in a notebook.

The drawing is the reports', in `report/plots/`. This is the one module that imports upwards, and
only once a plot is asked for, so that fitting neither loads the figures nor depends on their code.
"""

from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def _plots() -> ModuleType:
    from prfmeg.report.plots import dispatch

    return dispatch


class Plottable:
    """A result that can be drawn. `plotted_as` names its module in `report/plots/`."""

    plotted_as: ClassVar[str]

    def plot(self, kind: str | None = None, *, ax: Any = None, **options: Any) -> "Figure":
        """Draw one of `kinds_of_plot`, by default the first, and return the Matplotlib figure.

        `ax` is the Axes to draw on, or one for each panel. The manual's page on plots lists the
        kinds and their `options`.
        """
        figure: Figure = _plots().plot(self.plotted_as, self, kind, ax, options)
        return figure

    @property
    def kinds_of_plot(self) -> list[str]:
        """What `plot` can draw of this result."""
        return list(_plots().kinds(self.plotted_as, self))

    def _repr_html_(self) -> str:
        return str(_plots().summary(self.plotted_as, self))


def with_plots(table: "pd.DataFrame") -> "pd.DataFrame":
    """Give this one table a `plot` like that of the fits. It stays a plain DataFrame."""
    # A subclass would no longer compare as equal with the same table read from a file.
    vars(table)["plot"] = _TablePlots(table)
    return table


class _TablePlots:
    """Draws our kinds, and leaves calls such as `plot(x=...)` and `plot.hist()` to pandas."""

    def __init__(self, table: "pd.DataFrame") -> None:
        self._table = table

    def __call__(self, *args: Any, ax: Any = None, **options: Any) -> Any:
        kind = args[0] if args else options.get("kind")
        is_ours = isinstance(kind, str) and kind in _plots().kinds("tables", self._table)
        if is_ours or not (args or options):
            options.pop("kind", None)
            return _plots().plot("tables", self._table, kind, ax, options)
        return self._table.copy(deep=False).plot(*args, ax=ax, **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._table.copy(deep=False).plot, name)
