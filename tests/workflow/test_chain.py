"""The chain from Python gives the workflow's numbers."""

import shutil
from contextlib import chdir

import mne
import numpy as np
import pandas as pd
import pytest

import prfmeg
from tests.forward.heads import relative_error
from tests.workflow.running import thorough
from tests.workflow.test_manual import blocks


def differs_by(model, values):
    return relative_error(model.prediction.values.ravel(), values.ravel())


def test_the_readme_s_chain_gives_the_workflow_s_numbers(demo):
    names = {}
    with chdir(demo[0]):
        exec(blocks("README.md", "python")[0], names)
    results = prfmeg.read_results(demo[0] / "results", "01")
    stored = results.arrays("_prediction.h5", "flicker")["prediction"]
    assert differs_by(names["model"], stored) < 1e-6
    assert differs_by(results.sensor_model("flicker"), stored) < 1e-6
    fit = names["fit"]
    for found, ending in [(fit.table, "ssvef_stats"), (fit.rotation_sweep(), "rotation_sweep")]:
        expected = results.table(f"_desc-{ending}.tsv")
        pd.testing.assert_frame_equal(found[list(expected)], expected, atol=1e-4, check_dtype=False)


def test_evoked_epochs_give_the_workflow_s_latencies(demo):
    results = prfmeg.read_results(demo[0] / "results", "01")
    runs = []
    for path in sorted((demo[0] / "demo_study" / "sub-01").glob("*/meg/*flash*_meg.fif")):
        events = pd.read_csv(str(path).replace("meg.fif", "events.tsv"), sep="\t")
        onsets = [[sample, 0, 1] for sample in events["sample"]]
        runs.append(
            mne.Epochs(mne.io.read_raw(path), onsets, None, -0.2, 0.6, None, metadata=events)
        )
    epochs = mne.concatenate_epochs(runs, on_mismatch="ignore")
    found = prfmeg.fit_erf(epochs, results.sensor_model("flash")).table
    expected = results.table("_desc-erf_latency.tsv")
    assert found.area.tolist() == expected.area.tolist()
    assert found.significant.tolist() == expected.significant.tolist()
    np.testing.assert_allclose(found.latency_ms, expected.latency_ms, atol=0.01)


@thorough
def test_a_stored_model_follows_the_head_and_opens_without_its_stimulus(tiny, tmp_path):
    results = prfmeg.read_results(tiny.out, "01")
    model, info = results.sensor_model("flicker"), results.info("flicker")
    assert model.for_data(info) is model
    info["dev_head_t"]["trans"][2, 3] += 0.02
    assert differs_by(model.for_data(info), model.prediction.values) > 0.2

    shutil.copytree(tiny.out, tmp_path / "out")
    for path in (tmp_path / "out").rglob("*_stimulus.*"):
        path.unlink()
    older = prfmeg.read_results(tmp_path / "out", "01")
    assert differs_by(older.sensor_model("flicker"), model.prediction.values) < 1e-9
    shutil.rmtree(tmp_path / "out" / "logs")
    with pytest.raises(prfmeg.PrfmegError, match="Give it as stimulus="):
        older.sensor_model("flicker")
    given = older.sensor_model("flicker", stimulus=model.stimulus)
    assert differs_by(given, model.prediction.values) < 1e-9
