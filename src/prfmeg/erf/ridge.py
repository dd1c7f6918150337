"""Fractional ridge regression (Rokem and Kay 2020), from X'X and X'y alone.

Every function takes the areas on the last axis, after any number of others.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import NDArray

from prfmeg.compiled import kernel
from prfmeg.erf.settings import RidgeSolver
from prfmeg.errors import check_choice

COLLINEAR = 1e-9
"""A predictor with less of its energy outside the span of the others cannot be told from them."""

_TOLERANCE = 1e-7
_MAX_STEPS = 100
# Loops over targets take several at a stroke, and those over a few areas would not.
_TARGETS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class RidgeFit:
    """`weights` (..., area), and the `fraction` (...) that cross-validation chose."""

    weights: NDArray[np.float64]
    fraction: NDArray[np.float64]


def ridge_weights(
    gram: NDArray, cross: NDArray, fraction: NDArray | float, solver: RidgeSolver = "newton"
) -> NDArray[np.float64]:
    """Return the ridge solution whose length is `fraction` (...) of the least-squares one.

    `gram` (area, area) is X'X and `cross` (..., area) is X'y.
    """
    check_choice("solver", solver, get_args(RidgeSolver))
    energy, axes = _principal_axes(gram)
    fractions = np.broadcast_to(fraction, cross.shape[:-1]).ravel()
    weights = _solve(energy, axes.T @ _rows(cross).T, fractions, solver).T @ axes.T
    return weights.reshape(cross.shape)


def fit_ridge(
    gram: NDArray, cross: NDArray, fractions: Sequence[float], solver: RidgeSolver = "newton"
) -> RidgeFit:
    """Choose a fraction by leaving out each set of `cross` (set, ..., area); fit their mean."""
    check_choice("solver", solver, get_args(RidgeSolver))
    energy, axes = _principal_axes(gram)
    held_out = np.array([axes.T @ _rows(each).T for each in cross])
    total, descending = held_out.sum(axis=0), np.sort(fractions)[::-1]
    training = (total - held_out) / (len(cross) - 1)
    errors = np.zeros((len(descending), total.shape[1]))
    for fitted, tested in zip(training, held_out, strict=True):
        if solver == "newton":
            penalties = _newton(energy, fitted, np.broadcast_to(descending[:, None], errors.shape))
        else:
            penalties = _fracridge_penalties(energy, fitted, descending)
        _add_held_out_errors(energy, fitted, tested, penalties, errors)
    best = descending[np.argmin(errors, axis=0)]
    weights = _solve(energy, total / len(cross), best, solver).T @ axes.T
    return RidgeFit(weights.reshape(cross.shape[1:]), best.reshape(cross.shape[1:-1]))


def _solve(energy: NDArray, rotated: NDArray, fractions: NDArray, solver: RidgeSolver) -> NDArray:
    """Return the solutions on the principal axes, (axis, target), each at its own fraction."""
    if solver == "newton":
        wanted = np.broadcast_to(fractions.astype(float), (1, len(fractions)))
        return rotated / (energy[:, None] + _newton(energy, rotated, wanted))
    penalty = np.zeros(len(fractions))
    for value in np.unique(fractions):
        same = fractions == value
        penalty[same] = _fracridge_penalties(energy, rotated[:, same], np.array([value]))[0]
    return rotated / (energy[:, None] + penalty)


def _fracridge_penalties(energy: NDArray, rotated: NDArray, descending: NDArray) -> NDArray:
    """Return the penalties (fraction, target) that `fracridge` finds for (axis, target).

    It gets the diagonal design that has the same X'X and X'y. Its tolerance and its interpolation
    depend on the units, so the smallest singular value and each target's largest entry are made 1.
    """
    from fracridge import fracridge  # Slow to import: it brings scikit-learn.

    shape = (len(descending), rotated.shape[1])
    if not rotated.size:
        return np.zeros(shape)
    targets = rotated.T / np.sqrt(energy)
    targets[~targets.any(axis=1)] = 1  # Any penalty solves a target of zeros, but it gives NaN.
    targets /= np.abs(targets).max(axis=1, keepdims=True)
    design = np.diag(np.sqrt(energy / energy.min()))
    _, penalties = fracridge(design, targets.T, descending[::-1], jit=False)
    return np.ascontiguousarray(energy.min() * penalties[::-1].reshape(shape))


def _principal_axes(gram: NDArray) -> tuple[NDArray, NDArray]:
    """Return the eigenvalues and eigenvectors of X'X, without those of its null space."""
    norms = np.sqrt(np.diag(gram))
    norms = np.where(norms > 0, norms, 1)
    # Judged on the correlations, so that a weak predictor is not taken for a redundant one.
    rank = int(np.sum(np.linalg.eigvalsh(gram / np.outer(norms, norms)) > COLLINEAR))
    energy, axes = np.linalg.eigh(gram)
    kept = (np.arange(len(energy)) >= len(energy) - rank) & (energy > 0)
    return energy[kept], axes[:, kept]


