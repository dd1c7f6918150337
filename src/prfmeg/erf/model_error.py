"""Generalised least squares on an ensemble of plausible predictions.

Each area has one filter for all times, so that it cannot bend a waveform, and can be applied to
other data of the same sensors and stimuli.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from prfmeg.erf.error_courses import QUIET_QUANTILE, ErrorCourses
from prfmeg.erf.weights import Averages, LeastSquares, least_squares_design
from prfmeg.forward.ensemble import Ensemble
from prfmeg.validity.nulls import MIN_STIMULI

# Visual cortex fills few of the sensors' and the stimuli's dimensions.
_SENSOR_PATTERNS, _STIMULUS_PATTERNS, _OUTSIDE_PATTERNS = 40, 18, 90
_TIME_PATTERNS = 3
# In multiples of the ensemble's size. A filter of some 700 values needs many members to shape it.
_SHAPING, _JUDGING = 4, 2
# In a direction's noise, the mean of all directions counts as much as this many stimuli.
_STIMULI_OF_PRIOR = 3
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
        seen, expected = ((one - np.quantile(one, QUIET_QUANTILE)).clip(0) for one in energies)
        # Where little is expected, a residual is noise or comes from outside the areas.
        misfit = np.sqrt(seen @ expected / (expected @ expected or 1))
        factor = max(misfit, min(_DISTRUST * misfit, 1), self.least_factor)
        return float(factor), np.sqrt((seen - misfit**2 * expected).clip(0))


@dataclass(frozen=True, eq=False)
class ErrorAwareFilter:
    """Filters that avoid the ensemble's errors, and what they still let through.

    The members that tell the errors are others than those that shaped the filters.

    Attributes
    ----------
    design
        Its `predictors` are the ensemble's mean.
    leaks : (member, area, source area)
        The error of each weight if the member is true and the source has a weight of 1.
    outside : (member, area)
        The weights that cortex outside the areas gets, if it has a length of 1 in `watched`.
    by_stimulus, by_sensor : (pattern, stimulus), (pattern, rank)
        Reduce whitened averages to the data of `residuals`.
    watched : (datum, pattern)
        Where cortex outside the areas stands out most from the noise and the areas' errors.
    watched_errors : (area, area)
        With weights w, the areas' errors have an energy of |this w|^2 there.
    lag_samples
        How much earlier or later than its source a leak may come.
    """

    design: LeastSquares
    leaks: NDArray[np.float64]
    outside: NDArray[np.float64]
    by_stimulus: NDArray[np.float64]
    by_sensor: NDArray[np.float64]
    residuals: Residuals
    watched: NDArray[np.float64]
    watched_errors: NDArray[np.float64]
    lag_samples: float

    def errors(self, whitened: NDArray, n_trials: NDArray) -> NDArray[np.float64]:
        """Return each member's error of the weights (member, area, time)."""
        return self.courses(whitened, n_trials).at_each_time

    def courses(self, whitened: NDArray, n_trials: NDArray) -> ErrorCourses:
        """Return the errors in the smoothed averages `whitened` (stimulus, rank, time).

        They follow the size of the residual, against the size that the ensemble expects.
        """
        sums = self.design.filters * n_trials[:, None, None]
        weights = np.tensordot(sums, whitened, axes=((0, 1), (0, 1)))
        data = _reduced(whitened, self.by_stimulus, self.by_sensor)
        factor = self.residuals.excess(data, weights)[0]
        # An error of an area's own weight only scales its waveform.
        between = factor * self.leaks * (1 - np.eye(len(weights)))
        residual, expected = self.watched.T @ data, factor * self.watched_errors @ weights
        return ErrorCourses(weights, between, self.lag_samples, self.outside, residual, expected)


