"""A set of pRFs, and their response to any stimulus."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from prfmeg.compiled import map_blocks
from prfmeg.errors import PrfmegError
from prfmeg.prf.models.base import Model, Values
from prfmeg.prf.models.registry import get_model
from prfmeg.prf.overlap import overlap_of
from prfmeg.stimulus.stimulus import Stimulus

_UNITS_AT_ONCE = 2048


@dataclass(frozen=True, eq=False)
class Fields:
    """pRFs of one model.

    Parameters
    ----------
    model
        A model's name, or a model of your own.
    table
        A row a unit, with the model's parameters and `gain`. Other columns are carried along.
    """

    model: str | Model
    table: pd.DataFrame

    def __post_init__(self) -> None:
        missing = [name for name in (*self.parameters, "gain") if name not in self.table]
        if missing:
            name = get_model(self.model).name
            raise PrfmegError(f"A table of {name} pRFs needs the columns {', '.join(missing)}.")

    def __len__(self) -> int:
        return len(self.table)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the shape parameters."""
        return get_model(self.model).names

    def respond(self, stimulus: Stimulus) -> NDArray[np.float64]:
        """Return the response to each aperture of the stack, (unit, aperture).

        For a Gaussian that is gain x sum(aperture x unit-height field) x pixel area in deg^2.
        Units that were not fitted give NaN.
        """
        model, overlap, values = get_model(self.model), overlap_of(stimulus), self._values()
        gain = self.table["gain"].to_numpy(float)
        fitted = np.flatnonzero(np.isfinite([gain, *values.values()]).all(axis=0))
        response = np.full((len(self), len(stimulus.apertures)), np.nan)

        def fill(block: slice) -> None:
            units = fitted[block]
            shapes = {name: column[units] for name, column in values.items()}
            response[units] = gain[units, None] * model.response(overlap, shapes)

        map_blocks(fill, len(fitted), _UNITS_AT_ONCE)
        return response

    def rotated(self, angle_deg: float) -> "Fields":
        """Turn the fields anticlockwise about fixation, an ellipse's axes included."""
        return self.with_values(
            get_model(self.model).rotated(self._values(), np.radians(angle_deg))
        )

    def scaled(self, factor: float) -> "Fields":
        """Multiply every width by `factor`. Positions and gains stay."""
        if not factor > 0:
            raise PrfmegError(f"factor must be above 0; got {factor!r}.")
        return self.with_values(get_model(self.model).scaled(self._values(), factor))

    def take(self, rows: ArrayLike | slice) -> "Fields":
        """Return some of the units, by position or by a mask."""
        kept = rows if isinstance(rows, slice) else np.asarray(rows)
        return Fields(self.model, self.table.iloc[kept].reset_index(drop=True))

    def with_values(self, values: Mapping[str, ArrayLike]) -> "Fields":
        """Replace columns, and bring those that are derived from them up to date."""
        changed = Fields(self.model, self.table.assign(**values))
        derived = derived_columns(get_model(self.model), changed._values())
        present = {name: column for name, column in derived.items() if name in self.table}
        return Fields(self.model, changed.table.assign(**present))

    def _values(self) -> Values:
        return {name: self.table[name].to_numpy(float) for name in self.parameters}


def derived_columns(model: Model, p: Values) -> dict[str, NDArray[np.float64]]:
    """Return eccentricity, polar angle in (-180, 180], and the model's own derived columns."""
    angle = np.degrees(np.arctan2(p["y"], p["x"]))
    return {
        "eccentricity": np.hypot(p["x"], p["y"]),
        "polar_angle": np.where(angle == -180, 180.0, angle),
        **model.derived(p),
    }
