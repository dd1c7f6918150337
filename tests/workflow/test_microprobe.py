"""Micro-probing in the demo, whose every field is one Gaussian."""

import h5py
import nibabel
import numpy as np

from tests.workflow.test_demo import each_subject, results, truth

PLACE = ["hemi", "vertex"]


@each_subject
def test_responsive_vertices_have_one_cluster(demo, subject):
    whole = results(demo, subject).table("_desc-microprobe_areas.tsv").set_index("area").loc["all"]
    assert whole.n_responsive > 0.7 * whole.n_vertices
    assert whole.several_share < 0.05
    assert whole.retest > 0.7


def test_clusters_are_where_they_were_put(demo):
    clusters = results(demo, "01").table("_desc-microprobe_clusters.tsv")
    both = clusters.merge(truth(demo, "01", "space-fsnative"), on=PLACE)
    both = both.merge(results(demo, "01").prfs(), on=PLACE)
    errors = np.hypot(both.x_x - both.x_y, both.y_x - both.y_y)
    assert errors[both.area == "V1"].median() <= 0.3
    assert errors.median() <= 1.05 * np.hypot(both.x - both.x_y, both.y - both.y_y).median()


def test_surface_maps_and_probe_maps_belong_to_their_vertices(demo):
    found = results(demo, "01")
    vertices = found.table("_desc-microprobe_vertices.tsv").set_index(PLACE)
    gifti = nibabel.load(found.path("_hemi-R_space-fsnative_desc-microprobe_vertices.func.gii"))
    symmetry = next(array.data for array in gifti.darrays if array.meta["Name"] == "symmetry_90")
    right = vertices.loc["R"]
    np.testing.assert_allclose(symmetry[right.index], right.symmetry_90, atol=1e-6)

    maps = found.arrays("_desc-microprobe_maps.h5")
    stored = vertices.loc[list(zip(maps["hemi"], maps["vertex"], strict=True))]
    assert len(stored) == 200
    highest = np.nanmax(maps["correlation"], axis=(1, 2))
    np.testing.assert_allclose(highest**2, stored.ve_max, atol=1e-5)
    r2 = 1 - np.var(maps["observed"] - maps["fitted"], axis=1) / np.var(maps["observed"], axis=1)
    np.testing.assert_allclose(r2, stored.r2, atol=1e-3)
    with h5py.File(found.path("_desc-microprobe_maps.h5")) as file:
        assert file["correlation"].compression == "gzip"


def test_single_clusters_predict_the_sensors_as_well_as_the_ordinary_fit(demo):
    r2 = results(demo, "01").table("_desc-ssvef_models.tsv").set_index("model").r2
    assert abs(r2["microprobe"] - r2["gaussian"]) < 0.05


def test_both_reports_show_it(demo):
    for page, title in (("sub-01", "Clusters on the cortex"), ("group", "Symmetry of the probe")):
        assert title in (demo[0] / "results" / f"{page}.html").read_text("utf-8")
