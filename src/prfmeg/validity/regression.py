"""Least squares that allows for errors of the model (Kaipio and Somersalo, 2007)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.validity.data import RANK_TOLERANCE, least_squares

# Real errors have more shapes than the ensemble's, so its variances count this many times.
_CAUTION = 1.5
# The members are few, and a stronger pull toward their own shapes fits their chance correlations.
_MEMBER_SHARE = 0.1
_N_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Estimate:
    """Coefficients, with the covariance of their errors from the noise and from the model.

    Attributes
    ----------
    model_errors : (coefficient, member)
        What each member's error does to a fit that this member did not shape.
    misfit
        The size of the model's errors in these data, over that in the ensemble.
    filters
        Returns F (coefficient, datum), G (member, datum) and L (coefficient, member). The fit that
        member k did not shape turns data y into `F y - L[:, k] (G[k] y)`.
    """

    values: NDArray[np.float64]
    noise_covariance: NDArray[np.float64]
    model_errors: NDArray[np.float64]
    misfit: float
    filters: Callable[[], tuple[NDArray, NDArray, NDArray]]

    def covariance(self, without: NDArray | float = 0.0) -> NDArray[np.float64]:
        """Of both kinds of error, `without` a part of `model_errors`.

        The model's grow if the data show larger ones than assumed, but never shrink: some errors
        look just like a response, and leave no residual.
        """
        errors = max(self.misfit, 1) * (self.model_errors - without)
        return self.noise_covariance + errors @ errors.T / errors.shape[1]


class ErrorAwareFit:
    """Fits data whose error is white noise plus one like those of an ensemble's members.

    A few hundred members cannot fill a covariance of thousands of values. So the data are turned
    onto the errors' principal patterns, stimuli and components, and each value is weighted by its
    own variance. The members then take up what is correlated, as columns of a ridge regression.

    Parameters
    ----------
    errors : (member, pattern, stimulus, component)
    truths : (member, n)
        What each member truly adds to the first n coefficients.
    design : (datum, column)
    data : (datum,)
        A plain fit of these tells the size of the noise and of the errors.
    """

    def __init__(self, errors: NDArray, truths: NDArray, design: NDArray, data: NDArray) -> None:
        self._truths, self._shape = truths.T, errors.shape[1:]
        unfolded = (np.moveaxis(errors, k, 0).reshape(errors.shape[k], -1) for k in (1, 2, 3))
        self._axes = [np.linalg.eigh(flat @ flat.T)[1] for flat in unfolded]
        errors, design = self._turned(errors), self._turned(design.T).T
        both = np.vstack([self._turned(data[None]), errors])
        left = both - least_squares(design, both.T).T @ design.T
        floor = RANK_TOLERANCE * np.mean(data**2)
        self._noise, excess = _variances(left[0] ** 2, np.mean(left[1:] ** 2, axis=0), floor)
        self._misfit = float(np.sqrt(excess))
        variance = _CAUTION * max(excess, 1) * np.mean(errors**2, axis=0)
        self._weight = 1 / np.sqrt(self._noise + variance)
        self._errors = errors * self._weight
        self._gram = self._errors @ self._errors.T
        self._ridge = np.full(len(errors), len(errors) / (_MEMBER_SHARE * max(excess, 1)))

    def __call__(self, design: NDArray, data: NDArray, precision: NDArray) -> Estimate:
        """Fit `design` (datum, coefficient), with a prior of this `precision` about 0 on each."""
        rows, count = self._turned(design.T) * self._weight, design.shape[1]
        cross = self._errors @ rows.T
        gram = np.block([[rows @ rows.T, cross.T], [cross, self._gram]])
        inverse = inverse_of(gram + np.diag(np.concatenate([precision, self._ridge])))
        own = inverse[:count, :count]
        filters = (own @ rows + inverse[:count, count:] @ self._errors) * self._weight
        # Leaving out a member's column fits its error with a filter that it did not shape.
        lever = inverse[:count, count:] / np.diag(inverse)[count:]
        held_out = -lever
        held_out[: len(self._truths)] -= self._truths
        # Where the data say nothing, the prior's spread remains, or that of rounding.
        unknown = (own * (precision + RANK_TOLERANCE * np.diag(gram)[:count])) @ own

        def all_filters() -> tuple[NDArray, NDArray, NDArray]:
            of_members = inverse[count:] @ np.vstack([rows, self._errors]) * self._weight
            return self._turned(filters, back=True), self._turned(of_members, back=True), lever

        return Estimate(
            filters @ self._turned(data[None])[0],
            self._noise * filters @ filters.T + unknown,
            held_out,
            self._misfit,
            all_filters,
        )

    def _turned(self, rows: NDArray, back: bool = False) -> NDArray[np.float64]:
        patterns, stimuli, components = (axes.T if back else axes for axes in self._axes)
        turned = stimuli.T @ (rows.reshape(-1, len(components)) @ components).reshape(
            len(rows), *self._shape
        )
        return (patterns.T @ turned.reshape(len(rows), len(patterns), -1)).reshape(len(rows), -1)


def _variances(squares: NDArray, expected: NDArray, floor: float) -> tuple[float, float]:
    """Fit `squares = noise + excess x expected` by maximum likelihood."""
    design = np.column_stack([np.ones(len(squares)), expected])
    noise, excess = max(float(np.median(squares)), floor), 1.0
    for _ in range(_N_ROUNDS):
        variance = (noise + excess * expected)[:, None]
        fitted = least_squares(design / variance, squares[:, None] / variance)[:, 0]
        noise, excess = max(fitted[0], noise / 10, floor), max(fitted[1], excess / 10)
    return noise, excess


def inverse_of(gram: NDArray) -> NDArray[np.float64]:
    """Columns that the others can imitate get a huge variance, never a small one."""
    size = np.sqrt(np.diag(gram))
    scaling = np.outer(*2 * [np.where(size > 0, size, 1)])
    return np.linalg.inv(gram / scaling + RANK_TOLERANCE * np.eye(len(gram))) / scaling
