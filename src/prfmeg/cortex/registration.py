"""Correspondence between meshes that are registered to one sphere."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from prfmeg.cortex.surface import directed_edges, unit_vectors
from prfmeg.errors import PrfmegError


def nearest_on_sphere(source: NDArray, target: NDArray) -> NDArray[np.intp]:
    """Return, for each point of `target` (m, 3), the index of the nearest of `source` (n, 3)."""
    tree = KDTree(_directions(source), balanced_tree=False)
    return tree.query(_directions(target))[1]


def _directions(sphere: NDArray) -> NDArray[np.float64]:
    radii = np.linalg.norm(sphere, axis=1)
    if np.ptp(radii) > 0.1 * radii.mean():
        raise PrfmegError("The registration surface is not a sphere about the origin.")
    return unit_vectors(sphere)


def coarsen(faces: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Undo one subdivision of a closed mesh whose coarser vertices come first.

    Returns
    -------
    faces : (face / 4, 3)
    parents : (finer vertex, 2)
        The two coarser vertices that each finer one lies between.
    """
    n_coarse = len(faces) // 8 + 2
    start, end, _ = directed_edges(faces).T
    to_parent = (start >= n_coarse) & (end < n_coarse)
    parents = end[to_parent][np.argsort(start[to_parent], kind="stable")].reshape(-1, 2)
    # Each coarse triangle holds one triangle of finer vertices; two of those share a parent.
    ends = parents[faces[(faces >= n_coarse).all(axis=1)] - n_coarse]
    first_is_shared = (ends[..., :1] == np.roll(ends, -1, axis=1)).any(axis=-1)
    return np.where(first_is_shared, ends[..., 0], ends[..., 1]), parents
