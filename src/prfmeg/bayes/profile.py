"""The posterior of one parameter where it is not Gaussian, by walking along its ridge.

Fields that are narrower than the stimulus can resolve all predict the same, so the posterior of a
small width has a long lower tail that the curvature at the mode knows nothing of.
"""

import numpy as np
from scipy.special import ndtr

from prfmeg.bayes.laplace import Estimate, Linearise, residual_products
from prfmeg.bayes.noise import Noise, whiten
from prfmeg.prf.models.base import Array

SCORES = np.linspace(-3.5, 3.5, 15)
"""Quantiles are kept where a normal distribution has these scores."""

# Depth is the root of twice the fall in log density: for a Gaussian, SDs from the mean.
_STRIDE, _DEEP_ENOUGH, _TAIL_DEPTH = 1.4, 2.5, 2.5
# In prior SDs.
_LONGEST_STEP, _LONGEST_TAIL = 0.35, 2.0
_MOST_STEPS = 6
_POINTS_PER_STEP = 12


def profile_quantiles(
    linearise: Linearise, data: Array, mode: Estimate, noise: Noise, parameter: int
) -> Array:
    """Return a standardised parameter's quantiles at `SCORES`, (unit, score).

    Its density is the joint's, with the other parameters at their best and the noise as at `mode`.
    """
    peak = _Ridge(linearise, data, mode, noise, parameter)
    peak.visit(np.arange(len(data)), mode.mean)
    below, above = (_walk(peak.copy(), direction) for direction in (-1, 1))
    nodes = np.concatenate([below[:, :, :0:-1], above], axis=2)
    between = np.linspace(0, 1, _POINTS_PER_STEP, endpoint=False)
    fine = nodes[..., :-1, None] + np.diff(nodes)[..., None] * between
    place, depth = fine.reshape(2, len(data), fine.shape[2] * fine.shape[3])
    density = np.exp(-(depth**2) / 2)
    mass = np.cumsum(np.diff(place) * (density[:, 1:] + density[:, :-1]), axis=1)
    quantiles = np.empty((len(data), len(SCORES)))
    for unit, levels in enumerate(mass[:, -1:] * ndtr(SCORES)):
        quantiles[unit] = np.interp(levels, np.r_[0, mass[unit]], place[unit])
    return quantiles


class _Ridge:
    """Where each unit is on the ridge: its best point, height, slope, curvature and direction."""

    def __init__(
        self, linearise: Linearise, data: Array, mode: Estimate, noise: Noise, parameter: int
    ) -> None:
        self._problem = linearise, data, mode, noise, parameter
        self.parameter = parameter
        self.point, self.heading = mode.mean.copy(), np.zeros_like(mode.mean)
        self.height, self.slope, self.curvature = np.ones((3, len(data)))

    def copy(self) -> "_Ridge":
        other = _Ridge(*self._problem)
        for name in ("point", "heading", "height", "slope", "curvature"):
            setattr(other, name, getattr(self, name).copy())
        return other

    def visit(self, units: np.ndarray, point: Array) -> None:
        """Go to `point`, and take one Gauss-Newton step on the other parameters."""
        linearise, data, mode, noise, k = self._problem
        products, finite = residual_products(linearise, point, data[units], noise)
        weight = np.exp(mode.log_precision[units, None, None])
        weighted = weight * whiten(products, mode.correlation[units])
        slope = weighted[:, 0, 1:] - point
        # The small excess on the diagonal keeps rounding from making the matrix singular.
        identity = np.eye(point.shape[1])
        covariance = np.linalg.inv(weighted[:, 1:, 1:] * (1 + 1e-12 * identity) + identity)
        newton, variance = np.matvec(covariance, slope), covariance[:, k, k]
        twice_height = np.vecdot(slope, newton) - newton[:, k] ** 2 / variance
        twice_height -= weighted[:, 0, 0] + np.vecdot(point, point)
        self.height[units] = np.where(finite, twice_height / 2, -1e100)
        self.slope[units], self.curvature[units] = newton[:, k] / variance, 1 / variance
        self.heading[units] = covariance[:, k] / variance[:, None]
        self.point[units] = point + newton - self.heading[units] * newton[:, k, None]


def _walk(ridge: _Ridge, direction: int) -> Array:
    """Return place and depth, (2, unit, node), from the mode into one tail."""
    top, k = ridge.height.copy(), ridge.parameter
    place, depth = ridge.point[:, k].copy(), np.zeros(len(top))
    nodes, gradient = [np.stack([place, depth])], np.ones(len(top))
    for _ in range(_MOST_STEPS):
        going = np.flatnonzero(depth < _DEEP_ENOUGH)
        if not len(going):
            break
        fall = _STRIDE * (depth[going] + _STRIDE / 2)
        rise, curvature = direction * ridge.slope[going], ridge.curvature[going]
        step = (rise + np.sqrt(rise**2 + 2 * curvature * fall)) / curvature
        step = np.clip(step, 1e-12, _LONGEST_STEP)
        ridge.visit(going, ridge.point[going] + direction * step[:, None] * ridge.heading[going])
        reached = np.sqrt(2 * np.clip(top[going] - ridge.height[going], 0, 200))
        gradient[going] = (reached - depth[going]) / step
        place[going], depth[going] = place[going] + direction * step, reached
        nodes.append(np.stack([place, depth]))
    tail = _TAIL_DEPTH / np.maximum(gradient, _TAIL_DEPTH / _LONGEST_TAIL)
    end = np.stack([place + direction * tail, depth + _TAIL_DEPTH])
    return np.stack([*nodes, end], axis=2)
