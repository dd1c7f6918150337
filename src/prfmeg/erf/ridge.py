"""Fractional ridge regression (Rokem and Kay 2020), from X'X and X'y alone.

Every function takes the areas on the last axis, after any number of others.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import NDArray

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
        penalty = _penalty(energy, rotated, fraction, start=penalty)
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
    find_penalties = _newton_penalties if solver == "newton" else _fracridge_penalties
    errors = []
    for penalty in find_penalties(energy, training, descending):
        weights = training / (energy + penalty[..., None])
        # |y - Xw|^2 less |y|^2, which is the same for all fractions.
        errors.append(np.einsum("s...a,s...a->...", weights, energy * weights - 2 * held_out))
    best = descending[np.argmin(errors, axis=0)]
    return RidgeFit(ridge_weights(gram, cross.mean(axis=0), best, solver), best)


def _newton_penalties(energy: NDArray, rotated: NDArray, descending: NDArray) -> list[NDArray]:
    """Return the penalties (...) of each fraction. Each search starts where the last ended."""
    penalties = [np.zeros(rotated.shape[:-1])]
    for fraction in descending:
        penalties.append(_penalty(energy, rotated, fraction, start=penalties[-1]))
    return penalties[1:]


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


def _penalty(
    energy: NDArray, rotated: NDArray, fraction: NDArray | float, start: NDArray
) -> NDArray[np.float64]:
    """Solve |rotated / (energy + penalty)| = fraction |rotated / energy|.

    One over the length is concave and nearly linear in the penalty, so Newton's steps rise to the
    root from any `start` below it.
    """
    squares = rotated**2
    squares[~squares.any(axis=-1)] = 1  # Any penalty solves a target of zeros.
    if not len(energy):
        return start
    wanted = fraction * np.sqrt(squares @ energy**-2.0)
    penalty = start
    for _ in range(_MAX_STEPS):
        inverse = 1 / (energy + penalty[..., None])
        terms = squares * inverse * inverse
        length2 = np.einsum("...a->...", terms)
        excess = np.sqrt(length2) / wanted - 1
        if np.max(excess) < _TOLERANCE:
            break
        penalty = penalty + excess * length2 / np.einsum("...a,...a->...", terms, inverse)
    return penalty
