"""The demo's Bayesian pRFs, against the circular Gaussians that it was simulated from."""

import json

import nibabel
import numpy as np
import pytest

from prfmeg.derivatives.bayes import read_posterior
from tests.bayes.simulation import coverage
from tests.workflow.test_demo import each_subject, results, truth

TABLE = "_desc-gaussian_bayes.tsv"


@each_subject
def test_intervals_cover_the_truth(demo, subject):
    table = results(demo, subject).table(TABLE)
    space = results(demo, subject).arrays("_desc-gaussian_posterior.h5")["space"]
    known = truth(demo, subject, f"space-{space}")
    known = table[["hemi", "vertex"]].merge(known, how="left")
    single = known["mirror_weight"] == 0
    assert single.sum() > 400
    assert table["converged"].mean() > 0.99
    x, y, sigma = coverage(table[single], known[single])
    assert (x, y) == pytest.approx((0.94, 0.94), abs=0.04)
    # The HRF of sub-02 starts later than the Balloon model's can, which biases the widths.
    assert (0.7 if subject == "02" else 0.9) < sigma < 0.98


def test_the_selection_the_maps_and_the_posterior_agree_with_the_table(demo):
    found = results(demo, "01")
    table, selection = found.table(TABLE), found.table("_desc-bayes_selection.tsv")
    assert set(table["area"]) == {"V1", "V2", "V3", "V3ab", "hV4"}
    assert selection["vertex"][selection["selected"]].tolist() == table["vertex"].tolist()

    centres = read_posterior(found.path("_desc-gaussian_posterior.h5")).fields()[0].table
    np.testing.assert_allclose(centres, table[list(centres)], rtol=1e-4)

    gifti = nibabel.load(found.path("_hemi-R_space-fsnative_desc-gaussian_bayes.func.gii"))
    drawn = {array.meta["Name"]: array.data for array in gifti.darrays}["x_low"]
    right = table[table["hemi"] == "R"]
    np.testing.assert_allclose(drawn[right["vertex"]], right["x_low"], rtol=1e-4)
    assert np.isfinite(drawn).sum() == len(right)


def test_the_group_has_each_subjects_counts(demo):
    areas = results(demo, "group").table("_desc-bayes_areas.tsv")
    areas = areas.query("area == 'all' and model == 'gaussian'")
    fitted = [len(results(demo, subject).table(TABLE)) for subject in ("01", "02", "03")]
    assert areas["n_selected"].tolist() == fitted
    assert (areas["n_responsive"] > 0.95 * areas["n_selected"]).all()


@each_subject
def test_sensor_intervals_hold_both_uncertainties(demo, subject):
    found = results(demo, subject)
    best = found.table("_desc-bayes_r2.tsv").nlargest(10, "r2")
    np.testing.assert_allclose(best["sampled"], best["r2"], atol=0.1)
    of_prfs, total = (best[f"{n}_high"] - best[f"{n}_low"] for n in ("sampled", "total"))
    assert 0 < of_prfs.mean() < total.mean()

    latencies = found.table("_desc-bayes_latencies.tsv").set_index("area")
    v1 = latencies.loc["V1"]
    assert v1["total_low_ms"] < v1["latency_low_ms"] < v1["latency_high_ms"] < v1["total_high_ms"]
    assert v1["sampled_ms"] == pytest.approx(v1["latency_ms"], abs=3)
    assert latencies.loc[["LO", "pIPS"], "total_low_ms"].isna().all()


def test_the_report_cites_the_method(demo):
    assert "Zeidman" in json.loads((demo[0] / "results" / "sub-01.json").read_text())["Methods"]
