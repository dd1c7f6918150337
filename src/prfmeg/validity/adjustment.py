"""The pRFs' scale, the gaze offset and the areas' weights, fitted together."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.validity.data import RANK_TOLERANCE, least_squares
from prfmeg.validity.reduced import Reduced
from prfmeg.validity.regression import ErrorAwareFit, Estimate, inverse_of

# Of the log of the scale, and of the gaze as a share of the stimulus's radius.
_PRIOR_SD = (2.0, 0.5, 0.5)
_LONGEST_STEP = (0.7, 0.12, 0.12)
_LIMIT = (np.log(8), 0.5, 0.5)
# Shares of the longest step: for the slopes, and below which the search has settled.
_DIFFERENCE, _SETTLED = 0.02, 0.2
_PLAIN_STEPS, _MOST_STEPS = 2, 4
# About how many independent values the residual of a plain fit holds.
_PLAIN_FREEDOM = 100


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The model that suits the data best, with errors from the noise and from the ensemble.

    Attributes
    ----------
    values : (3,)
        The log of the scale, and the gaze to the right and upwards in degrees.
    covariance : (3, 3)
    known : (3,)
        Whether the data say much about each value.
    weights : (area, component)
        In units of the unadjusted prediction. NaN for an area that predicts nothing.
    weight_covariance : (area, component, component)
    evidence : (area,)
        How far the weights lie from 0, in the standard errors that a silent area would have.
    misfit
        The size of the model's errors in these data, over that in the ensemble.
    errors : (member, datum)
        How each member's fit departs from the model's.
    """

    values: NDArray[np.float64]
    covariance: NDArray[np.float64]
    known: NDArray[np.bool_]
    weights: NDArray[np.float64]
    weight_covariance: NDArray[np.float64]
    evidence: NDArray[np.float64]
    misfit: float
    errors: NDArray[np.float64]


def adjust(reduced: Reduced) -> Adjustment:
    """Fit by Gauss-Newton steps: plainly at first, and then allowing for the model's errors."""
    search = _Search(reduced)
    for _ in range(_PLAIN_STEPS):
        search.advance(search.plain_values())
    # The errors change slowly with the scale and the gaze, so one ensemble serves all later steps.
    near = search.current
    # Members are centred on their mean, so any one could be rebuilt from all the others.
    count = 2 * len(near.ensemble) // 3
    # What a member changes in all pRFs alike is its scale and gaze, and no error of their fit.
    common = near.ensemble.draws.prf_steps[[2, 0, 1], :count].mean(axis=2).T
    size = np.linalg.norm(near.design[:, search.driven], axis=0)
    deviations = near.deviations(count).take(search.driven, axis=2) / size.astype(np.float32)
    # Plain weights give silent areas a share of the errors, so the errors are made twice.
    for _ in range(2):
        weights = search.weights
        errors = deviations.reshape(-1, len(weights)) @ weights
        fit = ErrorAwareFit(errors.reshape(count, *reduced.shape), common, *search.linearised()[:2])
        estimate = search.step(fit)
    for _ in range(_MOST_STEPS):
        if not search.advance(estimate.values[:3]):
            break
        estimate = search.step(fit)
    return search.result(estimate, errors.reshape(count, -1), _own(estimate, deviations, weights))


def _own(estimate: Estimate, deviations: NDArray, weights: NDArray) -> NDArray[np.float64]:
    """Return the part of `model_errors` that each area's own response causes in its weights."""
    (n_members, n_data, _), n_components = deviations.shape, weights.shape[1]
    shared, of_members, lever = estimate.filters()
    seen = deviations.swapaxes(1, 2) @ of_members.reshape(n_members, n_data, -1).astype(np.float32)
    own = np.zeros(lever.shape)
    for area, weight in enumerate(weights):
        rows = 3 + area * n_components + np.arange(n_components)
        passing = shared[rows].reshape(n_components, n_data, -1) @ weight
        own[rows] = passing @ deviations[..., area].T - lever[rows] * (seen[:, area] @ weight)
    return own


