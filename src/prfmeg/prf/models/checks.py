"""Mistakes in a model of one's own that would spoil a fit, or stop it with no explanation."""

import numpy as np

from prfmeg.errors import PrfmegError
from prfmeg.prf.models.base import Model, Values
from prfmeg.prf.overlap import Overlap

_TAKEN_NAMES = {"gain", "baseline", "peak", "r2"}


def check_parameters(model: Model) -> None:
    """Raise unless the model has a name, and its parameters can be columns of a table."""
    if not isinstance(getattr(model, "name", None), str):
        raise PrfmegError(f'The model {type(model).__name__} needs a name: add `name = "..."`.')
    if not {"x", "y"} <= set(model.names):
        raise PrfmegError(f"The model {model.name} needs parameters named x and y.")
    for name in model.names:
        if name in _TAKEN_NAMES or model.names.count(name) > 1:
            raise PrfmegError(
                f"The parameter name {name} of the model {model.name} is taken. "
                "The fitter adds a gain and a baseline itself."
            )


def check_response(model: Model, blanks: Overlap, values: Values) -> None:
    """Raise unless the response to `blanks` is 0, as the design assumes, and (unit, aperture)."""
    expected = len(values["x"]), len(blanks.apertures)
    with np.errstate(all="ignore"):
        response = model.response(blanks, values)
    if np.shape(response) != expected:
        raise PrfmegError(
            f"The response of the model {model.name} must be (unit, aperture), here {expected}; "
            f"got {np.shape(response)}."
        )
    if (np.abs(response) > 1e-9).any():
        raise PrfmegError(
            f"The model {model.name} responds to a blank screen. Subtract that response: "
            "the fitter adds a baseline itself."
        )
