import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay

from prfmeg.cortex.smoothing import FWHM_PER_SIGMA, _distance_graph, smooth
from prfmeg.cortex.surface import Surface
from prfmeg.errors import PrfmegError


@pytest.fixture(scope="module")
def sheet():
    """A flat, irregular mesh of 20 x 20 mm."""
    grid = np.stack(np.meshgrid(*[np.linspace(-0.01, 0.01, 29)] * 2), axis=-1).reshape(-1, 2)
    grid += np.random.default_rng(0).uniform(-2e-4, 2e-4, grid.shape) * (np.abs(grid) < 0.0099)
    return Surface(np.pad(grid, [(0, 0), (0, 1)]), Delaunay(grid).simplices)


def test_an_impulse_spreads_to_the_width_asked_for(sheet):
    centre = len(sheet) // 2
    spread = smooth(sheet, np.arange(len(sheet)) == centre, np.ones(len(sheet)), 0.003)
    squared = np.sum((sheet.points - sheet.points[centre]) ** 2, axis=1)
    sigma = np.sqrt(np.average(squared, weights=spread * sheet.vertex_areas) / 2)
    assert sigma * FWHM_PER_SIGMA == pytest.approx(0.003, rel=0.04)


def test_the_kernel_equals_its_numpy_twin_and_leaves_out_invalid_vertices(sheet):
    rng = np.random.default_rng(1)
    values, valid = rng.normal(size=(len(sheet), 2)), rng.random(len(sheet)) < 0.6
    values[~valid] = 1e9
    sigma = 0.003 / FWHM_PER_SIGMA
    distance = dijkstra(_distance_graph(sheet), limit=4 * sigma)
    weights = np.exp(-0.5 * (distance / sigma) ** 2) * sheet.vertex_areas * valid
    expected = np.where(valid[:, None], weights @ values / weights.sum(1, keepdims=True), np.nan)
    np.testing.assert_allclose(smooth(sheet, values, valid, 0.003), expected, atol=1e-10)
    medians = smooth(sheet, values, valid, 0.003, median=True)
    assert np.isnan(medians[~valid]).all()
    for vertex in np.flatnonzero(valid)[::20]:
        middle = np.quantile(values, 0.5, axis=0, weights=weights[vertex], method="inverted_cdf")
        np.testing.assert_array_equal(medians[vertex], middle)


def test_nothing_crosses_a_sulcus(sheet):
    x, y, _ = sheet.points.T
    folded = Surface(np.column_stack([np.abs(x), y, 0.02 * x]), sheet.faces)
    smoothed = smooth(folded, x > 0, np.ones(len(x)), 0.003)
    assert smoothed[x < -0.006].max() == 0
    assert smoothed[x > 0.006].min() == pytest.approx(1)


def test_millimetres_are_refused(sheet):
    with pytest.raises(PrfmegError, match="metres"):
        smooth(sheet, sheet.points, np.ones(len(sheet)), 3)
