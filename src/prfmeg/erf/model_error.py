"""Generalised least squares on an ensemble of plausible predictions.

Each area has one filter for all times, so that it cannot bend a waveform, and can be applied to
other data of the same sensors and stimuli.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from prfmeg.erf.weights import Averages, LeastSquares, least_squares_design
from prfmeg.forward.ensemble import Ensemble
from prfmeg.validity.nulls import MIN_STIMULI

# Visual cortex fills few of the sensors' and the stimuli's dimensions.
_SENSOR_PATTERNS, _STIMULUS_PATTERNS = 40, 18
_TIME_PATTERNS, _N_FOLDS = 3, 3
_QUIET_QUANTILE = 0.2
# An error that mimics an area leaves little residual, so a small residual is trusted only in part.
_DISTRUST, _LEAST_FACTOR = 1.5, 0.25
# Data without noise must not make the filter trust the ensemble's few members blindly.
_LEAST_NOISE = 1e-6


@dataclass(frozen=True, eq=False)
class Residuals:
    """Measures what a fit leaves, against what the ensemble expects it to leave.

    Attributes
    ----------
    basis : (datum, pattern)
        Spans the predictors.
    energy : (area, area)
        With weights w, the members leave a residual whose mean energy is w' this w.
    least_factor
        How far a small residual may shrink the errors.
    """

    basis: NDArray[np.float64]
    energy: NDArray[np.float64]
    least_factor: float

    def beyond(self, data: NDArray) -> NDArray:
        """Return the energy of each column of `data` that the predictors cannot explain."""
        return np.sum((data - self.basis @ (self.basis.T @ data)) ** 2, axis=0)

    def excess(self, data: NDArray, weights: NDArray) -> tuple[float, NDArray[np.float64]]:
        """Return the factor on the ensemble's errors, and the length of what they leave out."""
        energies = self.beyond(data), np.sum(weights * (self.energy @ weights), axis=0)
        seen, expected = ((one - np.quantile(one, _QUIET_QUANTILE)).clip(0) for one in energies)
        # Where little is expected, a residual is noise or comes from outside the areas.
        misfit = np.sqrt(seen @ expected / (expected @ expected or 1))
        factor = max(misfit, min(_DISTRUST * misfit, 1), self.least_factor)
        return float(factor), np.sqrt((seen - misfit**2 * expected).clip(0))


@dataclass(frozen=True, eq=False)
class ErrorAwareFilter:
    """Filters that avoid the ensemble's errors, and what they still let through.

    Each member was passed through a filter that it did not shape.

    Attributes
    ----------
    design
        Its `predictors` are the ensemble's mean.
    leaks : (member, area, source area)
        The error of each weight if the member is true and the source has a weight of 1.
    outside : (member, area)
        The weights that cortex outside the areas gets, for a residual of length 1.
    by_stimulus, by_sensor : (pattern, stimulus), (pattern, rank)
        Reduce whitened averages to the data of `residuals`.
    """

    design: LeastSquares
    leaks: NDArray[np.float64]
    outside: NDArray[np.float64]
    by_stimulus: NDArray[np.float64]
    by_sensor: NDArray[np.float64]
    residuals: Residuals

    def errors(self, whitened: NDArray, n_trials: NDArray) -> NDArray[np.float64]:
        """Return each member's error of the weights (member, area, time).

        `whitened` (stimulus, rank, time) holds smoothed averages. The errors follow the size of
        their residual, against the size that the ensemble expects.
        """
        sums = self.design.filters * n_trials[:, None, None]
        weights = np.tensordot(sums, whitened, axes=((0, 1), (0, 1)))
        data = _reduced(whitened, self.by_stimulus, self.by_sensor)
        factor, unexplained = self.residuals.excess(data, weights)
        # An error of an area's own weight only scales its waveform.
        between = self.leaks * (1 - np.eye(len(weights)))
        return factor * between @ weights + self.outside[..., None] * unexplained


