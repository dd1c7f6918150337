import numpy as np
import pandas as pd
import pytest

from prfmeg.report.style import panels
from prfmeg.report.topography import Layout
from tests.ssvef.simulated import helmet


def test_the_nose_is_up_and_right_is_right():
    info = helmet(30)
    _, (axes,) = panels()
    Layout.of(info).mark(axes, info["ch_names"])
    x, y, _ = np.array([channel["loc"][:3] for channel in info["chs"]]).T
    drawn = axes.collections[0].get_offsets()
    assert (np.sign(drawn) == np.sign(np.column_stack([x, y]).round(3))).all()


@pytest.mark.parametrize("n_places", [1, 3, 30])
def test_sensors_that_share_a_place_are_shown_by_their_best(n_places):
    info = helmet(n_places, planar=True)
    values = pd.Series(np.tile([0.1, 0.7, np.nan], n_places), info["ch_names"])
    _, (axes,) = panels()
    Layout.of(info).draw_map(axes, values, "r2")
    assert axes.collections[0].get_array().tolist() == [0.7] * n_places