def _rows(values: NDArray) -> NDArray[np.float64]:
    """Return (..., area) as (target, area)."""
    return np.ascontiguousarray(values, float).reshape(
        math.prod(values.shape[:-1]), values.shape[-1]
    )


@kernel
def _newton(energy: NDArray, rotated: NDArray, descending: NDArray) -> NDArray[np.float64]:
    """Solve |rotated / (energy + penalty)| = fraction |rotated / energy| for (axis, target).

    Fractions and penalties are (fraction, target), and each search starts where the last ended.
    One over the length is concave and nearly linear in the penalty, so Newton's steps rise to the
    root from any start below it.
    """
    penalties = np.empty(descending.shape)
    for first in range(0, rotated.shape[1], _TARGETS_AT_ONCE):
        some = slice(first, first + _TARGETS_AT_ONCE)
        own = np.ascontiguousarray(rotated[:, some])
        n = own.shape[1]
        penalty, squared, falling = np.zeros(n), np.empty(n), np.empty(n)
        _lengths(energy, own, penalty, squared, falling)
        whole = squared.copy()
        for k in range(len(descending)):
            per_wanted = 1 / (descending[k, some] ** 2 * whole)
            for _ in range(_MAX_STEPS):
                n_moved = 0
                for i in range(n):
                    excess = math.sqrt(squared[i] * per_wanted[i]) - 1
                    moves = excess >= _TOLERANCE  # Any penalty solves a target of zeros.
                    penalty[i] += excess * squared[i] / falling[i] if moves else 0.0
                    n_moved += moves
                if not n_moved:
                    break
                _lengths(energy, own, penalty, squared, falling)
            for i in range(n):
                penalties[k, first + i] = penalty[i]
    return penalties


@kernel
def _lengths(
    energy: NDArray, rotated: NDArray, penalty: NDArray, squared: NDArray, falling: NDArray
) -> None:
    """Fill in each solution's squared length, and half the rate of its fall with the penalty."""
    squared[:], falling[:] = 0, 0
    for axis in range(len(energy)):
        own, values = energy[axis], rotated[axis]
        for i in range(len(penalty)):
            inverse = 1 / (own + penalty[i])
            term = (values[i] * inverse) ** 2
            squared[i] += term
            falling[i] += term * inverse


@kernel
def _add_held_out_errors(
    energy: NDArray, training: NDArray, held_out: NDArray, penalties: NDArray, errors: NDArray
) -> None:
    """Add to (fraction, target) |y - Xw|^2 less |y|^2, which is the same for all fractions."""
    for axis in range(len(energy)):
        own, fitted, tested = energy[axis], training[axis], held_out[axis]
        for k in range(len(penalties)):
            penalty, error = penalties[k], errors[k]
            for i in range(len(error)):
                weight = fitted[i] / (own + penalty[i])
                error[i] += weight * (own * weight - 2 * tested[i])
