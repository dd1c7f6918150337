"""Least squares that allows for errors of the model (Kaipio and Somersalo, 2007)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.validity.data import RANK_TOLERANCE


@dataclass(frozen=True, eq=False)
class Estimate:
    """Coefficients, with the covariance of their errors from the noise and from the model.

    `misfit` is the size of the model's errors in these data, over that in the ensemble.
    """

    values: NDArray[np.float64]
    noise_covariance: NDArray[np.float64]
    model_covariance: NDArray[np.float64]
    misfit: float

    @property
    def covariance(self) -> NDArray[np.float64]:
        """Of both kinds of error. The model's grow if the data show larger ones than assumed."""
        return self.noise_covariance + max(self.misfit, 1) ** 2 * self.model_covariance


class ErrorAwareFit:
    """Fits data whose error is white noise plus one like the rows of `errors` (member, datum).

    Its covariance is `noise I + mean(u u')` over the rows u. That is a ridge regression with the
    rows as further columns, so no matrix is larger than their number. `truths` (member, n) holds
    what each row truly adds to the first n coefficients.
    """

    def __init__(self, errors: NDArray, truths: NDArray | None = None) -> None:
        self._errors = errors
        self._truths = np.zeros((0, len(errors))) if truths is None else truths.T
        self._gram = errors @ errors.T

    def __call__(self, design: NDArray, data: NDArray, precision: NDArray) -> Estimate:
        """Fit `design` (datum, coefficient), with a prior of this `precision` about 0 on each."""
        errors, count = self._errors, design.shape[1]
        cross = errors @ design
        gram = np.block([[design.T @ design, cross.T], [cross, self._gram]])
        products = np.concatenate([design.T @ data, errors @ data])
        prior = np.concatenate([precision, np.full(len(errors), float(len(errors)))])

        total = noise = data @ data
        noise /= len(data)
        for _ in range(3):
            inverse = _inverse(gram + np.diag(noise * prior))
            values, hat = inverse @ products, inverse @ gram
            residual = total - 2 * values @ products + values @ gram @ values
            noise = max(residual, RANK_TOLERANCE * total) / max(len(data) - np.trace(hat), 1)
        by_noise = noise * hat @ inverse
        # Where the data say nothing, the prior's own spread remains.
        unknown = (inverse[:count, :count] * noise * precision) @ inverse[:count, :count] * noise
        noise_covariance = by_noise[:count, :count] + unknown
        if not len(errors):
            return Estimate(values, noise_covariance, np.zeros((count, count)), np.nan)

        # Column k holds the fit of member k's error by all other columns, so that each member is
        # judged by a filter that it did not shape.
        held_out = -inverse[:, count:] / np.diag(inverse)[count:]
        np.fill_diagonal(held_out[count:], 0)
        held_out[: len(self._truths)] -= self._truths
        usual = np.mean(np.sum(held_out[count:] ** 2, axis=0))
        seen = np.sum(values[count:] ** 2) - np.trace(by_noise[count:, count:])
        return Estimate(
            values[:count] - held_out[:count].mean(axis=1),
            noise_covariance,
            np.atleast_2d(np.cov(held_out[:count])),
            float(np.sqrt(max(seen, 0) / usual)) if usual > 0 else np.nan,
        )


def _inverse(matrix: NDArray) -> NDArray[np.float64]:
    """Columns that the others can imitate get a huge variance, never a small one."""
    size = np.sqrt(np.diag(matrix))
    scaling = np.outer(*2 * [np.where(size > 0, size, 1)])
    return np.linalg.inv(matrix / scaling + RANK_TOLERANCE * np.eye(len(matrix))) / scaling
