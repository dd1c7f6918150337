"""A weighted mixture of Gaussians, for points in the plane."""

import math

import numpy as np

from prfmeg.compiled import kernel
from prfmeg.microprobing.kmeans import Labels
from prfmeg.prf.design import Array

_MOST_ROUNDS, _TOLERANCE = 100, 1e-5


@kernel
def _component(points: Array, weight: Array, floor: float, share: Array) -> None:
    """Fit a Gaussian to the points' `share` in it, and replace that by its weighted density."""
    mass = x = y = xx = xy = yy = 0.0
    for i in range(len(points)):
        own, px, py = weight[i] * share[i], points[i, 0], points[i, 1]
        mass, x, y = mass + own, x + own * px, y + own * py
        xx, xy, yy = xx + own * px * px, xy + own * px * py, yy + own * py * py
    mass += 1e-300
    x, y = x / mass, y / mass
    xx, xy, yy = xx / mass - x * x + floor, xy / mass - x * y, yy / mass - y * y + floor
    determinant = xx * yy - xy * xy
    for i in range(len(points)):
        dx, dy = points[i, 0] - x, points[i, 1] - y
        z_squared = (yy * dx * dx - 2 * xy * dx * dy + xx * dy * dy) / determinant
        share[i] = mass / math.sqrt(determinant) * math.exp(-0.5 * min(z_squared, 1000.0))


@kernel
def _mix(points: Array, weight: Array, floor: float, membership: Array) -> None:
    before = -math.inf
    for _ in range(_MOST_ROUNDS):
        for k in range(len(membership)):
            _component(points, weight, floor, membership[k])
        likelihood = 0.0
        for i in range(len(points)):
            density = 0.0
            for k in range(len(membership)):
                density += membership[k, i]
            for k in range(len(membership)):
                membership[k, i] /= density
            likelihood += weight[i] * math.log(density)
        if abs(likelihood - before) < _TOLERANCE:
            break
        before = likelihood


def mixture(points: Array, weight: Array, labels: Labels, variance_floor: float) -> Array:
    """Fit a Gaussian for each label by expectation-maximisation.

    Returns each point's share in each, (component, point).
    """
    membership = (labels == np.unique(labels)[:, None]).astype(float)
    if len(membership) > 1:
        _mix(points, weight / weight.sum(), variance_floor, membership)
    return membership
