"""The demo, from nothing to reports, against the truth that it was simulated from."""

import json

import h5py
import nibabel
import numpy as np
import pandas as pd
import pytest

from prfmeg import read_results
from prfmeg.derivatives.formats import sidecar_path
from prfmeg.derivatives.records import read_records
from tests.bids_validation import validate_bids
from tests.workflow.running import run

each_subject = pytest.mark.parametrize("subject", ["01", "02", "03"])


def truth(demo, subject, entities):
    folder = demo[0] / "demo_study" / "derivatives" / "truth" / f"sub-{subject}"
    return pd.read_csv(folder / f"sub-{subject}_{entities}_truth.tsv", sep="\t")


def results(demo, subject):
    return read_results(demo[0] / "results", subject)


@each_subject
def test_selected_prfs_are_where_they_were_put(demo, subject):
    selected = results(demo, subject).table("task-flicker_sources.tsv")
    both = selected.merge(truth(demo, subject, "space-fsnative"), on=["hemi", "vertex"])
    assert len(both) > 0.9 * len(selected) > 300
    errors = np.hypot(both.x_x - both.x_y, both.y_x - both.y_y)
    # Noise alone gives a median of 0.83 standard errors, where the two axes are equally exact.
    standard = np.hypot(both.x_se, both.y_se)
    assert (errors / standard).median() < 0.83
    assert (np.hypot(both.x_x - both.x_y, both.y_x + both.y_y) / standard).median() > 3


@each_subject
def test_the_rotation_sweep_peaks_at_zero(demo, subject):
    sweep = results(demo, subject).table("_desc-rotation_sweep.tsv")
    assert sweep.rotation_deg.tolist() == list(range(-180, 181, 45))
    assert sweep.rotation_deg[sweep.r2.idxmax()] == 0


@each_subject
def test_strong_areas_have_their_latency(demo, subject):
    found = results(demo, subject).table("_desc-erf_latency.tsv").set_index("area")
    strong = truth(demo, subject, "desc-areas").set_index("area").query("strength >= 0.8")
    assert len(strong) == 3
    np.testing.assert_allclose(found.t50_ms[strong.index], strong.latency_ms, atol=15)


@each_subject
def test_reported_areas_have_their_first_peak(demo, subject):
    found = results(demo, subject).table("_desc-erf_latency.tsv").query("verdict == 'report'")
    true_ms = found.area.map(truth(demo, subject, "desc-areas").set_index("area").first_peak_ms)
    assert found.area[found.first_peak_ms.idxmin()] == "V1"
    np.testing.assert_allclose(found.first_peak_ms, true_ms, atol=15)
    assert true_ms.between(found.first_peak_low_ms, found.first_peak_high_ms).mean() >= 0.7


@each_subject
def test_attention_delays_v1_and_nothing_else(demo, subject):
    table = results(demo, subject).table("_desc-erf_contrasts.tsv")
    true_ms = truth(demo, subject, "task-flash_desc-levels").query("area == 'V1'").latency_ms
    (v1,) = table.query("area == 'V1' and measure == 'first_peak_ms'").itertuples()
    assert (v1.first, v1.second, v1.p_corrected < 0.05) == ("attended", "ignored", True)
    assert v1.difference == pytest.approx(np.diff(true_ms).item(), abs=5)
    assert set(table.area[table.p_corrected < 0.05]) == {"V1"}


@each_subject
@pytest.mark.parametrize("task", ["flicker", "flash"])
def test_the_model_passes_its_test_as_given(demo, subject, task):
    (row,) = results(demo, subject).table("_desc-model_summary.tsv", task).itertuples()
    assert row.p_model < 0.05
    assert row.best_orientation == "as_given"


def test_the_prediction_names_its_images(demo):
    images = results(demo, "01").arrays("_prediction.h5", "flash")["stim_file"]
    assert images.tolist() == [f"flash/shape-{number:03d}.png" for number in range(1, 19)]


@each_subject
def test_posterior_sensors_pass_the_corrected_test(demo, subject):
    found = results(demo, subject)
    stats = found.table("_desc-ssvef_stats.tsv")
    front_m = {channel["ch_name"]: channel["loc"][1] for channel in found.info("flicker")["chs"]}
    posterior = stats[stats.channel.map(front_m) < -0.07]
    assert (posterior.p_corrected < 0.05).mean() > 0.5


def test_own_prfs_beat_the_template_where_the_subject_departs_from_it(demo):
    models = results(demo, "03").table("_desc-ssvef_models.tsv").set_index("model")
    r2, margin = models.r2_held_out, 2 * np.hypot(*models.r2_sem[["gaussian", "benson"]])
    assert r2["gaussian"] - margin > r2["benson"] > 0.4