def error_aware_filter(
    ensemble: Ensemble, areas: NDArray[np.bool_], averages: Averages, whitened: NDArray
) -> ErrorAwareFilter:
    """Shape filters for the ensemble's `areas`, and the smoothed `whitened` averages.

    For each area, the errors' covariance is the noise's plus the mean of u u'. Here u is a
    member's departure from the mean in the other areas, times their weights in an earlier fit.
    """
    n_trials, whitener, shown = averages.n_trials, averages.whitener, averages.aperture
    mean = whitener @ np.moveaxis(ensemble.mean[:, shown][..., areas], 1, 0)
    plain = least_squares_design(mean, n_trials, averages.intercept)
    # In units in which each predictor has length 1, single precision is safe.
    length = np.sqrt(n_trials @ np.sum(mean**2, axis=1))
    by_stimulus, by_sensor = _patterns(ensemble, plain, length, averages, whitened)
    predictors = _reduced(mean / length, by_stimulus, by_sensor)

    n_shaping = _SHAPING * len(ensemble)
    departures, others = ensemble.departures(
        by_sensor @ whitener / length.max(),
        by_stimulus @ np.eye(ensemble.mean.shape[1])[shown],
        n_shaping + _JUDGING * len(ensemble),
    )
    departures = departures.reshape(*departures.shape[:2], -1)[:, areas]
    departures *= (length.max() / length[:, None]).astype(np.float32)
    basis = linalg.orth(predictors, rcond=1e-6)
    judges = departures[n_shaping:]
    energy = _energy(judges) - _energy(judges @ basis.astype(np.float32))
    residuals = Residuals(basis, energy, _LEAST_FACTOR if len(shown) >= MIN_STIMULI else 1)
    others = others.reshape(len(others), -1)
    others /= np.sqrt(residuals.beyond(others.T) + 1e-3 * np.sum(others**2, 1)).clip(1e-30)[:, None]

    data = _reduced(whitened, by_stimulus, by_sensor)
    noise = np.quantile(residuals.beyond(data), QUIET_QUANTILE) / max(len(data) - len(length), 1)
    data = data / np.sqrt(max(noise, _LEAST_NOISE * np.sum(data**2, axis=0).max()) or 1)
    shaping = _Shaping(predictors, departures[:n_shaping], others[:n_shaping], residuals, data)
    filters, watched = shaping.shaped()

    leaks = (judges @ filters.astype(np.float32)).mT * length / length[:, None]
    others = others[n_shaping:]
    in_view = np.linalg.norm(others @ watched, axis=1, keepdims=True)
    outside = others @ filters / length / np.where(in_view > 0, in_view, np.inf)
    sizes, axes = np.linalg.eigh(_energy(judges @ watched.astype(np.float32)))
    filters = (filters / length).reshape(len(by_stimulus), len(by_sensor), -1)
    filters = by_sensor.T @ np.tensordot(by_stimulus.T / n_trials[:, None], filters, axes=1)
    return ErrorAwareFilter(
        replace(plain, filters=filters),
        leaks,
        outside,
        by_stimulus,
        by_sensor,
        replace(residuals, energy=energy * np.outer(length, length)),
        watched,
        (axes * np.sqrt(sizes.clip(0))).T * length,
        ensemble.sizes.latency_spread_ms / 1000 / (averages.times_s[1] - averages.times_s[0]),
    )


