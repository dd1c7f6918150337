"""What the fitter needs to know of a pRF model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.prf.overlap import Overlap

Array = NDArray[np.float64]
Values = Mapping[str, Array]
"""Named parameters, each (unit,)."""

FWHM_PER_SIGMA = 2 * np.sqrt(2 * np.log(2))


@dataclass(frozen=True)
class Parameter:
    """One parameter of a field's shape.

    Parameters
    ----------
    bounds
        Positions and widths may leave them out: theirs then follow from the stimulus.
    starts
        Values to start from. Positions and widths may leave them out, to start from the Gaussian's.
    kind
        A width is in degrees, and changes when fields are scaled.
    log_offset
        If given, steps are taken on log(value + log_offset).
    """

    name: str
    bounds: tuple[float, float] | None = None
    starts: tuple[float, ...] = ()
    kind: Literal["position", "width", "number"] = "number"
    log_offset: float | None = None


X = Parameter("x", kind="position")
Y = Parameter("y", kind="position")
SIGMA = Parameter("sigma", kind="width", log_offset=0)


class Model(ABC):
    """A pRF model. A subclass needs `name`, `parameters` and `response`; the rest has defaults.

    The fitter multiplies the response by a gain, which is not one of `parameters`.
    """

    name: str
    parameters: tuple[Parameter, ...] = (X, Y, SIGMA)
    signed: bool = False
    """Whether the gain may be negative."""
    suppressive: bool = False
    """Whether some shapes respond negatively, so that a negative Gaussian is a start too."""
    grid_shapes: tuple[Mapping[str, float], ...] = ()
    """Values of all parameters but x, y and sigma, to search at every place and size. For shapes
    so unlike a Gaussian that the best Gaussian may lie elsewhere."""
    n_refined: int = 1
    """How many of a unit's best starts are refined."""
    smoothed_by_median: tuple[str, ...] = ()
    """Parameters that the MEG stages smooth over the cortex by their median. Name those of which
    very different values can give the same response, so that their mean would give another."""

    def __init_subclass__(cls) -> None:
        """Go back to numerical derivatives when those inherited are of another response."""
        if "response" in vars(cls) and "derivatives" not in vars(cls):
            cls.derivatives = Model.derivatives  # type: ignore[method-assign]

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the parameters."""
        return tuple(parameter.name for parameter in self.parameters)

    @abstractmethod
    def response(self, overlap: Overlap, p: Values) -> Array:
        """Return the response at unit gain, (unit, aperture)."""

    def derivatives(self, overlap: Overlap, p: Values) -> Array:
        """Return (1 + parameter, unit, aperture): the response, then its derivative by each."""
        response = self.response(overlap, p)
        terms = [response]
        for name in self.names:
            step = 1e-6 * (np.abs(p[name]) + 0.01)
            moved = self.response(overlap, {**p, name: p[name] + step})
            terms.append((moved - response) / step[:, None])
        return np.stack(terms)

    def starts(self, gaussian: Values) -> list[Values]:
        """Return starting points, given x, y, sigma and gain of a fitted Gaussian."""
        starts: list[Values] = [{}]
        for parameter in self.parameters:
            if parameter.starts:
                choices = [np.full_like(gaussian["x"], value) for value in parameter.starts]
            elif parameter.kind == "width" or parameter.name in gaussian:
                choices = [gaussian["sigma" if parameter.kind == "width" else parameter.name]]
            else:
                raise PrfmegError(
                    f"The parameter {parameter.name} of the model {self.name} needs `starts`."
                )
            starts = [{**start, parameter.name: choice} for start in starts for choice in choices]
        return starts

    def derived(self, p: Values) -> dict[str, Array]:
        """Return further columns of the table."""
        if "sigma" not in p:
            return {}
        return {"size": p["sigma"], "fwhm": FWHM_PER_SIGMA * p["sigma"]}

    def rotated(self, p: Values, angle_rad: float) -> Values:
        """Turn the fields anticlockwise about fixation."""
        position = (p["x"] + 1j * p["y"]) * np.exp(1j * angle_rad)
        return {**p, "x": position.real, "y": position.imag}

    def scaled(self, p: Values, factor: float) -> Values:
        """Multiply every width by `factor`."""
        widths = [parameter.name for parameter in self.parameters if parameter.kind == "width"]
        return {**p, **{name: p[name] * factor for name in widths}}