def test_outputs_have_their_public_names(demo):
    found = results(demo, "01")
    maps = ["x", "y", "sigma", "eccentricity", "polar_angle", "gain", "r2"]
    latencies = ["t25_ms", "t50_ms", "t75_ms", "latency_ms", "latency_low_ms", "latency_high_ms"]
    columns = {
        "_desc-gaussian_prf.tsv": ["hemi", "vertex", "area", *maps],
        "_desc-ssvef_stats.tsv": ["channel", "r2", "phase_rad", "slope", "p_corrected"],
        "_desc-scaling_sweep.tsv": ["scale", "r2"],
        "_desc-erf_latency.tsv": ["area", "significant", "verdict", "onset_ms", *latencies],
    }
    for ending, names in columns.items():
        assert set(names) <= set(found.table(ending)), ending
    gifti = nibabel.load(found.path("_hemi-L_space-fsnative_desc-gaussian_prf.func.gii"))
    assert set(maps) <= {array.meta["Name"] for array in gifti.darrays}
    gain, prediction = found.arrays("_gain.h5", "flash"), found.arrays("_prediction.h5", "flash")
    assert gain["gain"].shape == (len(gain["channel"]), len(gain["vertex"]))
    assert set(gain["hemi"]) == {"L", "R"}
    assert prediction["prediction"].shape == (
        len(prediction["channel"]),
        18,
        len(prediction["area"]),
    )
    assert found.evoked(prediction["prediction"].sum(axis=2), "flash").ch_names == list(
        gain["channel"]
    )


def test_each_file_has_a_sidecar_and_a_version(demo):
    root = demo[0] / "results"
    files = [*root.glob("*.html"), *root.glob("sub-*/**/*.*"), *root.glob("group/**/*.*")]
    for path in files:
        assert {"Description", "Sources", "Settings", "Version"} <= set(
            json.loads(sidecar_path(path).read_text())
        ), path
        if path.suffix == ".h5":
            with h5py.File(path) as file:
                assert file.attrs["format_version"] == 1, path


def test_the_output_tree_is_valid_bids(demo):
    assert validate_bids(demo[0] / "results")[1] == []


def test_the_last_lines_say_where_the_results_are_and_what_they_show(demo):
    closing = "\n".join(demo[1].splitlines()[-20:])
    assert f"Results are in {demo[0] / 'results'}" in closing
    assert "Model test, flicker: passes in 3 of 3" in closing


def test_the_group_page_passes_on_its_subjects_warnings(demo):
    root = demo[0] / "results"
    assert "subjects have warnings" in json.loads((root / "group.json").read_text())["Warnings"][0]
    assert "left out: MEG" in (root / "group.html").read_text()


def test_the_terminal_is_quiet_and_the_log_is_full(demo):
    assert "] fit_prf sub-01" in demo[1]
    assert "jobid:" not in demo[1]
    assert "rule fit_prf:" in min(demo[0].glob(".snakemake/log/*")).read_text()


def test_each_run_leaves_its_provenance(demo):
    root = demo[0] / "results"
    saved = min((root / "logs" / "runs").iterdir())
    assert "numba" in json.loads((saved / "versions.json").read_text())["packages"]
    assert "frequency_hz: 10" in (saved / "config.yaml").read_text()
    hashed = {name for record in read_records(root, "sub-01") for name in record.sha256}
    study = demo[0] / "demo_study"
    recordings = [path.relative_to(study) for path in study.glob("sub-01/*/meg/*.fif")]
    assert {f"bids:raw:{path}" for path in recordings} <= hashed
    assert "Kupers" in json.loads((root / "sub-01.json").read_text())["Methods"]


def test_a_second_run_does_nothing(demo):
    assert "Nothing to be done" in run(["make", "demo"], demo[0])


def test_electrodes_have_their_prfs_and_mua_has_the_slope_of_bold(demo):
    prfs = results(demo, "01").table("_desc-ephys_prfs.tsv").query("model == 'signed'")
    both = prfs.merge(truth(demo, "01", "desc-electrodes"), on="channel")
    assert both.r2.isna().equals(both.fault.notna())
    errors = np.hypot(both.x_x - both.x_y, both.y_x - both.y_y).groupby(both.signal).median()
    assert errors[["mua", "lowgamma", "highgamma"]].max() <= 0.3
    assert both.gain[both.signal == "alpha"].max() < 0
    slopes = pd.read_csv(demo[0] / "results/group/task-steps_desc-ephys_slopes.tsv", sep="\t")
    slopes = slopes.query("model == 'gaussian'").set_index("signal")
    assert abs(slopes.difference["mua"]) < 0.04 and slopes.verdict["highgamma"] == "differs"
