"""Damped Gauss-Newton steps for many units at once, with the gain solved in closed form."""

from dataclasses import dataclass

import numpy as np

from prfmeg.prf.models.base import Array, Model
from prfmeg.prf.overlap import Overlap
from prfmeg.prf.space import Space

# A unit is done when a step promises less than this share of its residual.
_TOLERANCE = 4e-5
# That is enough for a start, and for a fit that is no better than chance.
ROUGH_TOLERANCE = 1e-3
_MOST_STEPS = 100
_FIRST_DAMPING = 1e-2
_LONGEST_STEP = 1.5
_UNITS_IN_CACHE = 256


@dataclass(frozen=True)
class Problem:
    """A model, and the matrix `reduction` (rank, aperture) that carries its response to the data.

    Data are (unit, rank): the part of a series of length 1 that any response could explain. So a
    squared projection is the share of variance explained. Predictions no longer than `faintest`
    explain nothing, which keeps fields from leaving the screen with ever larger gains. Noise
    alone commonly reaches the share `chance`.
    """

    model: Model
    space: Space
    overlap: Overlap
    reduction: Array
    faintest: float
    chance: float

    def predict(self, points: Array) -> Array:
        """Return the prediction at unit gain, (unit, rank)."""
        return self.model.response(self.overlap, self.space.values(points)) @ self.reduction.T

    def gain(self, power: Array, projection: Array) -> Array:
        """Return the best gain, from a prediction's products with itself and with the data."""
        usable = (power > self.faintest**2) & (power < np.inf)
        usable &= self.model.signed | (projection > 0)
        return np.divide(projection, power, out=np.zeros_like(power), where=usable)

    def explained(self, points: Array, data: Array) -> Array:
        """Return the share of variance that each point explains at its best gain."""
        prediction = self.predict(points)
        projection = np.vecdot(prediction, data)
        return np.nan_to_num(self.gain(np.vecdot(prediction, prediction), projection) * projection)

    def linearise(self, points: Array, data: Array) -> tuple[Array, Array, Array]:
        """Return the share explained at the best gain, with half its gradient and curvature."""
        n_terms = 1 + points.shape[1]
        gram, projection = np.empty((len(data), n_terms, n_terms)), np.empty((len(data), n_terms))
        for first in range(0, len(data), _UNITS_IN_CACHE):
            units = slice(first, first + _UNITS_IN_CACHE)
            terms = self.model.derivatives(self.overlap, self.space.values(points[units]))
            reduced = (terms @ self.reduction.T).transpose(1, 0, 2)
            gram[units], projection[units] = (
                reduced @ reduced.mT,
                np.vecdot(reduced, data[units, None]),
            )
        power, shared = gram[:, 0, 0], gram[:, 0, 1:]
        gain = self.gain(power, projection[:, 0])
        slopes = gain[:, None] * self.space.slopes(points)
        gradient = slopes * (projection[:, 1:] - gain[:, None] * shared)
        # What a change of gain can do as well is no change of shape.
        shape = gram[:, 1:, 1:] - _outer(shared) / np.maximum(power, 1e-300)[:, None, None]
        return gain * projection[:, 0], gradient, shape * _outer(slopes)


def refine(
    problem: Problem, start: Array, data: Array, tolerance: float = _TOLERANCE
) -> tuple[Array, Array]:
    """Climb from `start` (unit, parameter). Returns the points and the share that each explains."""
    points, space = start.copy(), problem.space
    explained, gradient, curvature = problem.linearise(points, data)
    damping = _FIRST_DAMPING * explained
    active = np.flatnonzero(explained > 0)
    for _ in range(_MOST_STEPS):
        step, promise = _step(
            space, points[active], gradient[active], curvature[active], damping[active]
        )
        needed = np.where(explained[active] < problem.chance, ROUGH_TOLERANCE, tolerance)
        going = promise > needed * np.maximum(1 - explained[active], 1e-9)
        active, step, promise = active[going], step[going], promise[going]
        if not len(active):
            break
        trial = np.clip(points[active] + step, space.low, space.high)
        reached, new_gradient, new_curvature = problem.linearise(trial, data[active])
        kept = np.nan_to_num((reached - explained[active]) / promise, nan=-1)
        better = (kept > 0) & np.isfinite(new_curvature).all(axis=(1, 2))
        # A step that fell short is about halved, however small the damping had become.
        bend = promise / np.vecdot(step, step)
        damping[active] = np.where(
            better & (kept > 0.25),
            damping[active] * np.where(kept > 0.75, 0.2, 1),
            4 * damping[active] + bend,
        )
        moved = active[better]
        points[moved], explained[moved] = trial[better], reached[better]
        gradient[moved], curvature[moved] = new_gradient[better], new_curvature[better]
    return points, np.nan_to_num(explained)


def _step(
    space: Space, points: Array, gradient: Array, curvature: Array, damping: Array
) -> tuple[Array, Array]:
    """Return the damped step, and the gain in explained variance that it promises."""
    pinned = ((points <= space.low) & (gradient <= 0)) | ((points >= space.high) & (gradient >= 0))
    free = space.free & ~pinned
    floor = 1e-12 * np.trace(np.abs(curvature), axis1=1, axis2=2)
    system = curvature * _outer(free) + (damping + floor)[:, None, None] * np.eye(points.shape[1])
    step = np.linalg.solve(system, (gradient * free)[..., None])[..., 0]
    step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
    return step, np.vecdot(step, 2 * gradient - np.vecdot(curvature, step[:, None]))


def _outer(vectors: np.ndarray) -> np.ndarray:
    return vectors[:, :, None] * vectors[:, None, :]
