import numpy as np
from scipy.spatial import ConvexHull

from prfmeg.cortex.surface import Surface
from prfmeg.report.explorer.cortex import coarsened


def test_a_coarsened_sphere_keeps_its_own_vertices_and_its_area():
    points = np.random.default_rng(0).normal(size=(20_000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    kept, faces = coarsened(Surface(points, ConvexHull(points).simplices), 2000)
    assert 1500 < len(kept) < 2200
    area = Surface(points[kept], faces).vertex_areas.sum()
    np.testing.assert_allclose(area, 4 * np.pi, rtol=0.1)
