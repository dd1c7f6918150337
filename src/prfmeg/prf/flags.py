"""Which fitted values are estimates, and which the data leave open or a bound has stopped."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from prfmeg.prf.models.base import Array, Parameter

DETERMINED, UNDETERMINED, AT_BOUND = 0, 1, 2
"""The values of a column `<parameter>_flag`."""

# The largest standard error of a determined value: of a position in half-widths of the screen,
# and of the others as a share of the value. A width may be off by half, and a number by a fifth.
_POSITION_ERROR, _WIDTH_ERROR, _NUMBER_ERROR = 0.05, 0.25, 0.1


def flag(
    parameter: Parameter, value: Array, error: Array, on_bound: NDArray[np.bool_], radius: float
) -> Array:
    """Return the flag of each fitted value, given its standard error and the screen's radius."""
    largest: Array | float
    if parameter.largest_error is not None:
        largest = parameter.largest_error
    elif parameter.kind == "position":
        largest = _POSITION_ERROR * radius
    else:
        largest = (_WIDTH_ERROR if parameter.kind == "width" else _NUMBER_ERROR) * np.abs(value)
    flags = np.where(error <= largest, DETERMINED, UNDETERMINED)
    return np.where(on_bound, AT_BOUND, flags).astype(float)


def flag_columns(flags: Mapping[str, Array]) -> dict[str, Array]:
    """Return a column for each flag, after two that say whether any is raised."""
    table = np.array(list(flags.values()))
    return {
        "at_bound": (table == AT_BOUND).any(axis=0).astype(float),
        "undetermined": (table == UNDETERMINED).any(axis=0).astype(float),
        **{f"{name}_flag": column for name, column in flags.items()},
    }
