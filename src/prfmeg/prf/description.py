"""The columns of a fit's table: gain, r2, baseline, standard errors and derived measures."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from prfmeg.prf.fields import derived_columns
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.line import LineStimulus
from prfmeg.prf.models.base import Array

# The noise's correlation between neighbouring volumes is rounded to these steps.
_CORRELATION_STEP = 0.05


class Describer:
    """Turns fitted points into columns."""

    def __init__(self, fitter: Fitter) -> None:
        self.fitter = fitter
        self._mean_response = fitter.design.level(fitter.design.run_matrices)
        self._noise_covariance = cache(self._noise_covariance_in_basis)

    def columns(self, points: Array, data: Array, level: Array) -> dict[str, Array]:
        """Describe `points` (unit, parameter), fitted to rows of `Design.data` around `level`."""
        model, space, design = self.fitter.model, self.fitter.space, self.fitter.design
        basis, reduction = design.factors
        values = space.values(points)
        terms = model.derivatives(design.shown.overlap, values)
        slopes = (terms @ reduction.T).transpose(1, 0, 2)
        power = np.vecdot(slopes[:, 0], slopes[:, 0])
        gain = self.fitter.problem.gain(power, np.vecdot(slopes[:, 0], data @ basis))
        residual = data - (gain[:, None] * slopes[:, 0]) @ basis.T
        response = gain[:, None] * terms[0]
        series = response @ design.raw_matrix.T
        highest, lowest = series.max(axis=1), series.min(axis=1)
        on_bound = space.on_bound(points)
        free = np.c_[np.ones(len(points), bool), space.free & ~on_bound & (gain != 0)[:, None]]
        errors = self._standard_errors(slopes, free, residual)
        errors[:, 1:] /= np.where(gain == 0, np.nan, np.abs(gain))[:, None]
        return {
            **values,
            **self._derived(values),
            "gain": gain,
            "r2": 1 - np.vecdot(residual, residual) / np.vecdot(data, data),
            "baseline": level - response @ self._mean_response,
            "peak": np.where(highest >= -lowest, highest, lowest),
            "at_bound": on_bound.any(axis=1).astype(float),
            **{f"{name}_se": errors[:, k] for k, name in enumerate(("gain", *model.names))},
        }

    def _derived(self, values: dict[str, Array]) -> dict[str, Array]:
        model, stimulus = self.fitter.model, self.fitter.design.shown.stimuli[0]
        if not isinstance(stimulus, LineStimulus):
            return derived_columns(model, values)
        derived = model.derived(values)
        return derived | stimulus.tuning(values["x"], derived.get("fwhm", values["x"] * np.nan))

    def _standard_errors(self, slopes: Array, free: NDArray[np.bool_], residual: Array) -> Array:
        """Return the sandwich estimate for noise that is autoregressive of order 1.

        `slopes` is (unit, term, rank), the derivative of the prediction by each term.
        """
        design = self.fitter.design
        unexplained = np.vecdot(residual, residual)
        correlation = np.vecdot(residual[:, 1:], residual[:, :-1]) / np.maximum(unexplained, 1e-300)
        n_fitted = free.sum(axis=1) + len(design.weight) - design.n_free
        # Each smooth regressor takes some correlation out of the residual.
        correlation += n_fitted * (1 + correlation) / len(design.weight)
        steps = np.round(np.clip(correlation, 0, 0.9) / _CORRELATION_STEP).astype(int)
        white = slopes @ slopes.mT
        coloured = white.copy()
        for step in np.unique(steps[steps > 0]):
            own = slopes[steps == step]
            filtered = own.reshape(-1, own.shape[2]) @ self._noise_covariance(step)
            coloured[steps == step] = filtered.reshape(own.shape) @ own.mT
        size = np.sqrt(np.diagonal(white, axis1=1, axis2=2))
        free = free & (size > 1e-100)
        scale = np.divide(1, size, out=np.zeros_like(size), where=free)
        scales = scale[:, :, None] * scale[:, None, :]
        ridge = np.eye(free.shape[1]) * np.where(free, 1e-13, 1)[:, None]
        inverse = np.linalg.inv(np.nan_to_num(white * scales) + ridge)
        inflation = inverse @ (coloured * scales)
        absorbed = np.trace(inflation, axis1=1, axis2=2) / np.maximum(free.sum(axis=1), 1)
        variance = unexplained / np.maximum(len(design.weight) - n_fitted * absorbed, 1)
        spread = np.sqrt(np.abs(variance[:, None] * np.vecdot(inflation, inverse)))
        return np.where(free, spread * scale, np.nan)

    def _noise_covariance_in_basis(self, step: int) -> Array:
        basis = self.fitter.design.factors[0]
        filtered = basis.copy()
        for volume in range(1, len(basis)):
            filtered[volume] += step * _CORRELATION_STEP * filtered[volume - 1]
        past = basis.T @ filtered
        return past + past.T - np.eye(len(past))
