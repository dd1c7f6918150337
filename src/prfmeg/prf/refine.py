"""Damped Gauss-Newton steps for many units at once, with the gain solved in closed form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.prf.blocks import Blocks
from prfmeg.prf.models.base import Array, Model
from prfmeg.prf.overlap import Overlap
from prfmeg.prf.space import Space
from prfmeg.prf.steps import Climb, Race, Slope, deficits, judge, linearise_terms, propose

# A unit is done when a step promises less than this share of its residual.
_TOLERANCE = 4e-5
# That is enough for a start, and for a fit that is no better than chance.
ROUGH_TOLERANCE = 1e-3
# Richer models have long flat valleys. This is a hundredth of what one free parameter gains
# from the noise of 100 volumes.
RICHER_TOLERANCE = 1e-4
# A climb is given up when a step promises less than this share of what it lacks to lead.
_HOPELESS = 0.5
# So is one that comes this close to the leader, in the coordinates of the space.
_CLOSE_POSITION, _CLOSE_SHAPE = 0.03, 0.4
# Within this of its least width, a field follows single pixels and promises mislead. A final
# climb takes no short cut there.
_NARROW = 1.5
_MOST_STEPS = 100
_FIRST_DAMPING = 1e-2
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

    def linearise(self, points: Array, data: Array) -> Slope:
        """Return the slope at each point. Equal points that follow each other share their work."""
        is_new = np.ones(len(points), bool)
        is_new[1:] = (points[1:] != points[:-1]).any(axis=1)
        firsts, source = np.append(np.flatnonzero(is_new), len(points)), is_new.cumsum() - 1
        values, slopes = self.space.values(points[firsts[:-1]]), self.space.slopes(points)
        n, size = points.shape
        found = Slope(
            np.empty(n), np.empty((n, size)), np.empty((n, size, size)), np.empty(n, bool)
        )
        rules = self.space.shear, bool(self.model.signed), self.faintest
        for first in range(0, len(firsts) - 1, _UNITS_IN_CACHE):
            stop = min(first + _UNITS_IN_CACHE, len(firsts) - 1)
            fields = {name: column[first:stop] for name, column in values.items()}
            terms = self.reduction.apply(self.model.derivatives(self.overlap, fields))
            units = slice(firsts[first], firsts[stop])
            out = Slope._make(part[units] for part in found)
            linearise_terms(terms, source[units] - first, data[units], slopes[units], *rules, out)
        return found


def refine(
    problem: Problem,
    start: Array,
    data: Array,
    tolerance: float = _TOLERANCE,
    *,
    race: Race | None = None,
) -> tuple[Array, Array]:
    """Climb from `start` (unit, parameter). Returns the points and the share that each explains.

    In a `race`, climbs that cannot win or that follow their leader are given up.
    """
    points, data = np.array(start, order="C"), np.ascontiguousarray(data)
    explained, gradient, curvature, _ = problem.linearise(points, data)
    damping = _FIRST_DAMPING * explained
    climb = Climb(points, explained, gradient, curvature, damping, *np.zeros((2, len(data))))
    active, space = np.flatnonzero(explained > 0), problem.space
    is_position = [parameter.kind == "position" for parameter in problem.model.parameters]
    close = np.where(is_position, _CLOSE_POSITION, _CLOSE_SHAPE)
    is_width = [parameter.kind == "width" for parameter in problem.model.parameters]
    narrow = space.low[is_width] + _NARROW
    for _ in range(_MOST_STEPS):
        reached = explained[active]
        tolerated = np.where(reached < problem.chance, ROUGH_TOLERANCE, tolerance)
        needed = tolerated = tolerated * np.maximum(1 - reached, 1e-9)
        is_narrow = (points[active][:, is_width] < narrow).any(axis=1) & (tolerance <= _TOLERANCE)
        climb.kept[active[is_narrow]] = 0
        if race is not None:
            lacking = np.where(is_narrow, 0, deficits(race, climb, active, close))
            needed = np.maximum(tolerated, _HOPELESS * lacking)
        active, trial, promise = propose(climb, active, tolerated, needed, space.low, space.high)
        if not len(active):
            break
        judge(climb, active, trial, promise, problem.linearise(trial, data[active]))
    return points, np.nan_to_num(explained)


def best_refined(
    problem: Problem,
    starts: Array,
    chosen: NDArray[np.bool_],
    data: Array,
    tolerance: float = _TOLERANCE,
    to_beat: tuple[Array, Array] | None = None,
) -> tuple[Array, Array]:
    """Refine the `chosen` of `starts` (start, unit, parameter), and keep each unit's best.

    `to_beat` is an earlier result of this kind. What does not beat it may be left unfinished.
    """
    points, explained = starts.copy(), np.full(chosen.shape, -1.0)
    start, unit = np.nonzero(chosen)
    order = np.lexsort(starts[start, unit].T)  # Many units start from one candidate of the grid.
    unit, taken = unit[order], (start[order], unit[order])
    leaders = to_beat or (starts[0], np.zeros(len(data)))
    race = Race(unit, leaders[0].copy(), leaders[1].copy())
    points[taken], explained[taken] = refine(
        problem, starts[taken], data[unit], tolerance, race=race
    )
    winner = explained.argmax(axis=0), np.arange(len(data))
    return points[winner], explained[winner]
