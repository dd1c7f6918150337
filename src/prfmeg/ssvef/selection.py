"""Which sensors summarise a result, and their mean."""

import numpy as np
from numpy.typing import NDArray

PAPER_COUNTS = (5, 10, 15)
"""How many sensors count as the best in the paper's figures."""


def best_sensors(scores: NDArray, count: int) -> NDArray[np.bool_]:
    """Mark the union of the `count` best sensors in each row of `scores` (..., sensor)."""
    rows = np.atleast_2d(scores)
    ranked = np.argsort(-rows, axis=1, kind="stable")[:, :count]
    chosen = np.zeros(rows.shape[1], dtype=bool)
    chosen[ranked[np.isfinite(np.take_along_axis(rows, ranked, axis=1))]] = True
    return chosen


def mean_of_best(scores: NDArray, count: int) -> NDArray[np.float64]:
    """Average the `count` best sensors in each row of `scores` (..., sensor)."""
    return mean_and_error(-np.sort(-scores, axis=-1)[..., :count])[0]


def mean_and_error(values: NDArray) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the mean and its standard error along the last axis, leaving out NaN."""
    known = np.isfinite(values)
    n = known.sum(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.sum(values, axis=-1, where=known) / n
        squares = np.sum((values - mean[..., None]) ** 2, axis=-1, where=known)
        return mean, np.sqrt(squares / np.where(n > 1, n * (n - 1), np.nan))
