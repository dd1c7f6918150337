"""The pRFs' scale, the gaze offset and the areas' weights, fitted together."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.forward.ensemble import Ensemble
from prfmeg.forward.model import SensorModel
from prfmeg.validity.data import RANK_TOLERANCE, WhitenedData, least_squares
from prfmeg.validity.regression import ErrorAwareFit, Estimate

# Of the log of the scale, and of the gaze as a share of the stimulus's radius.
_PRIOR_SD = (2.0, 0.5, 0.5)
_LONGEST_STEP = (0.7, 0.12, 0.12)
_LIMIT = (np.log(8), 0.5, 0.5)
_DIFFERENCE = 0.02
_SETTLED = 0.2
_PLAIN_STEPS, _MOST_STEPS = 2, 4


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
    misfit: float
    errors: NDArray[np.float64]


def adjusted(model: SensorModel, values: NDArray) -> SensorModel:
    """Return the model with the log scale and the gaze offset in `values`."""
    return model.scaled(np.exp(values[0])).shifted(*values[1:]) if values.any() else model


def adjust(data: WhitenedData, model: SensorModel, ensemble: Ensemble) -> Adjustment:
    """Fit by Gauss-Newton steps: plainly at first, and then allowing for the model's errors."""
    search = _Search(data, model)
    search.approach(ErrorAwareFit(np.zeros((0, data.values.size))))
    # The errors change slowly with the scale and the gaze, so one ensemble nearby serves all steps.
    coarse = np.array([np.log(2), *2 * [model.stimulus.radius_deg / 4]])
    near = adjusted(model, coarse * np.round(search.values / coarse))
    if near is not model:
        ensemble = ensemble.altered(lambda _: near.sources.fields)
    # Members are centred on their mean, so any one could be rebuilt from all the others.
    count = 2 * len(ensemble) // 3
    members = ensemble.members[:count]
    # What a member changes in all pRFs alike is its scale and gaze, and no error of their fit.
    common = ensemble.draws.prf_steps[[2, 0, 1], :count].mean(axis=2).T
    design = data.design(near.prediction)
    size = np.linalg.norm(design[:, search.driven], axis=0)[:, None]

    def errors_of_fit() -> NDArray:
        weights = np.zeros((design.shape[1], data.values.shape[2]))
        weights[search.driven] = search.weights / size
        return data.fields(members, weights) - (design @ weights).ravel()

    # Plain weights give silent areas a share of the errors, so the errors are made twice.
    search.step(ErrorAwareFit(errors_of_fit(), common))
    errors = errors_of_fit()
    return search.result(search.settle(ErrorAwareFit(errors, common)), errors)


class _Search:
    """The current values, and the prediction's slopes there. Each area's column has length 1."""

    def __init__(self, data: WhitenedData, model: SensorModel) -> None:
        self._data, self._model = data, model
        self._unit = np.array([1, model.stimulus.radius_deg, model.stimulus.radius_deg])
        self._given = np.linalg.norm(data.design(model.prediction), axis=0)
        self.driven = np.flatnonzero(self._given**2 > RANK_TOLERANCE * self._given.max() ** 2)
        self._move_to(np.zeros(3))
        self.weights = least_squares(self._design, data.flat)

    def approach(self, fit: ErrorAwareFit) -> None:
        for _ in range(_PLAIN_STEPS):
            self._advance(self.step(fit))

    def settle(self, fit: ErrorAwareFit) -> Estimate:
        estimate = self.step(fit)
        for _ in range(_MOST_STEPS):
            if not self._advance(estimate):
                break
            estimate = self.step(fit)
        return estimate

    def step(self, fit: ErrorAwareFit) -> Estimate:
        """Fit the model that is linear about here. Its first three coefficients are the values."""
        slopes = (self._slopes @ self.weights).reshape(3, -1).T
        by_area = np.kron(self._design, np.eye(self.weights.shape[1]))
        precision = np.pad((self._unit * _PRIOR_SD) ** -2.0, (0, by_area.shape[1]))
        target = self._data.flat.ravel() + slopes @ self.values
        estimate = fit(np.hstack([slopes, by_area]), target, precision)
        self.weights = estimate.values[3:].reshape(self.weights.shape)
        return estimate

    def _advance(self, estimate: Estimate) -> bool:
        """Move toward the estimate, unless it is so near that the slopes here still hold."""
        step, limit = estimate.values[:3] - self.values, self._unit * _LIMIT
        length = np.max(np.abs(step) / (self._unit * _LONGEST_STEP))
        if length > _SETTLED:
            self._move_to(np.clip(self.values + step / max(length, 1), -limit, limit))
        return bool(length > _SETTLED)

    def result(self, estimate: Estimate, errors: NDArray) -> Adjustment:
        covariance, (n_driven, n_components) = estimate.covariance, self.weights.shape
        blocks = np.einsum("acad->acd", covariance[3:, 3:].reshape(2 * (n_driven, n_components)))
        size = self._given[self.driven, None]
        weights = np.full((len(self._given), n_components), np.nan)
        spread = np.full((*weights.shape, n_components), np.nan)
        weights[self.driven], spread[self.driven] = (
            self.weights / size,
            blocks / size[..., None] ** 2,
        )
        values, error = estimate.values[:3], np.sqrt(np.diag(covariance)[:3])
        known = (error < self._unit * _PRIOR_SD / 3) & (np.abs(values) < self._unit * _LIMIT)
        return Adjustment(
            values, covariance[:3, :3], known, weights, spread, estimate.misfit, errors
        )

    def _move_to(self, values: NDArray) -> None:
        self.values, self._design = values, self._design_at(values)
        steps = np.diag(_DIFFERENCE * self._unit * _LONGEST_STEP)
        self._slopes = np.array(
            [(self._design_at(values + step) - self._design) / step.sum() for step in steps]
        )

    def _design_at(self, values: NDArray) -> NDArray:
        design = self._data.design(adjusted(self._model, values).prediction)[:, self.driven]
        return design / np.maximum(np.linalg.norm(design, axis=0), np.finfo(float).tiny)
