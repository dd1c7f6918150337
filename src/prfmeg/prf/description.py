"""The columns of a fit's table: gain, r2, baseline, standard errors and derived measures."""

import numpy as np

from prfmeg.compiled import kernel
from prfmeg.prf.fields import derived_columns
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.flags import DETERMINED, UNDETERMINED, flag, flag_columns
from prfmeg.prf.line import LineStimulus
from prfmeg.prf.models.base import SIGMA, Array, Values
from prfmeg.prf.uncertainty import Sandwich

_UNITS_IN_CACHE = 256


class Describer:
    """Turns fitted points into columns."""

    def __init__(self, fitter: Fitter) -> None:
        self.fitter = fitter
        self._mean_response = fitter.design.mean_response
        self._sandwich = Sandwich(fitter.design)

    def columns(self, points: Array, data: Array, level: Array) -> dict[str, Array]:
        """Describe `points` (unit, parameter), fitted to rows of `Design.data` around `level`."""
        values = self.fitter.space.values(points)
        parts = []
        for first in range(0, max(len(points), 1), _UNITS_IN_CACHE):
            units = slice(first, first + _UNITS_IN_CACHE)
            parts.append(self._measure({k: v[units] for k, v in values.items()}, data[units]))
        measured = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        gain, covariance = measured["gain"], measured["covariance"]
        return {
            **values,
            **self._derived(values),
            "gain": gain,
            "r2": measured["r2"],
            "baseline": level - measured["mean"],
            "peak": measured["peak"],
            **self._errors_and_flags(points, values, gain, covariance),
        }

    def _measure(self, values: Values, data: Array) -> dict[str, Array]:
        """Return all that needs the predicted series, for a few units."""
        design = self.fitter.design
        basis, reduction = design.block_factors
        terms = self.fitter.model.derivatives(design.shown.overlap, values)
        slopes = reduction.apply(terms)
        residual = basis.apply(slopes[0])
        power = np.vecdot(slopes[0], slopes[0])
        gain = self.fitter.problem.gain(power, np.vecdot(residual, data))
        residual *= -gain[:, None]
        residual += data
        free = np.ones((len(data), len(terms)), bool)
        free[:, 1:] = self.fitter.space.free & (gain != 0)[:, None]
        return {
            "gain": gain,
            "r2": 1 - np.vecdot(residual, residual) / np.vecdot(data, data),
            "mean": gain * (terms[0] @ self._mean_response),
            "peak": gain * _furthest_from_zero(design.raw_blocks.apply(terms[0])),
            "covariance": self._sandwich.covariance(slopes, free, residual),
        }

    def _errors_and_flags(
        self, points: Array, values: Values, gain: Array, covariance: Array
    ) -> dict[str, Array]:
        """Return these columns. A parameter on a bound still adds to the errors of the others."""
        model, space, radius = self.fitter.model, self.fitter.space, self.fitter.screen.radius
        per_gain = 1 / np.where(gain == 0, np.nan, np.abs(gain))
        spread = np.sqrt(np.abs(np.diagonal(covariance, axis1=1, axis2=2)))
        errors, flags, on_bound = {"gain": spread[:, 0]}, {}, space.on_bound(points)
        for k, parameter in enumerate(model.parameters):
            name = parameter.name
            errors[name] = np.where(on_bound[:, k], np.nan, spread[:, k + 1] * per_gain)
            flags[name] = flag(parameter, values[name], errors[name], on_bound[:, k], radius)
            flags[name] *= space.free[k]
        for parameter in model.parameters:
            if parameter.scales_with and space.free[model.names.index(parameter.name)]:
                is_open = flags[parameter.scales_with[0]] != DETERMINED
                flags[parameter.name] = np.maximum(flags[parameter.name], UNDETERMINED * is_open)
        if "sigma" in values and (size := model.derived(values).get("size")) is not None:
            errors["size"], flags["size"] = errors["sigma"], flags["sigma"]
            if size is not values["sigma"]:
                limited = on_bound[:, model.names.index("sigma")]
                error = self._size_error(values, size, covariance[:, 1:, 1:]) * per_gain
                errors["size"] = np.where(limited, np.nan, error)
                flags["size"] = flag(SIGMA, size, error, limited, radius)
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


@kernel
def _furthest_from_zero(series: Array) -> Array:
    peaks = np.zeros(len(series))
    for unit in range(len(series)):
        peak = 0.0
        for volume in range(series.shape[1]):
            if abs(series[unit, volume]) > abs(peak):
                peak = series[unit, volume]
        peaks[unit] = peak
    return peaks
