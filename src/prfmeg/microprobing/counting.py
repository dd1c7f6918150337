"""The paper's count of clusters: the gap statistic for one against many, then an index."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from prfmeg.microprobing.kmeans import Labels, kmeans
from prfmeg.microprobing.settings import ProbingSettings
from prfmeg.prf.design import Array

_N_REFERENCES, _N_STARTS = 10, 5
_FEWEST_PER_CLUSTER = 3


def davies_bouldin(points: Array, weight: Array, labels: Labels) -> float:
    """Return the mean over clusters of the worst ratio of two spreads to their distance."""
    members, mass, centres, own = _clusters(points, weight, labels)
    spread = members @ np.linalg.norm(points - centres[own], axis=1) / mass
    distance = cdist(centres, centres)
    np.fill_diagonal(distance, np.inf)
    return float(((spread + spread[:, None]) / distance).max(axis=1).mean())


def calinski_harabasz(points: Array, weight: Array, labels: Labels) -> float:
    """Return the variance between clusters over that within, each by its degrees of freedom."""
    _, mass, centres, own = _clusters(points, weight, labels)
    between = mass @ ((centres - mass @ centres / mass.sum()) ** 2).sum(axis=1)
    within = weight @ ((points - centres[own]) ** 2).sum(axis=1)
    return float(between * (len(points) - len(mass)) / (within * (len(mass) - 1)))


def silhouette(points: Array, weight: Array, labels: Labels) -> float:
    """Return how much nearer a point is to its own cluster than to the next, on average."""
    members, mass, _, own = _clusters(points, weight, labels)
    summed, point = members @ cdist(points, points), np.arange(len(points))
    alone = np.bincount(own)[own] == 1
    inside = summed[own, point] / np.where(alone, 1, mass[own] - weight)
    summed[own, point] = np.inf
    outside = (summed / mass[:, None]).min(axis=0)
    width = np.where(alone, 0, (outside - inside) / np.maximum(inside, outside))
    return float(np.average(width, weights=weight))


def _clusters(points: Array, weight: Array, labels: Labels) -> tuple[Array, Array, Array, Labels]:
    present, own = np.unique(labels, return_inverse=True)
    members = (labels == present[:, None]) * weight
    mass = members.sum(axis=1)
    return members, mass, members @ points / mass[:, None], own


# Each with the sign that makes higher better.
_INDICES: dict[str, tuple[Callable[[Array, Array, Labels], float], int]] = {
    "davies_bouldin": (davies_bouldin, -1),
    "silhouette": (silhouette, 1),
    "calinski_harabasz": (calinski_harabasz, 1),
}


class ClusterCounter:
    """Splits clouds of at most `n_points` points. All share the random draws."""

    def __init__(self, n_points: int, settings: ProbingSettings, seed: int) -> None:
        rng = np.random.default_rng(seed)
        self._draws = rng.random((_N_STARTS, settings.max_clusters))
        self._references = rng.random((_N_REFERENCES, n_points, 2))
        self._index, self._sign = _INDICES[settings.index]
        self._min_gap = settings.min_gap

    def labels(self, points: Array, weight: Array) -> Labels:
        """Return the cluster of each of `points` (point, 2)."""
        most = min(self._draws.shape[1], len(points) // _FEWEST_PER_CLUSTER)
        if most < 2 or self._is_one(points, weight, most):
            return np.zeros(len(points), dtype=np.intp)
        splits = [kmeans(points, weight, self._draws[:, :k])[0] for k in range(2, most + 1)]
        return max(splits, key=lambda labels: self._sign * self._index(points, weight, labels))

    def _is_one(self, points: Array, weight: Array, most: int) -> bool:
        """Whether Gap(1) is within a standard error of the highest gap (Tibshirani et al. 2001).

        The references are uniform in the box around the points, along their principal axes.
        Probes are not independent draws, so the standard error has a floor.
        """
        offset = points - points.mean(axis=0)
        box = np.ptp(offset @ np.linalg.eigh(offset.T @ offset)[1], axis=0)
        clouds = [points, *(self._references[:, : len(points)] * box)]
        draws = [self._draws[:1, :1], *(self._draws[:, :k] for k in range(2, most + 1))]
        scatter = np.log([[kmeans(cloud, weight, each)[1] for cloud in clouds] for each in draws])
        gap = scatter[:, 1:].mean(axis=1) - scatter[:, 0]
        error = scatter[:, 1:].std(axis=1) * np.sqrt(1 + 1 / _N_REFERENCES)
        return bool(gap[0] >= (gap - np.maximum(error, self._min_gap))[gap.argmax()])
