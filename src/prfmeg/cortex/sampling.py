"""From voxels to vertices: the mean across the thickness of the cortex."""

from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

DEPTHS = np.linspace(0, 1, 6)
"""Where the cortex is sampled, from the white surface (0) to the pial one (1)."""

_LEAST_COVERED = 0.5


def ribbon_weights(white: NDArray, pial: NDArray, usable: NDArray[np.bool_]) -> sparse.csr_array:
    """Return (vertex, voxel): trilinear weights, averaged over `DEPTHS`, that sum to 1.

    Parameters
    ----------
    white, pial : (vertex, 3)
        In voxel indices.
    usable : (i, j, k)
        Other voxels get no weight. A vertex that is mostly outside these has an empty row.
        Voxels are numbered with i running fastest, as NIfTI stores them.
    """
    weights = sparse.csr_array((len(white), usable.size))
    for depth in DEPTHS:
        weights = weights + _trilinear(white + depth * (pial - white), usable) / len(DEPTHS)
    covered = weights.sum(axis=1)
    scale = (covered >= _LEAST_COVERED) / np.maximum(covered, _LEAST_COVERED)
    weights = sparse.csr_array(sparse.diags_array(scale) @ weights)
    weights.eliminate_zeros()
    return weights


def _trilinear(points: NDArray, usable: NDArray[np.bool_]) -> sparse.csr_array:
    vertices, voxels, weights = [], [], []
    below = np.floor(points).astype(np.intp)
    for offset in product((0, 1), repeat=3):
        corner = below + offset
        inside = np.flatnonzero(((corner >= 0) & (corner < usable.shape)).all(axis=1))
        inside = inside[usable[tuple(corner[inside].T)]]
        vertices.append(inside)
        voxels.append(np.ravel_multi_index(tuple(corner[inside].T), usable.shape, order="F"))
        weights.append(np.prod(1 - np.abs(points[inside] - corner[inside]), axis=1))
    places = (np.concatenate(vertices), np.concatenate(voxels))
    return sparse.csr_array((np.concatenate(weights), places), shape=(len(points), usable.size))
