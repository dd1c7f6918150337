"""A surface with its sulci opened, to draw maps on."""

import numpy as np
from scipy import sparse

from prfmeg.cortex.surface import Surface, directed_edges

# Each step reaches one edge further, so a mesh with shorter edges needs more of them.
_VERTICES_PER_STEP = 300


def inflate(surface: Surface) -> Surface:
    """Move each vertex to the mean of its neighbours, until the folds are gone."""
    start, end, _ = directed_edges(surface.faces).T
    size = len(surface)
    links = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(size, size))
    links = links + sparse.eye_array(size)
    to_mean = sparse.diags_array(1 / links.sum(axis=1)) @ links
    points = surface.points
    for _ in range(size // _VERTICES_PER_STEP):
        points = to_mean @ points
    return Surface(points, surface.faces)
