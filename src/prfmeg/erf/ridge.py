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
    rotated = cross @ axes
    penalty = np.zeros(cross.shape[:-1])
    if solver == "newton":
        penalty = _penalty(energy, rotated, np.broadcast_to(fraction, penalty.shape)[None])[0]
    else:
        fractions = np.broadcast_to(fraction, penalty.shape)
        for value in np.unique(fractions):
            same = fractions == value
            penalty[same] = _fracridge_penalties(energy, rotated[same], np.array([value]))[0]
    return rotated / (energy + penalty[..., None]) @ axes.T


def fit_ridge(
    gram: NDArray, cross: NDArray, fractions: Sequence[float], solver: RidgeSolver = "newton"
) -> RidgeFit:
    """Choose a fraction by leaving out each set of `cross` (set, ..., area); fit their mean."""
    check_choice("solver", solver, get_args(RidgeSolver))
    energy, axes = _principal_axes(gram)
    held_out = cross @ axes
    training = (held_out.sum(axis=0) - held_out) / (len(cross) - 1)
    descending = np.sort(fractions)[::-1]
    if solver == "newton":
        penalties = _penalty(energy, training, descending.reshape(-1, *[1] * (cross.ndim - 1)))
    else:
        penalties = np.array(_fracridge_penalties(energy, training, descending))
    errors = (
        _held_out_errors(
            energy, _rows(training), _rows(held_out), penalties.reshape(len(descending), -1)
        )
        .reshape(penalties.shape)
        .sum(axis=1)
    )
    best = descending[np.argmin(errors, axis=0)]
    return RidgeFit(ridge_weights(gram, cross.mean(axis=0), best, solver), best)


def _fracridge_penalties(energy: NDArray, rotated: NDArray, descending: NDArray) -> list[NDArray]:
    """Return the penalties (...) that `fracridge` finds for each fraction.

    It gets the diagonal design that has the same X'X and X'y. Its tolerance and its interpolation
    depend on the units, so the smallest singular value and each target's largest entry are made 1.
    """
    from fracridge import fracridge  # Slow to import: it brings scikit-learn.

    shape = (len(descending), *rotated.shape[:-1])
    if not rotated.size:
        return list(np.zeros(shape))
    targets = rotated.reshape(-1, len(energy)) / np.sqrt(energy)
    targets[~targets.any(axis=1)] = 1  # Any penalty solves a target of zeros, but it gives NaN.
    targets /= np.abs(targets).max(axis=1, keepdims=True)
    design = np.diag(np.sqrt(energy / energy.min()))
    _, penalties = fracridge(design, targets.T, descending[::-1], jit=False)
    return list(energy.min() * penalties[::-1].reshape(shape))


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


def _penalty(energy: NDArray, rotated: NDArray, descending: NDArray) -> NDArray[np.float64]:
    """Solve |rotated / (energy + penalty)| = fraction |rotated / energy|, as (fraction, ...)."""
    shape = len(descending), *rotated.shape[:-1]
    fractions = np.array(np.broadcast_to(descending, shape), float, order="C")
    return _newton(energy, _rows(rotated), fractions.reshape(len(descending), -1)).reshape(shape)


@kernel
def _newton(energy: NDArray, rotated: NDArray, descending: NDArray) -> NDArray[np.float64]:
    """Return the penalties (fraction, target). Each search starts where the last ended.

    One over the length is concave and nearly linear in the penalty, so Newton's steps rise to the
    root from any start below it.
    """
    penalties = np.empty(descending.shape)
    for target in range(len(rotated)):
        penalty = 0.0
        length, slope = _length(energy, rotated, target, penalty)
        whole = length
        for k in range(len(descending)):
            for _ in range(_MAX_STEPS):
                excess = length / (descending[k, target] * whole) - 1
                if not excess >= _TOLERANCE:  # Any penalty solves a target of zeros.
                    break
                penalty += excess / slope
                length, slope = _length(energy, rotated, target, penalty)
            penalties[k, target] = penalty
    return penalties


@kernel
def _length(energy: NDArray, rotated: NDArray, target: int, penalty: float) -> tuple[float, float]:
    """Return the length of a ridge solution, and how fast its logarithm falls with the penalty."""
    squared = falling = 0.0
    for axis in range(len(energy)):
        inverse = 1 / (energy[axis] + penalty)
        term = (rotated[target, axis] * inverse) ** 2
        squared, falling = squared + term, falling + term * inverse
    return math.sqrt(squared), falling / squared


@kernel
def _held_out_errors(
    energy: NDArray, training: NDArray, held_out: NDArray, penalties: NDArray
) -> NDArray[np.float64]:
    """Return (fraction, target): |y - Xw|^2 less |y|^2, which is the same for all fractions."""
    errors = np.empty(penalties.shape)
    for target in range(len(training)):
        for k in range(len(penalties)):
            error = 0.0
            for axis in range(len(energy)):
                weight = training[target, axis] / (energy[axis] + penalties[k, target])
                error += weight * (energy[axis] * weight - 2 * held_out[target, axis])
            errors[k, target] = error
    return errors
