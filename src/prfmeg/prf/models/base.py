"""What the fitter, the config, the catalog and the report need to know of a pRF model.

The config imports every model, so their files must not import the compiled code.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError

if TYPE_CHECKING:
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
    description, unit
        What the sidecars and the manual say of its column.
    largest_error
        A value with a larger standard error is flagged as undetermined. Default: a tenth of the
        value; a quarter for a width, and for a position a twentieth of the stimulus's radius.
    scales_with
        Another parameter and a power. Steps and default bounds are then those of this value over
        that power of the other, which follows a valley where the two trade off. Both need a
        `log_offset` of 0.
    rests_on_bounds
        Its bounds cut off flat valleys, so a fit that ends on one is not suspected of being stuck.
    """

    name: str
    bounds: tuple[float, float] | None = None
    starts: tuple[float, ...] = ()
    kind: Literal["position", "width", "number"] = "number"
    log_offset: float | None = None
    description: str = ""
    unit: str = ""
    largest_error: float | None = None
    scales_with: tuple[str, float] | None = None
    rests_on_bounds: bool = False


@dataclass(frozen=True)
class Column:
    """A column that a model derives from its parameters."""

    name: str
    description: str
    unit: str = ""


X = Parameter(
    "x", kind="position", description="The centre's distance to the right of fixation.", unit="deg"
)
Y = Parameter("y", kind="position", description="The centre's distance above fixation.", unit="deg")
SIGMA = Parameter(
    "sigma",
    kind="width",
    log_offset=0,
    description="The standard deviation of the (central) Gaussian; of an ellipse, the geometric "
    "mean.",
    unit="deg",
)
SIZE = Column(
    "size",
    "The standard deviation of the response to a point; sigma over the root of the exponent for "
    "css.",
    "deg",
)
FWHM = Column("fwhm", "The full width at half maximum of the response to a weak point.", "deg")


class Model(ABC):
    """A pRF model. A subclass needs `name`, `parameters` and `response`; the rest has defaults.

    The fitter multiplies the response by a gain, which is not one of `parameters`.
    The manual's page on pRFs shows how to add a model.
    """

    name: str
    label: str = ""
    """What the report calls it, such as "a circular Gaussian"."""
    citation: str = ""
    """Its source, by author and year."""
    formula: str = ""
    """The response at a gain of 1, for the manual."""
    example: Mapping[str, float] = {}
    """A typical value of each parameter, for the manual."""
    parameters: tuple[Parameter, ...] = (X, Y, SIGMA)
    columns: tuple[Column, ...] = (SIZE, FWHM)
    """What `derived` returns."""
    summarised: tuple[str, ...] = ()
    """Its own parameters and columns whose median each area gets, in the tables and the report."""
    why_not_first: str = ""
    """If given, why it cannot be the first of `prf.models`, whose maps the later stages use."""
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
        """Inherit neither another model's description, nor derivatives of another response."""
        if "name" in vars(cls):
            for name in {"label", "citation", "formula", "example"} - set(vars(cls)):
                setattr(cls, name, getattr(Model, name))
        if "response" in vars(cls) and "derivatives" not in vars(cls):
            cls.derivatives = Model.derivatives  # type: ignore[method-assign]

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the parameters."""
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def methods(self) -> str:
        """Its part of the report's methods: "pRFs were fitted as ..."."""
        label = self.label or f"the {self.name} model"
        return f"{label} ({self.citation})" if self.citation else label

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

    def alternatives(self, p: Values) -> list[Values]:
        """Return further starts for every fit `p`, where shapes far apart fit about as well."""
        return []

    def restarts(self, p: Values) -> list[Values]:
        """Return further starts for fits `p` that may be stuck, as on a bound."""
        return [
            {**p, parameter.name: np.full_like(p["x"], value)}
            for parameter in self.parameters
            for value in parameter.starts
        ]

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