def error_aware_filter(
    ensemble: Ensemble, areas: NDArray[np.bool_], averages: Averages, whitened: NDArray
) -> ErrorAwareFilter:
    """Shape filters for the ensemble's `areas`, and the smoothed `whitened` averages.

    For each area, the errors' covariance is the noise's plus the mean of u u'. Here u is a
    member's departure from the mean in the other areas, times their weights in an earlier fit.
    """
    n_trials, whitener, shown = averages.n_trials, averages.whitener, averages.aperture
    mean = ensemble.mean[:, shown][..., areas]
    plain = least_squares_design(whitener @ np.moveaxis(mean, 1, 0), n_trials, averages.intercept)
    # In units in which each predictor has length 1, single precision is safe.
    length = np.sqrt(n_trials @ np.sum((whitener @ np.moveaxis(mean, 1, 0)) ** 2, axis=1))
    by_stimulus, by_sensor = _patterns(ensemble, plain.predictors / length, averages)

    def carried(values: NDArray) -> NDArray[np.float64]:
        return _reduced(np.moveaxis(values, 1, 0), by_stimulus, sensors).T

    sensors = by_sensor @ whitener
    predictors = carried(mean / length).T
    members = (carried(member[:, shown][..., areas] / length) for member in ensemble.members)
    departures = np.array([member - predictors.T for member in members], np.float32)
    basis = linalg.orth(predictors, rcond=1e-6)
    inside = departures @ basis.astype(np.float32)
    energy = np.mean(departures @ departures.mT - inside @ inside.mT, axis=0, dtype=float)
    residuals = Residuals(basis, energy, _LEAST_FACTOR if len(shown) >= MIN_STIMULI else 1)
    others = carried(np.moveaxis(ensemble.outside[:, :, shown], 0, -1))
    others /= np.sqrt(residuals.beyond(others.T) + 1e-3 * np.sum(others**2, 1)).clip(1e-30)[:, None]

    data = _reduced(whitened, by_stimulus, by_sensor)
    noise = np.quantile(residuals.beyond(data), _QUIET_QUANTILE) / max(len(data) - len(length), 1)
    data = data / np.sqrt(max(noise, _LEAST_NOISE * np.sum(data**2, axis=0).max()) or 1)
    shaping = _Shaping(predictors, departures, others.astype(np.float32), residuals, data)
    filters = shaping.for_all(np.linalg.pinv(predictors, rcond=1e-6).T)
    shaped = [shaping.for_area(area, filters) for area in range(len(length))]
    filters, leaks, outside = (np.stack(part, axis=1) for part in zip(*shaped, strict=True))

    filters = (filters / length).reshape(len(by_stimulus), len(by_sensor), -1)
    filters = by_sensor.T @ np.tensordot(by_stimulus.T / n_trials[:, None], filters, axes=1)
    return ErrorAwareFilter(
        replace(plain, filters=filters),
        leaks * length / length[:, None],
        outside / length,
        by_stimulus,
        by_sensor,
        replace(residuals, energy=energy * np.outer(length, length)),
    )


