import numpy as np
from matplotlib.colors import to_rgb
from scipy.spatial import ConvexHull

from prfmeg.cortex.surface import Surface
from prfmeg.report.cortex_maps import Layer, draw_maps, surface_views, volume_views


def test_views_show_the_near_side_upright_and_unmirrored():
    points = np.random.default_rng(0).standard_normal((2000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    ball = Surface(points, ConvexHull(points).simplices)
    hemis, vertices = np.repeat(["L", "R"], 2000), np.tile(np.arange(2000), 2)
    views = surface_views({"L": ball, "R": ball}, None, hemis, vertices)
    for view, hemi, side in zip(views, "LLRR", (-1, 1, -1, 1), strict=True):
        assert set(hemis[view.row[view.row >= 0]]) == {hemi}
        middle, top, right = points[vertices[view.row[[150, 280, 150], [150, 150, 280]]]]
        assert side * middle[0] > 0.5
        assert middle[1] < -0.3
        assert top[2] > 0.5
        assert np.cross(right, top) @ middle > 0
        assert (view.row[60:240, 60:240] >= 0).all()


def test_a_volume_shows_its_best_voxel_along_each_axis():
    views = volume_views(np.array([[0, 0, 0], [1, 0, 0], [2, 0, 0]]), np.array([0.1, 0.9, np.nan]))
    assert [view.row.tolist() for view in views] == [[[1]], [[0, 1, 2]], [[0, 1, 2]]]
    canvas = draw_maps(views, [Layer("Angle", np.array([-180, 0, np.nan]), is_angle=True)])
    left, right, unfitted = map(to_rgb, ("#733957", "#cbe1b3", "0.8"))
    drawn = canvas.axes[1].images[0].get_array()[0]
    np.testing.assert_allclose(drawn, [left, right, unfitted], atol=0.02)
