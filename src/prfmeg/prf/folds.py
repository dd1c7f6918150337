"""Held-out runs: which they are, and how well any model could predict them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import check_choice
from prfmeg.prf.design import Array, Design


class Fold(NamedTuple):
    """Indices of the runs to fit, and of those to predict."""

    training: list[int]
    test: list[int]


def make_folds(design: Design, scheme: str) -> list[Fold]:
    """Split the runs. One run gives no fold.

    Odd and even are counted through the repeats of one stimulus before the next, so that both
    halves see every stimulus that was repeated.
    """
    check_choice("cross_validation", scheme, ("odd_even", "leave_one_out", "none"))
    order = [i for members in design.repeats for i in members if design.keeps_any(i)]
    if scheme == "none" or len(order) < 2:
        return []
    tests = [order[0::2], order[1::2]] if scheme == "odd_even" else [[i] for i in order]
    return [Fold([i for i in order if i not in test], test) for test in tests]


class Ceiling:
    """The r2 on a fold's test runs that the true signal would reach.

    The signal is what the test runs share with the training runs that repeat them, so it is NaN
    unless every test run has such a repeat.
    """

    def __init__(self, design: Design, fold: Fold) -> None:
        self._design = design
        self._sides = [
            ([i for i in members if i in fold.test], [i for i in members if i in fold.training])
            for members in design.repeats
            if set(members) & set(fold.test)
        ]

    def __call__(self, series: Sequence[NDArray]) -> Array:
        """Return the ceiling of each unit, given a (unit, volume) array for each run."""
        if not all(training for _, training in self._sides):
            return np.full(len(series[0]), np.nan)
        shared = total = np.zeros(len(series[0]))
        for test, training in self._sides:
            held_out, count = self._design.average(series, test)
            other, other_count = self._design.average(series, training)
            weighted = held_out * (count * (other_count > 0))
            shared, total = (
                shared + np.vecdot(weighted, other),
                total + np.vecdot(weighted, held_out),
            )
        return np.divide(shared, total, out=np.full(len(total), np.nan), where=total > 0)
