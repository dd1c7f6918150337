"""The columns of a fit's table: gain, r2, baseline, standard errors and derived measures."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from prfmeg.prf.fields import derived_columns
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.flags import flag, flag_columns
from prfmeg.prf.line import LineStimulus
from prfmeg.prf.models.base import SIGMA, Array, Values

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
        free = np.c_[np.ones(len(points), bool), space.free & (gain != 0)[:, None]]
        covariance = self._covariance(slopes, free, residual)
        return {
            **values,
            **self._derived(values),
            "gain": gain,
            "r2": 1 - np.vecdot(residual, residual) / np.vecdot(data, data),
            "baseline": level - response @ self._mean_response,
            "peak": np.where(highest >= -lowest, highest, lowest),
            **self._errors_and_flags(points, values, gain, covariance),
        }

    def _errors_and_flags(
        self, points: Array, values: Values, gain: Array, covariance: Array
    ) -> dict[str, Array]:
        """Return these columns. A parameter on a bound still adds to the errors of the others."""
        model, space, screen = self.fitter.model, self.fitter.space, self.fitter.screen
        per_gain = 1 / np.where(gain == 0, np.nan, np.abs(gain))
        spread = np.sqrt(np.abs(np.diagonal(covariance, axis1=1, axis2=2)))
        errors, flags, on_bound = {"gain": spread[:, 0]}, {}, space.on_bound(points)
        for k, parameter in enumerate(model.parameters):
            name = parameter.name
            errors[name] = np.where(on_bound[:, k], np.nan, spread[:, k + 1] * per_gain)
            flags[name] = flag(parameter, values[name], errors[name], on_bound[:, k], screen)
            flags[name] *= space.free[k]
        if "sigma" in values and (size := model.derived(values).get("size")) is not None:
            errors["size"], flags["size"] = errors["sigma"], flags["sigma"]
            if size is not values["sigma"]:
                limited = on_bound[:, model.names.index("sigma")]
                error = self._size_error(values, size, covariance[:, 1:, 1:]) * per_gain
                errors["size"] = np.where(limited, np.nan, error)
                flags["size"] = flag(SIGMA, size, error, limited, screen)
        return {f"{name}_se": error for name, error in errors.items()} | flag_columns(flags)

    def _size_error(self, values: Values, size: Array, covariance: Array) -> Array:
        """Carry the covariance of the parameters over to the size that they give together."""
        slopes = np.empty((len(size), len(values)))
        for k, (name, value) in enumerate(values.items()):
            step = 1e-6 * (np.abs(value) + 0.01)
            moved = self.fitter.model.derived({**values, name: value + step})["size"]
            slopes[:, k] = (moved - size) / step
        variance = np.vecdot(slopes, np.vecdot(np.nan_to_num(covariance), slopes[:, None]))
        return np.sqrt(np.abs(variance))

    def _derived(self, values: dict[str, Array]) -> dict[str, Array]:
        model, stimulus = self.fitter.model, self.fitter.design.shown.stimuli[0]
        if not isinstance(stimulus, LineStimulus):
            return derived_columns(model, values)
        derived = model.derived(values)
        return derived | stimulus.tuning(values["x"], derived.get("fwhm", values["x"] * np.nan))

    def _covariance(self, slopes: Array, free: NDArray[np.bool_], residual: Array) -> Array:
        """Return the sandwich estimate for noise that is autoregressive of order 1.

        `slopes` is (unit, term, rank), the derivative of the prediction by each term. Terms that
        are held or have no effect get NaN.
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
        # With the ridge on both sides, terms that stand in for each other get a huge error, not 0.
        inflation = inverse @ (np.nan_to_num(coloured * scales) + ridge * free[:, None])
        absorbed = np.trace(inflation, axis1=1, axis2=2) / np.maximum(free.sum(axis=1), 1)
        variance = unexplained / np.maximum(len(design.weight) - n_fitted * absorbed, 1)
        covariance = variance[:, None, None] * (inflation @ inverse) * scales
        return np.where(scales > 0, covariance, np.nan)

    def _noise_covariance_in_basis(self, step: int) -> Array:
        basis = self.fitter.design.factors[0]
        filtered = basis.copy()
        for volume in range(1, len(basis)):
            filtered[volume] += step * _CORRELATION_STEP * filtered[volume - 1]
        past = basis.T @ filtered
        return past + past.T - np.eye(len(past))
