"""The linear fit of the difference between two levels, with the errors of its values."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from prfmeg.validity.data import least_squares
from prfmeg.validity.regression import ErrorAwareFit, Estimate

# Of the log of the scale, and of the shifts as a share of the stimulus's radius.
_PRIOR_SD = (2, 0.5, 0.5)
_ROUNDS = 2


@dataclass(frozen=True, eq=False)
class Fitted:
    """Some `values`, the covariance of their `noise`, and their `errors` (member, value)."""

    values: NDArray[np.float64]
    noise: NDArray[np.float64]
    errors: NDArray[np.float64]

    @property
    def se(self) -> NDArray[np.float64]:
        """The standard error from both."""
        return np.sqrt(np.diag(self.noise) + np.mean(self.errors**2, axis=0))

    def part(self, rows: slice) -> "Fitted":
        """Return some of the values."""
        return Fitted(self.values[rows], self.noise[rows, rows], self.errors[:, rows])


@dataclass(frozen=True, eq=False)
class PairedFit:
    """The linear problem of one pair. Each area's prediction has length 1.

    Attributes
    ----------
    pooled, difference : (datum, component)
    mean, deviations : (4, datum, area), (4, member, datum, area)
        The prediction and its slopes.
    moved, moved_deviations : (datum, area), (member, datum, area)
        The second level's prediction less the first's, as the head sat elsewhere.
    """

    pooled: NDArray[np.float64]
    difference: NDArray[np.float64]
    mean: NDArray[np.float64]
    deviations: NDArray[np.float32]
    moved: NDArray[np.float64]
    moved_deviations: NDArray
    shape: tuple[int, int, int]
    share: float
    unit: NDArray[np.float64]

    def solve(self) -> tuple[Fitted, Fitted, Fitted, Fitted, NDArray]:
        """Return the changes of weights, all pRFs and each area's, the pooled fit, and `leaks`."""
        n_areas = self.mean.shape[2]
        design = np.kron(self.mean[0], np.eye(self.shape[2]))
        weights = least_squares(self.mean[0], self.pooled)
        for _ in range(_ROUNDS):
            errors = self.deviations[0] @ weights
            estimate = self._fit(design, self.pooled, errors, np.zeros(0))
            values, filters, wrong = estimate.values, estimate.filters()[0], estimate.model_errors.T
            weights = values.reshape(weights.shape)
        wrong_weights = wrong.reshape(-1, *weights.shape)
        together, residual, own = self._changes(weights, wrong_weights, np.ones((1, n_areas)))
        by_area, *_ = self._changes(weights, wrong_weights, np.eye(n_areas))
        noise = self.share * (1 - self.share) * self._noise(filters, design, residual)
        changes = together.part(np.s_[3:]), together.part(np.s_[:3])
        return (
            *changes,
            by_area.part(np.s_[: 3 * n_areas]),
            Fitted(values, noise, wrong),
            changes[0].errors - own,
        )

    def _changes(
        self, weights: NDArray, wrong: NDArray, groups: NDArray
    ) -> tuple[Fitted, NDArray, NDArray]:
        """Fit a scale and a shift for each of `groups` (group, area), and then the weights.

        Also returns the residual, and the errors that each area's change causes in its weights.
        """
        n_prfs, by_area = 3 * len(groups), np.kron(self.mean[0], np.eye(self.shape[2]))
        precision = np.tile((self.unit * _PRIOR_SD) ** -2.0, len(groups))
        data = self.difference - self.moved @ weights
        errors = fixed = self.moved_deviations @ weights - self.moved @ wrong
        # Weights that are mostly error would give slopes that the data lack, and dilute a change.
        energy = np.sum(weights**2, axis=1, keepdims=True)
        trust = energy / (energy + np.sum(wrong**2, axis=2).mean(axis=0)[:, None]).clip(1e-300)
        midway, leaking = trust * weights, 0 * weights
        for _ in range(1 + _ROUNDS):
            slopes = np.einsum("jda,ga,ac->dcgj", self.mean[1:], groups, midway, optimize=True)
            design = np.hstack([slopes.reshape(-1, n_prfs), by_area])
            estimate = self._fit(design, data, errors, precision)
            values, (filters, of_members, lever) = estimate.values, estimate.filters()
            model_errors, assumed = estimate.model_errors.T, leaking
            residual = data.ravel() - design @ values
            found = Fitted(values, self._noise(filters, design, residual), model_errors)
            midway = trust * (weights + (0.5 - self.share) * values[n_prfs:].reshape(weights.shape))
            # A change that is only noise leaks nothing.
            beyond = np.sign(values) * np.sqrt((values**2 - np.diag(found.noise)).clip(0))
            leaking = beyond[n_prfs:].reshape(weights.shape)
            errors = fixed + self.deviations[0] @ leaking
            for slope, deviation, step in zip(
                self.mean[1:],
                self.deviations[1:],
                beyond[:n_prfs].reshape(-1, 3).T @ groups,
                strict=True,
            ):
                errors += deviation @ (step[:, None] * midway) - (slope * step) @ (trust * wrong)
        own = []
        for area, rows in enumerate(n_prfs + np.arange(weights.size).reshape(weights.shape)):
            caused = (self.deviations[0][..., area, None] * assumed[area]).reshape(len(errors), -1)
            own.append(filters[rows] @ caused.T - lever[rows] * np.sum(of_members * caused, axis=1))
        return found, residual, np.concatenate(own).T

    def _fit(self, design: NDArray, data: NDArray, errors: NDArray, precision: NDArray) -> Estimate:
        no_truths = np.zeros((len(errors), 0))
        fit = ErrorAwareFit(errors.reshape(-1, *self.shape), no_truths, design, data.ravel())
        precision = np.pad(precision, (0, design.shape[1] - len(precision)))
        return fit(design, data.ravel(), precision)

    def _noise(self, filters: NDArray, design: NDArray, residual: NDArray) -> NDArray[np.float64]:
        """Pass each stimulus's residual through every stimulus's filters.

        The noise need then be neither white nor of a known size.
        """

        def by_stimulus(rows: NDArray) -> NDArray:
            return (
                rows.reshape(-1, *self.shape).swapaxes(1, 2).reshape(-1, np.prod(self.shape[::2]))
            )

        probes, n_stimuli = by_stimulus(filters), self.shape[1]
        seen = (probes @ by_stimulus(residual).T).reshape(len(filters), -1)
        # The fit has taken some of the noise out of the residual.
        fitted = by_stimulus(linalg.orth(design / np.linalg.norm(design, axis=0).clip(1e-30)).T)
        taken = np.sum((probes @ (fitted.T @ fitted)) * probes, axis=1).reshape(len(filters), -1)
        left = n_stimuli - taken.sum(axis=1) / np.sum(filters**2, axis=1).clip(1e-300)
        seen /= np.sqrt(left.clip(1e-3))[:, None]
        return seen @ seen.T
