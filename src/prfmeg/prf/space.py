"""Where a fit may go: the bounds of a model's parameters, and the coordinates of its steps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from prfmeg.errors import PrfmegError, check_choice
from prfmeg.prf.models.base import Array, Model, Parameter, Values
from prfmeg.stimulus.stimulus import Stimulus

Bounds = Mapping[Any, tuple[float, float]]

# In half-widths of the screen.
_FURTHEST, _WIDEST, _POSITION_UNIT = 2.0, 3.0, 0.25
# In pixels. A narrower field falls between them.
_NARROWEST = 1 / 3


class Screen:
    """The part of the visual field, or of a stimulus axis, that apertures cover."""

    def __init__(self, stimuli: Sequence[Stimulus]) -> None:
        self.pixel = min(stimulus.pixel_deg for stimulus in stimuli)
        lit = np.concatenate([_lit_positions(stimulus) for stimulus in stimuli])
        self.lit = lit
        self.centre = {"x": (lit[:, 0].min() + lit[:, 0].max()) / 2}
        self.centre["y"] = (lit[:, 1].min() + lit[:, 1].max()) / 2
        self.radius = float(np.ptp(lit, axis=0).max() + self.pixel) / 2
        self.reach = float(np.abs(lit).max() + self.pixel / 2)
        self.is_line = all(len(stimulus.y_deg) == 1 for stimulus in stimuli)

    def bounds(self, parameter: Parameter) -> tuple[float, float]:
        """Return a parameter's default bounds."""
        if parameter.name == "y" and self.is_line:
            return 0.0, 0.0
        if parameter.bounds is not None:
            return parameter.bounds
        if parameter.kind == "width":
            return _NARROWEST * self.pixel, _WIDEST * self.radius
        if parameter.kind == "position":
            centre = self.centre.get(parameter.name, 0.0)
            return centre - _FURTHEST * self.radius, centre + _FURTHEST * self.radius
        return -np.inf, np.inf


class Space:
    """Maps named parameters to points (unit, parameter), in which a step of 1 is a large one.

    `bounds` replace the defaults, and equal bounds fix a parameter.

    Attributes
    ----------
    shear : (parameter, parameter)
        How much of each column's coordinate is added to a row's, from `Parameter.scales_with`.
    """

    def __init__(self, model: Model, screen: Screen, bounds: Bounds) -> None:
        self.names = model.names
        for name in bounds:
            check_choice(f"A bounded or fixed parameter of {model.name}", name, self.names)
        limits = [_checked(p, bounds.get(p.name), screen.bounds(p)) for p in model.parameters]
        self.bounds = dict(zip(self.names, limits, strict=True))
        self._is_log = np.array([p.log_offset is not None for p in model.parameters])
        self._offset = np.array([p.log_offset or 0.0 for p in model.parameters])
        self._unit = np.array(
            [
                1.0 if p.kind == "number" else _POSITION_UNIT * screen.radius
                for p in model.parameters
            ]
        )
        self._limits = np.array(limits, dtype=float).T
        self.low, self.high = self._coordinates(self._limits)
        self.free = self.low < self.high
        self.shear = np.zeros((len(limits), len(limits)))
        for k, parameter in enumerate(model.parameters):
            if parameter.scales_with and parameter.name not in bounds:
                other, power = parameter.scales_with
                self.shear[k, self.names.index(other)] = power
        self._sheared = [(k, j, self.shear[k, j]) for k, j in np.argwhere(self.shear)]

    def points(self, values: Values) -> Array:
        """Return the nearest points within the bounds."""
        table = np.column_stack([values[name] for name in self.names]).astype(float)
        for k, other, power in self._sheared:
            table[:, k] /= table[:, other] ** power
        return self._coordinates(np.clip(table, *self._limits))

    def values(self, points: Array) -> dict[str, Array]:
        """Return the named parameters at `points`."""
        columns = []
        for k, place in enumerate(np.array(points.T, order="C")):
            value = np.exp(place) - self._offset[k] if self._is_log[k] else place * self._unit[k]
            value[place <= self.low[k]] = self._limits[0, k]
            columns.append(np.minimum(value, self._limits[1, k], out=value))
        for k, other, power in self._sheared:
            columns[k] *= columns[other] ** power
        return dict(zip(self.names, columns, strict=True))

    def slopes(self, points: Array) -> Array:
        """Return the derivative of each parameter by its own coordinate, (unit, parameter)."""
        slopes = np.empty(points.shape)
        for k, place in enumerate(points.T):
            slopes[:, k] = np.exp(place) if self._is_log[k] else self._unit[k]
        for k, other, power in self._sheared:
            slopes[:, k] *= slopes[:, other] ** power
        return slopes

    def _coordinates(self, table: Array) -> Array:
        return np.log(table + self._offset, out=table / self._unit, where=self._is_log)

    def on_bound(self, points: Array) -> np.ndarray:
        """Mark free parameters that ended on a bound, (unit, parameter)."""
        return self.free & ((points <= self.low + 1e-6) | (points >= self.high - 1e-6))


def with_fixed(bounds: Bounds, fixed: Mapping[Any, float]) -> Bounds:
    """Add fixed parameters to `bounds`, as bounds that are equal."""
    if both := set(bounds) & set(fixed):
        raise PrfmegError(f"{', '.join(sorted(both))} cannot be both bounded and fixed.")
    return {**bounds, **{name: (value, value) for name, value in fixed.items()}}


def _lit_positions(stimulus: Stimulus) -> Array:
    row, column = np.nonzero(stimulus.apertures.any(axis=0))
    return np.c_[stimulus.x_deg[column], stimulus.y_deg[row]]


def _checked(parameter: Parameter, given: Any, default: tuple[float, float]) -> tuple[float, float]:
    """Return the bounds that were given. An end that is None keeps its default."""
    bounds = default if given is None else given
    if np.shape(bounds) != (2,):
        raise PrfmegError(f"The bounds of {parameter.name} must be low, high; got {bounds!r}.")
    low, high = (usual if end is None else end for end, usual in zip(bounds, default, strict=True))
    floor = 0.0 if parameter.kind == "width" else None
    floor = floor if parameter.log_offset is None else 0.0 - parameter.log_offset
    if not low <= high or (floor is not None and not low > floor):
        above = "" if floor is None else f", both above {floor:g}"
        raise PrfmegError(f"The bounds of {parameter.name} must be low, high{above}; got {bounds}.")
    return float(low), float(high)
