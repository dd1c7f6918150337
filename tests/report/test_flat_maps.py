import numpy as np
import pytest

import prfmeg
from prfmeg.cortex.borders import border_segments
from prfmeg.report.sections.areas import flat_maps
from tests.areas.displaced import displaced


def test_a_border_crosses_the_sides_between_labels():
    faces = np.array([[0, 1, 2], [2, 1, 3]])
    (segment,) = border_segments(faces, np.array(["V1", "V2", "V2", "V2"]))
    assert {frozenset(end) for end in segment} == {frozenset([0, 1]), frozenset([0, 2])}
    assert len(border_segments(faces, np.zeros(4))) == 0


@pytest.mark.parametrize(("panel", "medial"), [(0, 1), (1, -1)])
def test_v1_points_to_the_midline_with_the_lower_field_above(panel, medial):
    truth, prfs = displaced(prfmeg.read_cortex("fsaverage5"), 0, off_mm=0, noise=0)
    canvas = flat_maps(prfs.assign(area=truth["area"]), None, "fsaverage5", 0.1, 10).canvas
    axes = [axes for axes in canvas.axes if axes.get_title().endswith("hemisphere")][panel]
    assert sorted(text.get_text() for text in axes.texts) == ["V1", "V2", "V2", "V3", "V3"]
    assert medial * axes.texts[0].get_position()[0] > 10
    red, _, blue = np.moveaxis(axes.images[0].get_array().astype(float), -1, 0)
    below, above = np.array_split(red - blue, 2)
    assert above.mean() > below.mean() + 10