def _energy(errors: NDArray) -> NDArray[np.float64]:
    """Return the mean products (area, area) of `errors` (member, area, datum)."""
    return np.mean(errors @ errors.mT, axis=0, dtype=float)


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

    def shaped(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return the filters (datum, area), and the patterns (datum, pattern) to watch."""
        weights = self._weights(np.linalg.pinv(self.predictors, rcond=1e-6).T)
        areas = np.arange(len(weights))
        of_all = self._covariance(weights, np.sum(weights**2, axis=0), areas >= 0)
        watched, weights = self._watched(of_all), self._weights(self._filters(of_all))
        # Each filter is at its best while its own area seems to respond.
        covariances = (self._covariance(weights, weights[a] ** 2, areas != a) for a in areas)
        own = [self._filters(covariance)[:, a] for a, covariance in enumerate(covariances)]
        return np.transpose(own), watched

    @cached_property
    def _of_outside(self) -> NDArray[np.float32]:
        return self.others.T @ self.others / len(self.others)

    def _covariance(self, weights: NDArray, emphasis: NDArray, counted: NDArray) -> NDArray:
        """Of the noise and the `counted` areas' errors, averaged over times with `emphasis`."""
        emphasis = emphasis / (emphasis.sum() or 1)
        factor, unexplained = self.residuals.excess(self.data, weights)
        sources = factor * weights * counted[:, None]
        energy, patterns = np.linalg.eigh((sources * emphasis) @ sources.T)
        leading = (patterns * np.sqrt(energy.clip(0)))[:, -_TIME_PATTERNS:].astype(np.float32)
        errors = (leading.T @ self.departures).reshape(-1, len(self.data))
        covariance = errors.T @ errors / len(self.departures)
        covariance += float(emphasis @ unexplained**2) * self._of_outside
        # The second term outweighs rounding in single precision.
        covariance[np.diag_indices_from(covariance)] += 1 + 1e-5 * np.trace(covariance)
        return covariance

    def _filters(self, covariance: NDArray) -> NDArray[np.float64]:
        factors = linalg.cho_factor(covariance.T, overwrite_a=True, check_finite=False)
        weighted = linalg.cho_solve(factors, self.predictors.astype(np.float32)).astype(float)
        return weighted @ np.linalg.pinv(self.predictors.T @ weighted, rcond=1e-7)

    def _watched(self, covariance: NDArray) -> NDArray[np.float64]:
        """Return what the areas cannot explain and cortex outside fills most, over `covariance`."""
        free = linalg.null_space(self.residuals.basis.T).astype(np.float32)
        if not free.size:
            return free.astype(float)
        outside, others = (free.T @ one @ free for one in (self._of_outside, covariance))
        return (free @ linalg.eigh(outside, others)[1][:, -_OUTSIDE_PATTERNS:]).astype(float)


def _patterns(
    ensemble: Ensemble, plain: LeastSquares, length: NDArray, averages: Averages, whitened: NDArray
) -> tuple[NDArray, NDArray]:
    """Return the leading patterns over the stimuli and over the whitened sensors.

    The first also take out the intercept. Both give every datum the same noise.
    """
    root_n = np.sqrt(averages.n_trials)
    contrasts = linalg.null_space(root_n[None]).T if averages.intercept else np.eye(len(root_n))
    by_stimulus = contrasts * root_n if len(contrasts) else np.zeros((1, 1))
    seen = by_stimulus @ (plain.predictors / length).reshape(len(root_n), -1)
    sums = plain.filters * averages.n_trials[:, None, None]
    fitted = plain.predictors @ np.tensordot(sums, whitened, axes=((0, 1), (0, 1)))
    scale = 1 / _smoothed_noise(np.tensordot(by_stimulus, whitened - fitted, axes=1))
    gains = scale[:, None] * averages.whitener @ ensemble.patches.gain.T
    gains /= np.linalg.norm(gains, axis=0).clip(1e-30)
    by_sensor = _leading(gains, _SENSOR_PATTERNS) * scale
    return _leading(seen, _STIMULUS_PATTERNS) @ by_stimulus, by_sensor


def _smoothed_noise(residuals: NDArray) -> NDArray[np.float64]:
    """Return the relative noise (rank,) in `residuals` (stimulus, rank, time), at quiet times.

    Smoothing takes out much of the sensors' own noise and little of the brain's, so the whitened
    directions are no longer alike.
    """
    power = np.mean(residuals**2, axis=0)
    own = power[:, power.sum(axis=0) <= np.median(power.sum(axis=0))].mean(axis=1)
    if not own.any():
        return np.ones(len(own))
    prior = _STIMULI_OF_PRIOR / (_STIMULI_OF_PRIOR + len(residuals))
    return np.sqrt((1 - prior) * own / own.mean() + prior)


def _leading(values: NDArray, count: int) -> NDArray[np.float64]:
    return np.linalg.eigh(values @ values.T)[1][:, -count:].T


def _reduced(values: NDArray, by_stimulus: NDArray, by_sensor: NDArray) -> NDArray[np.float64]:
    """Turn (stimulus, sensor, column) into (datum, column)."""
    return np.tensordot(by_stimulus, by_sensor @ values, axes=1).reshape(-1, values.shape[2])