class _Search:
    """The current values, and the prediction's slopes there. Each area's column has length 1."""

    def __init__(self, reduced: Reduced) -> None:
        self._reduced = reduced
        self._unit = np.array([1, *2 * [reduced.ensemble.stimulus.radius_deg]])
        self._given = np.linalg.norm(reduced.design, axis=0)
        self.driven = np.flatnonzero(self._given**2 > RANK_TOLERANCE * self._given.max() ** 2)
        self._move_to(np.zeros(3))
        self.weights = least_squares(self._design, reduced.values)

    def linearised(self) -> tuple[NDArray, NDArray, NDArray]:
        """Return the design, the data and the prior's precision of the model that is linear here.

        Its first three coefficients are the values, and the weights follow.
        """
        slopes = (self._slopes @ self.weights).reshape(3, -1).T
        by_area = np.kron(self._design, np.eye(self.weights.shape[1]))
        precision = np.pad((self._unit * _PRIOR_SD) ** -2.0, (0, by_area.shape[1]))
        target = self._reduced.values.ravel() + slopes @ self.values
        return np.hstack([slopes, by_area]), target, precision

    def plain_values(self) -> NDArray:
        design, data, precision = self.linearised()
        # The residual is mostly error of the model, which does not average out as noise does.
        residual = np.sum((self._reduced.values - self._design @ self.weights) ** 2)
        prior = np.diag(precision * residual / _PLAIN_FREEDOM)
        fitted = inverse_of(design.T @ design + prior) @ (design.T @ data)
        self.weights = fitted[3:].reshape(self.weights.shape)
        return fitted[:3]

    def step(self, fit: ErrorAwareFit) -> Estimate:
        estimate = fit(*self.linearised())
        self.weights = estimate.values[3:].reshape(self.weights.shape)
        return estimate

    def advance(self, values: NDArray) -> bool:
        """Move toward `values`, unless they are so near that the slopes here still hold."""
        step, limit = values - self.values, self._unit * _LIMIT
        length = np.max(np.abs(step) / (self._unit * _LONGEST_STEP))
        if length > _SETTLED:
            self._move_to(np.clip(self.values + step / max(length, 1), -limit, limit))
        return bool(length > _SETTLED)

    def result(self, estimate: Estimate, errors: NDArray, own: NDArray) -> Adjustment:
        covariance, size = estimate.covariance(), self._given[self.driven, None]

        def of_areas(part: NDArray) -> NDArray:
            every = np.full((len(self._given), *part.shape[1:]), np.nan)
            every[self.driven] = part
            return every

        def blocks(whole: NDArray) -> NDArray:
            return np.einsum("acad->acd", whole[3:, 3:].reshape(2 * self.weights.shape))

        if_silent = np.linalg.pinv(blocks(estimate.covariance(without=own)), hermitian=True)
        evidence = np.sqrt(np.einsum("ac,acd,ad->a", self.weights, if_silent, self.weights))
        values, error = estimate.values[:3], np.sqrt(np.diag(covariance)[:3])
        # A search that ran into a limit, or is still far from its goal, has found nothing.
        arrived = np.abs(values - self.values) < self._unit * _LONGEST_STEP
        arrived &= np.abs(values) < self._unit * _LIMIT
        return Adjustment(
            values=values,
            covariance=covariance[:3, :3],
            known=arrived & (error < self._unit * _PRIOR_SD / 3),
            weights=of_areas(self.weights / size),
            weight_covariance=of_areas(blocks(covariance) / size[..., None] ** 2),
            evidence=of_areas(evidence),
            misfit=estimate.misfit,
            errors=errors,
        )

    def _move_to(self, values: NDArray) -> None:
        self.values = values
        self.current = self._reduced.adjusted(*values) if values.any() else self._reduced
        self._design = self._unit_design(self.current)
        steps = np.diag(_DIFFERENCE * self._unit * _LONGEST_STEP)
        moved = [self._unit_design(self._reduced.adjusted(*values + step)) for step in steps]
        self._slopes = (np.array(moved) - self._design) / np.diag(steps)[:, None, None]

    def _unit_design(self, reduced: Reduced) -> NDArray:
        design = reduced.design[:, self.driven]
        return design / np.maximum(np.linalg.norm(design, axis=0), np.finfo(float).tiny)
