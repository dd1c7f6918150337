"""The small algebra of a Gauss-Newton step, compiled, unit by unit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prfmeg.compiled import kernel

Array = NDArray[np.float64]

_LONGEST_STEP = 1.5
# As a share of the variance explained.
_LEAST_DAMPING = 1e-9
# After a step that kept its promise, a short one that promises little is the last, and not checked.
_LAST_STEP, _LAST_PROMISE = 0.05, 20
# Unless the prediction is within this factor of the faintest, beyond which it explains nothing.
_NEARLY_FAINT = 1e3
# The rows of a step's workspace. One array is much faster to hand on than several.
_LOW, _HIGH, _STEP, _MOVE, _FREE, _SYSTEM = range(6)


class Slope(NamedTuple):
    """The share explained at the best gain, with half its gradient and curvature."""

    explained: Array
    gradient: Array
    curvature: Array
    nearly_faint: NDArray[np.bool_]


class Climb(NamedTuple):
    """Where each unit stands, with half the gradient and curvature of the share that it explains.

    `least_damping` rises when a step fails, and falls again when one keeps its promise.
    `kept` is the share of its promise that the last step kept, or 0 if the next must be checked.
    """

    points: Array
    explained: Array
    gradient: Array
    curvature: Array
    damping: Array
    least_damping: Array
    kept: Array


class Race(NamedTuple):
    """Climbs in groups, of which only the best matters, and the leader of each group so far."""

    group: NDArray[np.intp]
    points: Array
    explained: Array


@kernel
def _dot(left: Array, right: Array) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@kernel
def linearise_terms(
    terms: Array,
    source: NDArray[np.intp],
    data: Array,
    slopes: Array,
    shear: NDArray[np.float64],
    signed: bool,
    faintest: float,
    out: Slope,
) -> None:
    """Fill `out` for each unit.

    `terms` (1 + parameter, field, rank) is the prediction and its derivative by each parameter,
    and `source` each unit's field. `slopes` and `shear` are those of the space.
    """
    explained, gradients, curvatures, nearly_faint = out
    n = len(terms) - 1
    shared = np.empty(n)
    for unit in range(len(data)):
        field = source[unit]
        gradient, curvature, prediction = gradients[unit], curvatures[unit], terms[0, field]
        power, projection = _dot(prediction, prediction), _dot(prediction, data[unit])
        nearly_faint[unit] = power < (_NEARLY_FAINT * faintest) ** 2
        if not (faintest**2 < power < np.inf and (signed or projection > 0)):
            explained[unit], gradient[:], curvature[:] = 0, 0, 0
            continue
        gain = projection / power
        explained[unit] = gain * projection
        for i in range(n):
            term, scale = terms[i + 1, field], gain * slopes[unit, i]
            shared[i] = _dot(term, prediction)
            gradient[i] = scale * (_dot(term, data[unit]) - gain * shared[i])
            for j in range(i + 1):
                # What a change of gain can do as well is no change of shape.
                shape = _dot(term, terms[j + 1, field]) - shared[i] * shared[j] / power
                curvature[i, j] = curvature[j, i] = shape * scale * gain * slopes[unit, j]
        for i in range(n):
            for j in range(n):
                if shear[i, j] != 0:
                    gradient[j] += shear[i, j] * gradient[i]
                    for k in range(n):
                        curvature[j, k] += shear[i, j] * curvature[i, k]
                    for k in range(n):
                        curvature[k, j] += shear[i, j] * curvature[k, i]


@kernel
def _solve(work: Array) -> None:
    """Solve the positive definite system in `work` by elimination, in place of its move."""
    n = work.shape[1]
    for i in range(n):
        work[_SYSTEM + i, i] = 1 / work[_SYSTEM + i, i]
        for j in range(i + 1, n):
            factor = work[_SYSTEM + j, i] * work[_SYSTEM + i, i]
            work[_MOVE, j] -= factor * work[_MOVE, i]
            for k in range(i + 1, n):
                work[_SYSTEM + j, k] -= factor * work[_SYSTEM + i, k]
    for i in range(n - 1, -1, -1):
        for k in range(i + 1, n):
            work[_MOVE, i] -= work[_SYSTEM + i, k] * work[_MOVE, k]
        work[_MOVE, i] *= work[_SYSTEM + i, i]


@kernel
def _step_in_box(
    gradient: Array, curvature: Array, unit: int, damping: float, work: Array
) -> float:
    """Find a unit's damped step within the box in `work`, and return its promise.

    A parameter that meets the box stays there, and the others go on.
    """
    n = work.shape[1]
    for i in range(n):
        work[_STEP, i] = 0
        work[_FREE, i] = work[_HIGH, i] > 0 if gradient[unit, i] > 0 else work[_LOW, i] < 0
    for _ in range(n):
        for i in range(n):
            slope = gradient[unit, i] - damping * work[_STEP, i]
            for j in range(n):
                slope -= curvature[unit, i, j] * work[_STEP, j]
                work[_SYSTEM + i, j] = curvature[unit, i, j] * work[_FREE, i] * work[_FREE, j]
            work[_MOVE, i] = work[_FREE, i] * slope
            work[_SYSTEM + i, i] += damping + 1e-12 * abs(curvature[unit, i, i])
        _solve(work)
        share, met = 1.0, -1
        for i in range(n):
            room = work[_HIGH if work[_MOVE, i] > 0 else _LOW, i] - work[_STEP, i]
            if abs(room) < share * abs(work[_MOVE, i]):
                share, met = abs(room / work[_MOVE, i]), i
        for i in range(n):
            work[_STEP, i] += share * work[_MOVE, i]
        if met < 0:
            break
        work[_FREE, met] = 0
    promise = 0.0
    for i in range(n):
        promise += 2 * work[_STEP, i] * gradient[unit, i]
        for j in range(n):
            promise -= work[_STEP, i] * curvature[unit, i, j] * work[_STEP, j]
    return promise


@kernel
def propose(
    climb: Climb, active: NDArray[np.intp], tolerated: Array, needed: Array, low: Array, high: Array
) -> tuple[NDArray[np.intp], Array, Array]:
    """Return those of the `active` units whose next step promises what is `needed`.

    With them come their trial points and promises. Damping alone never ends a climb: along a flat
    valley it is lowered, down to where steps have failed. `tolerated` is what a finished climb may
    leave unexplained.
    """
    n, count = len(low), 0
    going, trial = np.empty_like(active), np.empty((len(active), n))
    promises, work = np.empty(len(active)), np.empty((_SYSTEM + n, n))
    for k in range(len(active)):
        unit = active[k]
        if needed[k] == np.inf:
            continue
        for i in range(n):
            work[_LOW, i] = max(low[i] - climb.points[unit, i], -_LONGEST_STEP)
            work[_HIGH, i] = min(high[i] - climb.points[unit, i], _LONGEST_STEP)
        least = max(climb.least_damping[unit], _LEAST_DAMPING * abs(climb.explained[unit]))
        damping = max(climb.damping[unit], least)
        while True:
            promise = _step_in_box(climb.gradient, climb.curvature, unit, damping, work)
            if promise > needed[k] or not damping > least:
                break
            damping = max(damping / 30, least)
        is_last = abs(climb.kept[unit] - 1) < 0.25 and promise < _LAST_PROMISE * tolerated[k]
        for i in range(n):
            is_last &= abs(work[_STEP, i]) < _LAST_STEP
            place = climb.points[unit, i] + work[_STEP, i]
            place = low[i] if place < low[i] + 1e-12 else place
            trial[count, i] = high[i] if place > high[i] - 1e-12 else place
        if is_last:
            climb.explained[unit] += promise
            for i in range(n):
                climb.points[unit, i] = trial[count, i]
        elif promise > needed[k]:
            going[count], promises[count], climb.damping[unit] = unit, promise, damping
            count += 1
    return going[:count], trial[:count], promises[:count]


@kernel
def deficits(race: Race, climb: Climb, active: NDArray[np.intp], close: Array) -> Array:
    """Bring the leaders up to date, and return what each of the `active` units lacks to lead.

    That is infinite for one within `close` of its leader, since it would end in the same place.
    """
    for unit in active:
        group = race.group[unit]
        if climb.explained[unit] > race.explained[group]:
            race.explained[group] = climb.explained[unit]
            for i in range(len(close)):
                race.points[group, i] = climb.points[unit, i]
    lacking = np.empty(len(active))
    for k, unit in enumerate(active):
        group = race.group[unit]
        lacking[k] = race.explained[group] - climb.explained[unit]
        follows = lacking[k] > 0
        for i in range(len(close)):
            follows &= abs(climb.points[unit, i] - race.points[group, i]) < close[i]
        if follows:
            lacking[k] = np.inf
    return lacking


@kernel
def judge(
    climb: Climb,
    active: NDArray[np.intp],
    trial: Array,
    promise: Array,
    found: Slope,
) -> None:
    """Move the units whose trial explains more, and set their damping by the promise kept."""
    reached, gradient, curvature, nearly_faint = found
    n = trial.shape[1]
    for k in range(len(active)):
        unit, length, size = active[k], 0.0, 0.0
        for i in range(n):
            length += (trial[k, i] - climb.points[unit, i]) ** 2
            size += curvature[k, i, i]
        kept = (reached[k] - climb.explained[unit]) / promise[k] if np.isfinite(size) else -1.0
        climb.kept[unit] = 0.0 if nearly_faint[k] else kept
        if kept > 0.75:
            climb.damping[unit] *= 0.2
            climb.least_damping[unit] *= 0.04
        elif not kept > 0.25:
            # A step that fell short is about halved, however small the damping had become.
            climb.damping[unit] = 4 * climb.damping[unit] + promise[k] / length
            climb.least_damping[unit] = climb.damping[unit]
        if kept > 0:
            climb.explained[unit] = reached[k]
            for i in range(n):
                climb.points[unit, i], climb.gradient[unit, i] = trial[k, i], gradient[k, i]
                for j in range(n):
                    climb.curvature[unit, i, j] = curvature[k, i, j]
