"""Damped Gauss-Newton steps for many units at once, with the gain solved in closed form."""

from dataclasses import dataclass

import numpy as np

from prfmeg.prf.blocks import Blocks
from prfmeg.prf.models.base import Array, Model
from prfmeg.prf.overlap import Overlap
from prfmeg.prf.space import Space
from prfmeg.prf.steps import Climb, judge, linearise_terms, propose

# A unit is done when a step promises less than this share of its residual.
_TOLERANCE = 4e-5
# That is enough for a start, and for a fit that is no better than chance.
ROUGH_TOLERANCE = 1e-3
_MOST_STEPS = 100
_FIRST_DAMPING = 1e-2
_UNITS_IN_CACHE = 128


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
    reduction: Blocks
    faintest: float
    chance: float

    def predict(self, points: Array) -> Array:
        """Return the prediction at unit gain, (unit, rank)."""
        return self.reduction.apply(self.model.response(self.overlap, self.space.values(points)))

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
        values, slopes = self.space.values(points), self.space.slopes(points)
        found = np.empty(len(data)), np.empty(points.shape), np.empty((*points.shape, len(values)))
        rules = self.space.shear, bool(self.model.signed), self.faintest
        for first in range(0, len(data), _UNITS_IN_CACHE):
            units = slice(first, first + _UNITS_IN_CACHE)
            terms = self.model.derivatives(self.overlap, {k: v[units] for k, v in values.items()})
            out = found[0][units], found[1][units], found[2][units]
            linearise_terms(self.reduction.apply(terms), data[units], slopes[units], *rules, out)
        return found


def refine(
    problem: Problem, start: Array, data: Array, tolerance: float = _TOLERANCE
) -> tuple[Array, Array]:
    """Climb from `start` (unit, parameter). Returns the points and the share that each explains."""
    points, data = np.array(start, order="C"), np.ascontiguousarray(data)
    explained, gradient, curvature = problem.linearise(points, data)
    damping = _FIRST_DAMPING * explained
    climb = Climb(points, explained, gradient, curvature, damping, *np.zeros((2, len(data))))
    active = np.flatnonzero(explained > 0)
    for _ in range(_MOST_STEPS):
        reached = explained[active]
        needed = np.where(reached < problem.chance, ROUGH_TOLERANCE, tolerance)
        needed *= np.maximum(1 - reached, 1e-9)
        active, trial, promise = propose(
            climb, active, needed, problem.space.low, problem.space.high
        )
        if not len(active):
            break
        judge(climb, active, trial, promise, problem.linearise(trial, data[active]))
    return points, np.nan_to_num(explained)
