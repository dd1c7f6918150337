"""One subject's BOLD runs with their vertices, from a file or from memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prfmeg.prf.run import Run


class BoldSeries(Protocol):
    """What the analyses of a whole subject read. `PreparedBold` and `SeriesInMemory` are such."""

    @property
    def path(self) -> Path:
        """What an error about these runs names."""

    @property
    def units(self) -> pd.DataFrame:
        """A row a unit, with `hemi`, `vertex` and `area`."""

    @property
    def areas(self) -> tuple[str, ...]:
        """The names of the areas, in hierarchical order."""

    @property
    def field_strength_t(self) -> float | None:
        """The scanner's field, if known."""

    @property
    def echo_time_s(self) -> float | None:
        """The echo time, if known."""

    def runs(self, units: slice | ArrayLike = ...) -> list[Run]:
        """Return every run of some units, given by a slice, their rows or a mask."""


@dataclass(frozen=True, eq=False)
class SeriesInMemory:
    """Runs that are held as arrays. `BoldSeries` describes the attributes."""

    whole_runs: Sequence[Run]
    units: pd.DataFrame
    areas: tuple[str, ...] = ()
    field_strength_t: float | None = None
    echo_time_s: float | None = None
    path: Path = Path("BOLD runs")

    def runs(self, units: slice | ArrayLike = slice(None)) -> list[Run]:
        """Return every run of some units, given by a slice, their rows or a mask."""
        rows = units if isinstance(units, slice) else np.asarray(units)
        return [replace(run, data=run.data[rows]) for run in self.whole_runs]
