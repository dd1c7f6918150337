"""Variational Laplace (Friston et al. 2007) for many units at once, each on its own course.

Parameters are standardised here: their prior is N(0, I).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prfmeg.bayes.noise import Noise, whiten
from prfmeg.prf.models.base import Array

Linearise = Callable[[Array], Array]
"""Maps (unit, parameter) to (unit, 1 + parameter, volume): the prediction, then its slopes."""

# Nats still to gain, which is 0.045 posterior SDs from the mode.
_TOLERANCE = 1e-3
_CORRELATION_TOLERANCE = 5e-3
# At a kink or on a sharply bent ridge only tiny steps succeed. That is a mode if little is left.
_KINK_TOLERANCE, _STALLED = 0.5, 1e-4
_LONGEST_STEP = 1.0
# Of the data's sum of squares: noise-free data would otherwise have no finite precision.
_LEAST_RESIDUAL = 1e-7


class Estimate(NamedTuple):
    """Gaussian posteriors, and the noise that goes with them. The first axis is the unit."""

    mean: Array
    covariance: Array
    free_energy: Array
    log_precision: Array
    correlation: Array
    converged: NDArray[np.bool_]
    iterations: NDArray[np.intp]

    def take(self, units: NDArray) -> "Estimate":
        """Return some of the units."""
        return Estimate._make(values[units] for values in self)


class _Local(NamedTuple):
    """The quadratic approximation of the log joint about a point."""

    precision: Array  # (unit, parameter): the eigenvalues of the posterior precision
    axes: Array  # (unit, parameter, parameter): its eigenvectors
    slope: Array  # (unit, parameter): along those
    squares: Array
    log_precision: Array

    @property
    def covariance(self) -> Array:
        return (self.axes / self.precision[:, None]) @ self.axes.mT


def invert(
    linearise: Linearise, data: Array, start: Array, noise: Noise, max_iterations: int
) -> Estimate:
    """Alternate damped Gauss-Newton steps on the parameters with updates of the noise.

    `data` is (unit, volume) and `start` (unit, parameter). A unit whose start has no finite
    prediction comes back as NaN.
    """
    n_units = len(data)
    floor = _LEAST_RESIDUAL * np.vecdot(data, data)
    point, correlation, damping = start.copy(), np.zeros(n_units), np.ones(n_units)
    converged, iterations = np.zeros(n_units, bool), np.zeros(n_units, np.intp)
    products, usable = residual_products(linearise, point, data, noise)
    active = np.flatnonzero(usable)
    for _ in range(max_iterations):
        here, rho = point[active], correlation[active]
        local = _approximate(products[active], here, rho, floor[active], noise)
        step, promised = _damped_step(local, damping[active])
        correlation[active] = _next_correlation(products[active], local, rho, noise)
        remaining = np.vecdot(local.slope, local.slope / local.precision) / 2
        stalled = promised < _STALLED
        done = remaining < np.where(stalled, _KINK_TOLERANCE, _TOLERANCE)
        done &= np.abs(correlation[active] - rho) < _CORRELATION_TOLERANCE
        converged[active] = done
        going = ~done
        active, here, trial, rho = active[going], here[going], (here + step)[going], rho[going]
        if not len(active):
            break
        iterations[active] += 1
        tried, finite = residual_products(linearise, trial, data[active], noise)
        saved = whiten(products[active, :, :1, :1] - tried[:, :, :1, :1], rho)[:, 0, 0]
        gained = np.exp(local.log_precision[going]) * saved
        gained = (gained + np.vecdot(here, here) - np.vecdot(trial, trial)) / 2
        success = np.where(finite, gained / np.maximum(promised[going], 1e-300), -1.0)
        better = success > 0
        point[active[better]], products[active[better]] = trial[better], tried[better]
        damping[active] = _next_damping(damping[active], success)
    local = _approximate(products, point, correlation, floor, noise)
    complexity = (np.log(local.precision).sum(axis=1) + np.vecdot(point, point)) / 2
    energy = noise.free_energy(local.squares, local.log_precision, correlation) - complexity
    values = point, local.covariance, energy, local.log_precision, correlation
    for value in values:
        value[~usable] = np.nan
    return Estimate(*values, converged, iterations)


def noise_only_free_energy(data: Array, noise: Noise) -> Array:
    """Return the free energy of there being no response at all, (unit,)."""
    products, correlation = noise.products(data[:, None]), np.zeros(len(data))
    for _ in range(4):
        rho = correlation
        squares = whiten(products, rho)[:, 0, 0]
        log_precision = noise.log_precision(squares, np.empty((len(data), 0)))
        correlation = noise.correlation(products[:, :, 0, 0], log_precision, rho)
    return noise.free_energy(squares, log_precision, rho)


def residual_products(
    linearise: Linearise, point: Array, data: Array, noise: Noise
) -> tuple[Array, NDArray[np.bool_]]:
    """Return the products of the residual and the slopes, and where they are of any use."""
    with np.errstate(all="ignore"):
        terms = linearise(point)
        np.subtract(data, terms[:, 0], out=terms[:, 0])
        products = noise.products(terms)
    finite = np.abs(products).max(axis=(1, 2, 3)) < 1e100
    products[~finite] = 0
    return products, finite


def _approximate(
    products: Array, point: Array, correlation: Array, floor: Array, noise: Noise
) -> _Local:
    whitened = whiten(products, correlation)
    curvature, axes = np.linalg.eigh(whitened[:, 1:, 1:])
    curvature, squares = np.maximum(curvature, 0), whitened[:, 0, 0] + floor
    log_precision = noise.log_precision(squares, curvature)
    weight = np.exp(log_precision)[:, None]
    slope = np.vecmat(weight * whitened[:, 0, 1:] - point, axes)
    return _Local(1 + weight * curvature, axes, slope, squares, log_precision)


def _damped_step(local: _Local, damping: Array) -> tuple[Array, Array]:
    """Return the step, and the gain in nats that the approximation promises for it."""
    step = local.slope / (local.precision + damping[:, None])
    step /= np.maximum(np.linalg.norm(step, axis=1, keepdims=True) / _LONGEST_STEP, 1)
    return np.matvec(local.axes, step), np.vecdot(step, local.slope - local.precision * step / 2)


def _next_damping(damping: Array, success: Array) -> Array:
    """Damp more when a step gained little of its promise, and less when it gained most."""
    factor = np.select([success <= 0, success < 0.3, success > 0.7], [8.0, 3.0, 0.25], 1.0)
    return np.minimum(np.where(factor > 1, np.maximum(damping, 0.5), damping) * factor, 1e15)


def _next_correlation(products: Array, local: _Local, correlation: Array, noise: Noise) -> Array:
    spread = (products[:, :, 1:, 1:] * local.covariance[:, None]).sum(axis=(2, 3))
    return noise.correlation(products[:, :, 0, 0] + spread, local.log_precision, correlation)
