"""Further climbs for fits that may have ended on a lesser hill."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from prfmeg.prf.models.base import Array, Values
from prfmeg.prf.refine import RICHER_TOLERANCE, ROUGH_TOLERANCE, Problem, best_refined, refine
from prfmeg.prf.space import Screen

Effort = Literal["none", "doubtful", "every"]
"""Which of the fits that clearly beat chance are started again."""

# A field whose size is below this many pixels follows their steps.
_NARROW_PIXELS = 2.5
# Below this many, it sees little more than one of them.
_POINT_PIXELS = 1
# A unit has another round if the last took this share off its residual.
_WORTH_A_ROUND, _MOST_ROUNDS = 0.01, 3


def search_further(
    problem: Problem,
    screen: Screen,
    found: tuple[Array, Array],
    first_starts: Array,
    data: Array,
    effort: Effort,
) -> tuple[Array, Array]:
    """Improve on `found`, the points and the shares that they explain, in place.

    `first_starts` (start, unit, parameter) are tried again, as few of them were refined.
    """
    (points, explained), model, space = found, problem.model, problem.space
    units = np.flatnonzero(explained > 2 * problem.chance)
    if effort == "none" or not len(units):
        return found

    def climb(
        units: NDArray[np.intp], starts: list[Array], tolerance: float, chosen: ArrayLike = True
    ) -> NDArray[np.intp]:
        """Keep what is better, and return the units that gained much."""
        tried = np.broadcast_to(chosen, (len(starts), len(units)))
        so_far = points[units], explained[units]
        best, reached = best_refined(
            problem, np.stack(starts), tried, data[units], tolerance, so_far
        )
        if tolerance > RICHER_TOLERANCE:
            near = 1 - reached < (1 + tolerance) * (1 - explained[units])
            best[near], reached[near] = refine(problem, best[near], data[units[near]])
        gained = (reached - explained[units]) / np.maximum(1 - explained[units], 1e-6)
        better = units[gained > 0]
        points[better], explained[better] = best[gained > 0], reached[gained > 0]
        return units[gained > _WORTH_A_ROUND]

    if others := model.alternatives(space.values(points[units])):
        climb(units, [space.points(start) for start in others], RICHER_TOLERANCE)
    if effort == "doubtful":
        units = units[_is_doubtful(problem, screen, points[units], on_bounds=not others)]
    unused = list(first_starts[:, units])
    for earlier_rounds in range(_MOST_ROUNDS):
        if not len(units):
            break
        values = space.values(points[units])
        others = [*model.restarts(values), *(model.scaled(values, f) for f in (0.3, 3.0))]
        moved = _moved(screen, values)
        starts = [*unused, *map(space.points, [*others, *moved])]
        chosen = np.ones((len(starts), len(units)), bool)
        # Under an HRF, a step to the side helps only the narrowest fits, and those that have moved.
        if effort == "doubtful" and not earlier_rounds:
            chosen[-len(moved) :] = _size(problem, values) < _POINT_PIXELS * screen.pixel
        units, unused = climb(units, starts, ROUGH_TOLERANCE, chosen), []
    return found


def _is_doubtful(
    problem: Problem, screen: Screen, points: Array, on_bounds: bool
) -> NDArray[np.bool_]:
    """Mark fits that are narrow or centred beyond the stimulus, and if asked those on a bound."""
    values = problem.space.values(points)
    outside = np.hypot(*(values[name] - screen.centre[name] for name in "xy")) > screen.radius
    traps = [on_bounds and not parameter.rests_on_bounds for parameter in problem.model.parameters]
    on_bound = problem.space.on_bound(points)[:, traps].any(axis=1)
    return on_bound | outside | (_size(problem, values) < _NARROW_PIXELS * screen.pixel)


def _size(problem: Problem, values: Values) -> Array | float:
    return problem.model.derived(values).get("size", np.inf)


def _moved(screen: Screen, values: Values) -> list[Values]:
    """Return the fields moved to each side."""
    step = np.maximum(values.get("sigma", 0.0) / 2, screen.pixel)
    return [{**values, name: values[name] + sign * step} for name in "xy" for sign in (-1, 1)]
