import nibabel as nib
import numpy as np
import pandas as pd
import pytest

import prfmeg
from prfmeg.areas.group import summarise_measures
from prfmeg.derivatives.viewer_files import angle_from_up, write_labels, write_overlays
from prfmeg.derivatives.writer import Outputs
from tests.areas.displaced import labels_of


@pytest.fixture
def out(tmp_path):
    return Outputs(tmp_path, "sub-01", tmp_path / "staging")


@pytest.mark.parametrize("ending", ["annot", "label.gii"])
def test_labels_come_back_as_they_were_written(out, ending):
    cortex = prfmeg.read_cortex("fsaverage5")
    write_labels(out, cortex.areas, "fsaverage5")
    out.commit()
    again = prfmeg.read_cortex("fsaverage5", out.root / f"*.{ending}")
    assert again.areas.names == cortex.areas.names
    assert (labels_of(again) == labels_of(cortex)).all()


@pytest.mark.parametrize(("hemi", "side"), [("L", 1), ("R", -1)])
def test_the_angle_has_no_seam_in_or_near_the_field_that_is_seen(hemi, side):
    turn = np.arange(-80, 261)
    found = angle_from_up(side * np.sin(np.radians(turn)), np.cos(np.radians(turn)), hemi)
    np.testing.assert_allclose(found, side * turn, atol=1e-9)


def test_gaps_are_nan_for_the_eye_and_have_no_weight_for_neuropythy(out):
    columns = {"x": [-3, 1, np.nan], "y": [0, -4, np.nan], "sigma": 1.0, "r2": [0.5, 0.25, np.nan]}
    write_overlays(out, pd.DataFrame(columns).assign(hemi="R"), "gaussian", "fsnative")
    out.commit()
    for name, values in {
        "param-x_prf": [-3, 1, np.nan],
        "neuropythy_angle": [-90, -180, 0],
        "neuropythy_eccen": [3, 17**0.5, 0],
        "neuropythy_weight": [0.5, 0.25, 0],
    }.items():
        (path,) = out.root.glob(f"*{name}.mgz")
        np.testing.assert_allclose(nib.load(path).get_fdata().ravel(), values, rtol=1e-6)


def test_the_group_has_a_mean_for_each_measure_and_eccentricity():
    both = {"subject": ["01", "02"], "area": "V1"}
    areas = pd.DataFrame(both | {"surface_mm2": [10, 14], "own_surface": True})
    curves = pd.DataFrame(both | {"eccentricity": 2, "magnification_mm_per_deg": [5, np.nan]})
    summary = summarise_measures(areas, curves).set_index("measure")
    assert summary["mean"].to_dict() == {"surface_mm2": 12, "magnification_mm_per_deg": 5}
    assert summary["high"]["surface_mm2"] == pytest.approx(12 + 2 * 12.706, abs=0.01)
    assert summary["n_subjects"].tolist() == [2, 1]
