"""Held-out variance explained and the cumulative latencies of Eickhoff et al. (2025)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.erf.ridge import fit_ridge, ridge_weights
from prfmeg.erf.settings import RidgeSolver
from prfmeg.erf.splits import Moments

QUARTILES = (0.25, 0.5, 0.75)


@dataclass(frozen=True, eq=False)
class Scores:
    """A ridge fit of three sets, scored on the fourth. Variances are fractions.

    Attributes
    ----------
    weights : (repeat, time, area)
    fraction : (repeat, time)
    error : (repeat, time)
        The test set's squared error.
    full : (repeat, time)
        Equation 2: the share of the test set's energy that the model explains.
    by_area : (repeat, time, area)
        Equation 1: the share that an area explains of what the others leave, with no refit.
    """

    weights: NDArray[np.float64]
    fraction: NDArray[np.float64]
    error: NDArray[np.float64]
    full: NDArray[np.float64]
    by_area: NDArray[np.float64]


def score(
    train: Moments,
    fractions: Sequence[float],
    test: Moments | None = None,
    solver: RidgeSolver = "newton",
) -> Scores:
    """Fit the first three sets of `train`, and score the last set of `test` or of `train`."""
    test = test or train
    fit = fit_ridge(train.gram, train.cross[:-1], fractions, solver)
    weights, cross = fit.weights, test.cross[-1]
    unexplained = cross - weights @ test.gram  # X'(y - Xw)
    error = test.energy - np.sum(weights * (cross + unexplained), axis=-1)
    added_without = 2 * weights * unexplained + weights**2 * np.diag(test.gram)
    return Scores(
        weights=weights,
        fraction=fit.fraction,
        error=error,
        full=1 - share_of(error, test.energy),
        by_area=share_of(added_without, error[..., None] + added_without),
    )


def unique_variance(
    moments: Moments, scores: Scores, fractions: Sequence[float], solver: RidgeSolver = "newton"
) -> NDArray:
    """Return (time, area): how much Equation 2 falls when an area is dropped and all refitted."""
    areas = np.arange(len(moments.gram))
    if len(areas) == 1:
        return scores.full.mean(axis=0)[:, None]
    without = [
        score(moments.of_areas(np.delete(areas, area)), fractions, solver=solver).full
        for area in areas
    ]
    return np.mean(scores.full - without, axis=1).T


def fit_in_sample(predictors: NDArray, whitened: NDArray, n_trials: NDArray) -> tuple[NDArray, ...]:
    """Fit averages (stimulus, rank, time) by least squares, with nothing held out.

    Returns X'X, the weights (time, area), and Equation 2 (time,) adjusted for the number of areas.
    """
    weighted = predictors * n_trials[:, None, None]
    gram = np.tensordot(weighted, predictors, axes=((0, 1), (0, 1)))
    cross = np.tensordot(whitened, weighted, axes=((0, 1), (0, 1)))
    weights = ridge_weights(gram, cross, 1.0) if gram.any() else cross
    left = 1 - share_of(np.sum(weights * cross, axis=1), n_trials @ np.sum(whitened**2, axis=1))
    n_values = whitened.shape[0] * whitened.shape[1]
    return gram, weights, 1 - left * n_values / max(n_values - len(gram), 1)


def noise_ceiling(moments: Moments) -> NDArray[np.float64]:
    """Return (time,): the share of the test set's energy that repeats in the other sets."""
    return share_of(moments.shared, moments.energy).mean(axis=0)


def quartiles_ms(variance: NDArray, times_s: NDArray) -> NDArray[np.float64]:
    """Return (quartile, ...): when the positive `variance` (..., time) reaches 25, 50 and 75%.

    A sample spans half a step either way, so that the rate does not shift the result. A curve that
    is nowhere positive gets NaN.
    """
    step_s = times_s[1] - times_s[0]
    edges_ms = 1000 * (np.append(times_s, times_s[-1] + step_s) - step_s / 2)

    def of_curve(curve: NDArray) -> NDArray:
        cumulative = np.append(0, np.cumsum(np.fmax(curve, 0)))
        if not cumulative[-1] > 0:
            return np.full(len(QUARTILES), np.nan)
        return np.interp(QUARTILES, cumulative / cumulative[-1], edges_ms)

    return np.moveaxis(np.apply_along_axis(of_curve, -1, variance), -1, 0)


def share_of(part: NDArray, whole: NDArray) -> NDArray[np.float64]:
    """Divide; a share of nothing is NaN."""
    return part / np.where(whole > 0, whole, np.nan)