@dataclass(frozen=True, eq=False)
class _Shaping:
    """The reduced problem, in which the noise of `data` (datum, time) is 1."""

    predictors: NDArray[np.float64]
    departures: NDArray[np.float32]
    others: NDArray[np.float32]
    residuals: Residuals
    data: NDArray[np.float64]

    def _weights(self, filters: NDArray) -> NDArray[np.float64]:
        """Shrink what is mostly noise, which would else pass for strong areas that cancel."""
        strongest = np.sum((self.residuals.basis.T @ self.data) ** 2, axis=0).max() or 1
        shrinking = np.eye(filters.shape[1]) * strongest + filters.shape[1] * filters.T @ filters
        return strongest * np.linalg.solve(shrinking, filters.T @ self.data)

    def for_all(self, earlier: NDArray) -> NDArray[np.float64]:
        """Return filters (datum, area) against the errors of all areas, while any responds."""
        weights = self._weights(earlier)
        errors = self._errors(weights, np.sum(weights**2, axis=0), np.ones(len(weights)))
        return self._filters(_covariance(errors), len(errors))

    def for_area(self, area: int, earlier: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Return one area's filter, with each member's leaks and its field from outside."""
        weights = self._weights(earlier)
        # The filter is at its best while this area seems to respond.
        emphasis = weights[area] ** 2
        errors = self._errors(weights, emphasis, np.arange(len(weights)) != area)
        fold = np.arange(len(errors)) % _N_FOLDS
        parts = [_covariance(errors[fold == number]) for number in range(_N_FOLDS)]
        total = np.sum(parts, axis=0)
        leaks, outside = np.empty(self.departures.shape[:2]), np.empty(len(errors))
        for number, part in enumerate(parts):
            held_out = fold == number
            blind = self._filters(total - part, np.sum(~held_out))[:, area].astype(np.float32)
            leaks[held_out] = self.departures[held_out] @ blind
            outside[held_out] = self.others[held_out] @ blind
        return self._filters(total, len(errors))[:, area], leaks, outside

    def _errors(self, weights: NDArray, emphasis: NDArray, counted: NDArray) -> NDArray[np.float32]:
        """Return (member, pattern, datum), whose u u' sum to the errors' over emphasised times."""
        emphasis = emphasis / (emphasis.sum() or 1)
        factor, unexplained = self.residuals.excess(self.data, weights)
        sources = factor * weights * counted[:, None]
        energy, patterns = np.linalg.eigh((sources * emphasis) @ sources.T)
        leading = (patterns * np.sqrt(energy.clip(0)))[:, -_TIME_PATTERNS:].astype(np.float32)
        outside = float(np.sqrt(emphasis @ unexplained**2)) * self.others[:, None]
        return np.concatenate([leading.T @ self.departures, outside], axis=1)

    def _filters(self, summed: NDArray, n_members: int) -> NDArray[np.float64]:
        covariance = summed / np.float32(n_members)
        # The second term outweighs rounding in single precision.
        covariance[np.diag_indices_from(covariance)] += 1 + 1e-5 * np.trace(covariance)
        factors = linalg.cho_factor(covariance.T, overwrite_a=True, check_finite=False)
        weighted = linalg.cho_solve(factors, self.predictors.astype(np.float32)).astype(float)
        return weighted @ np.linalg.pinv(self.predictors.T @ weighted, rcond=1e-7)


def _covariance(errors: NDArray) -> NDArray:
    rows = errors.reshape(-1, errors.shape[2])
    return rows.T @ rows


def _patterns(
    ensemble: Ensemble, predictors: NDArray, averages: Averages
) -> tuple[NDArray, NDArray]:
    """Return the leading patterns over the stimuli and over the whitened sensors.

    The first also take out the intercept, and give every datum the same noise.
    """
    root_n = np.sqrt(averages.n_trials)
    contrasts = linalg.null_space(root_n[None]).T if averages.intercept else np.eye(len(root_n))
    by_stimulus = contrasts * root_n if len(contrasts) else np.zeros((1, 1))
    seen = by_stimulus @ predictors.reshape(len(predictors), -1)
    gains = averages.whitener @ ensemble.patches.gain.T
    gains /= np.linalg.norm(gains, axis=0).clip(1e-30)
    return _leading(seen, _STIMULUS_PATTERNS) @ by_stimulus, _leading(gains, _SENSOR_PATTERNS)


def _leading(values: NDArray, count: int) -> NDArray[np.float64]:
    return np.linalg.eigh(values @ values.T)[1][:, -count:].T


def _reduced(values: NDArray, by_stimulus: NDArray, by_sensor: NDArray) -> NDArray[np.float64]:
    """Turn (stimulus, sensor, column) into (datum, column)."""
    return np.tensordot(by_stimulus, by_sensor @ values, axes=1).reshape(-1, values.shape[2])
