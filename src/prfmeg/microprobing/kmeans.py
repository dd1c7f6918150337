"""Weighted k-means, for points in the plane."""

import math

import numpy as np
from numpy.typing import NDArray

from prfmeg.compiled import kernel
from prfmeg.prf.design import Array

Labels = NDArray[np.intp]

_MOST_ROUNDS = 100


@kernel
def _assign(points: Array, centres: Array, n_centres: int, labels: Labels, squared: Array) -> int:
    """Give each point its nearest centre and squared distance. Returns how many changed."""
    n_changed = 0
    for i in range(len(points)):
        nearest, least = 0, math.inf
        for k in range(n_centres):
            distance = (points[i, 0] - centres[k, 0]) ** 2 + (points[i, 1] - centres[k, 1]) ** 2
            if distance < least:
                nearest, least = k, distance
        n_changed += labels[i] != nearest
        labels[i], squared[i] = nearest, least
    return n_changed


@kernel
def _seed(
    points: Array, weight: Array, draws: Array, centres: Array, labels: Labels, squared: Array
) -> None:
    """k-means++: each centre is drawn by weight times squared distance from those before."""
    for i in range(len(points)):
        squared[i] = 1.0
    for k in range(len(centres)):
        total = 0.0
        for i in range(len(points)):
            total += weight[i] * squared[i]
        chosen, left = 0, draws[k] * total - weight[0] * squared[0]
        while left > 0 and chosen < len(points) - 1:
            chosen += 1
            left -= weight[chosen] * squared[chosen]
        centres[k, 0], centres[k, 1] = points[chosen, 0], points[chosen, 1]
        _assign(points, centres, k + 1, labels, squared)


@kernel
def _kmeans(points: Array, weight: Array, draws: Array, best: Labels) -> float:
    """Lloyd's rounds from each row of `draws` (start, cluster). Fills in the best labels."""
    n_clusters, least = draws.shape[1], math.inf
    centres, squared, labels = np.empty((n_clusters, 2)), np.empty(len(points)), np.empty_like(best)
    for start in range(len(draws)):
        _seed(points, weight, draws[start], centres, labels, squared)
        for _ in range(_MOST_ROUNDS):
            for k in range(n_clusters):
                mass = x = y = 0.0
                for i in range(len(points)):
                    own = weight[i] * (labels[i] == k)
                    mass, x, y = mass + own, x + own * points[i, 0], y + own * points[i, 1]
                if mass > 0:
                    centres[k, 0], centres[k, 1] = x / mass, y / mass
            if _assign(points, centres, len(centres), labels, squared) == 0:
                break
        scatter = 0.0
        for i in range(len(points)):
            scatter += weight[i] * squared[i]
        if scatter < least * (1 - 1e-9):
            least = scatter
            for i in range(len(points)):
                best[i] = labels[i]
    return least


def kmeans(points: Array, weight: Array, draws: Array) -> tuple[Labels, float]:
    """Return the labels of `points` (point, 2), and their weighted squared distance from centres.

    `draws` (start, cluster) are uniform random numbers, which seed each start.
    """
    labels = np.zeros(len(points), dtype=np.intp)
    return labels, _kmeans(points, weight, np.ascontiguousarray(draws), labels)
