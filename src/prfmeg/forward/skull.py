"""The shape of the conductor: the inner skull, and the sphere that each sensor sees in it."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, KDTree
from scipy.spatial.distance import cdist

from prfmeg.cortex.surface import Surface
from prfmeg.errors import PrfmegError

SKULL_GAP_M = 0.003
"""How far the inner skull lies outside the cortex's convex hull."""

_SHELL_POINTS = 2562
_LEAST_BRAIN_SPAN_M = 0.08


def grown_hull(points: NDArray, gap_m: float = SKULL_GAP_M) -> Surface:
    """Return an even mesh `gap_m` outside the convex hull of `points` (point, 3)."""
    centred = points - points.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1]
    if (span_m := np.ptp(centred @ axes, axis=0).min()) < _LEAST_BRAIN_SPAN_M:
        raise PrfmegError(
            f"The points are only {span_m * 1e3:.0f} mm across, so their hull is no inner skull. "
            "Give inner_skull, or the points of the whole cortex."
        )
    hull = ConvexHull(points)
    centre = (hull.min_bound + hull.max_bound) / 2
    normals = hull.equations[:, :3]
    heights = gap_m - hull.equations[:, 3] - normals @ centre
    directions = even_directions(_SHELL_POINTS)
    # A ray leaves a convex body through the first of its planes that it meets.
    radii = np.array([1 / np.max(normals @ direction / heights) for direction in directions])
    return Surface(centre + radii[:, None] * directions, sphere_faces(directions))


def thinned(shell: Surface) -> Surface:
    """Return a skull with at most about 2,500 of its own vertices."""
    if len(shell.points) <= _SHELL_POINTS:
        return shell
    directions = shell.points - np.average(shell.points, axis=0, weights=shell.vertex_areas)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    kept = np.unique(KDTree(directions).query(even_directions(_SHELL_POINTS))[1])
    return Surface(shell.points[kept], sphere_faces(directions[kept]))


def fit_sphere(points: NDArray, weights: NDArray) -> NDArray[np.float64]:
    """Return the centres (..., 3) that minimise sum(weights (|point - centre|^2 - radius^2)^2).

    `points` is (point, 3) and `weights` is (..., point). That sum is quadratic in the centre and
    in radius^2 - |centre|^2, so it needs no search.
    """
    middle = points.mean(axis=0)
    design = np.column_stack([2 * (points - middle), np.ones(len(points))])
    target = np.sum((points - middle) ** 2, axis=1)
    products = (design[:, :, None] * design[:, None, :]).reshape(len(points), 16)
    gram = (weights @ products).reshape(*weights.shape[:-1], 4, 4)
    moment = weights @ (design * target[:, None])
    return middle + np.linalg.solve(gram, moment[..., None])[..., :3, 0]


def overlapping_origins(skull: Surface, sensors: NDArray) -> NDArray[np.float64]:
    """Return the centre (sensor, 3) of the sphere that fits the skull near each sensor."""
    # Of the weights tried on two heads and four arrays, 1 / distance^4 came closest to the BEM.
    squared_distance = cdist(sensors, skull.points, "sqeuclidean")
    return fit_sphere(skull.points, skull.vertex_areas / squared_distance**2)


def even_directions(count: int) -> NDArray[np.float64]:
    """Unit vectors on a Fibonacci spiral."""
    index = np.arange(count)
    z = 1 - (2 * index + 1) / count
    azimuth = np.pi * (3 - np.sqrt(5)) * index
    ring = np.sqrt(1 - z**2)
    return np.column_stack([ring * np.cos(azimuth), ring * np.sin(azimuth), z])


def sphere_faces(directions: NDArray) -> NDArray[np.intp]:
    """Triangulate unit vectors, anticlockwise as seen from outside."""
    faces = ConvexHull(directions).simplices.astype(np.intp)
    inward = np.linalg.det(directions[faces]) < 0
    faces[inward] = faces[inward, ::-1]
    return faces
