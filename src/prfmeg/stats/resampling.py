"""Bootstrap weights, and p-values from a resampled null."""

import numpy as np
from numpy.typing import NDArray

ONE_SD_PERCENTILES = (16, 84)
"""The bounds of a 68% interval."""


def bootstrap_counts(n_items: int, n_draws: int, seed: int) -> NDArray[np.float64]:
    """Return how often each item is drawn with replacement: (draw, item), rows sum to `n_items`."""
    chances = np.full(n_items, 1 / n_items)
    return np.random.default_rng(seed).multinomial(n_items, chances, n_draws).astype(float)


def bootstrap_means(values: NDArray, counts: NDArray) -> NDArray[np.float64]:
    """Average `values` (item, column) in each draw of `counts`, leaving out NaN: (draw, column)."""
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return (counts @ np.where(known, values, 0)) / (counts @ known)


def null_p(observed: float, null: NDArray) -> float:
    """Return the share of `null` that reaches `observed`, which counts as one of the draws."""
    if np.isnan(observed):
        return np.nan
    return float((1 + np.sum(null >= _allowing_ties(observed))) / (1 + len(null)))


def max_statistic_p(observed: NDArray, null: NDArray) -> NDArray[np.float64]:
    """Correct for many tests with the step-down maximum statistic.

    Each of `observed` (test,) is compared with the largest value in each draw of `null`
    (draw, test), among the tests that scored no more than it did. NaN stays NaN.
    """
    tested = np.flatnonzero(np.isfinite(observed))
    rising = tested[np.argsort(observed[tested], kind="stable")]
    maxima = np.fmax.accumulate(null[:, rising], axis=1)
    reached = np.sum(maxima >= _allowing_ties(observed[rising]), axis=0)
    p = np.full(len(observed), np.nan)
    p[rising[::-1]] = np.maximum.accumulate((1 + reached[::-1]) / (1 + len(null)))
    return p


def _allowing_ties(observed: NDArray | float) -> NDArray | float:
    """A draw that equals the data must count, whatever the rounding."""
    return observed - 1e-9 * np.abs(observed)
