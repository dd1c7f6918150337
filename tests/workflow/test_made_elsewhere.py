"""Whole runs on epochs and averages that were made elsewhere."""

import shutil
import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
import yaml

from prfmeg import read_results
from prfmeg.derivatives import endings
from tests.workflow.running import Project, run, thorough


def half_rings():
    """Left and right, from 0.5 to 10 degrees."""
    x, y = np.meshgrid(*[np.linspace(-9.9, 9.9, 100)] * 2)
    ring = (np.hypot(x, y) >= 0.5) & (np.hypot(x, y) <= 10)
    return np.array([ring & (x < 0), ring & (x > 0)], dtype=float)


def sample_project(sample, folder):
    """sub-seen has the real file. In that of sub-heard, the tones bear the checkerboards' names."""
    project = Project(folder)
    (project.study / "subjects").mkdir(parents=True)
    np.save(project.study / "halves.npy", half_rings())
    for subject in ("seen", "heard"):
        (project.study / "subjects" / subject).symlink_to(sample)
    (project.study / "seen-ave.fif.gz").symlink_to(sample / "test-ave.fif.gz")
    averages = mne.read_evokeds(sample / "test-ave.fif.gz", proj=False, verbose="error")
    names = [average.comment for average in averages[2:]]
    for tone, name in zip(averages[:2], names, strict=True):
        tone.comment = name
    mne.write_evokeds(project.study / "heard-ave.fif.gz", averages[:2], verbose="error")
    config = {
        "bids_dir": str(project.study),
        "output_dir": str(project.out),
        "freesurfer_dir": str(project.study / "subjects"),
        "trans": str(sample / "sample-trans.fif"),
        "stimuli": {"halves": {"radius_deg": 10, "apertures": "halves.npy"}},
        "meg": {"sensors": {"bad": ["MEG 2443"]}},
        "erf": {
            "task": "halves",
            "evoked": "{subject}-ave.fif.gz",
            "evoked_conditions": names,
            "noise_cov": str(sample / "sample_audvis-cov.fif"),
            "lowpass_hz": 40,
        },
    }
    project.config.write_text(yaml.safe_dump(config), "utf-8")
    return project


def v1_cosines(sample, prediction):
    """Return the whitened cosine from 110 to 160 ms, as given and swapped, by MNE and NumPy."""
    channels = prediction["channel"].tolist()
    averages = mne.read_evokeds(sample / "test-ave.fif.gz", verbose="error")[2:]
    for average in averages:
        average.pick(channels).filter(None, 40).apply_baseline((None, 0)).crop(0.11, 0.16)
    noise = mne.read_cov(sample / "sample_audvis-cov.fif")
    whitener = mne.cov.compute_whitener(noise, averages[0].info, pca=True)[0]
    data = np.vstack([whitener @ average.data for average in averages])
    v1 = whitener @ prediction["prediction"][..., prediction["area"].tolist().index("V1")]
    scale = np.linalg.norm(v1) * np.linalg.norm(data, axis=0)
    return v1.T.ravel() @ data / scale, v1.T[::-1].ravel() @ data / scale


@thorough
def test_real_averages_go_to_a_result_and_a_report(reference_data, tmp_path):
    sample = reference_data / "mne_sample"
    project = sample_project(sample, tmp_path)
    checked = run([Path(sys.executable).with_name("prfmeg"), "check", project.config], tmp_path)
    assert "2 subjects: no problems" in checked
    project.snakemake(cores=1)
    seen, heard = (read_results(project.out, subject) for subject in ("seen", "heard"))
    with mne.use_log_level("error"):
        cosine, swapped = v1_cosines(sample, seen.arrays(endings.PREDICTION, "halves"))
    print(f"cosine {cosine.max():.3f}, swapped {np.abs(swapped).max():.3f}")
    assert cosine.max() >= 0.3
    assert cosine.max() > np.abs(swapped).max()
    visual, tones = (one.table(endings.ERF_LATENCY).set_index("area") for one in (seen, heard))
    assert not tones.significant.any()
    # Two stimuli cannot tell the areas apart.
    assert "report" not in set(visual.verdict)
    assert "V1" in (project.out / "sub-seen.html").read_text("utf-8")


def cut(path, span_s, move_m=0.0):
    """Cut a run at every row of its events, after a Maxwell filter that moves the head."""
    raw = mne.io.read_raw_fif(path, preload=True)
    table = pd.read_csv(str(path).replace("_meg.fif", "_events.tsv"), sep="\t")
    if move_m:
        moved = raw.info["dev_head_t"].copy()
        moved["trans"][:3, 3] += move_m * np.array([0.8, 0, 0.6])
        raw = mne.preprocessing.maxwell_filter(raw, origin=(0, 0, 0.04), destination=moved)
    events = np.ones((len(table), 3), dtype=int)
    events[:, 0] = np.rint(table.onset * raw.info["sfreq"]) + raw.first_samp
    return mne.Epochs(raw, events, None, *span_s, baseline=None, metadata=table, proj=False)


@thorough
def test_moved_epochs_give_the_true_latencies_and_flicker_needs_no_recording(tiny_study, tmp_path):
    project = Project.of(tiny_study, tmp_path)
    (clean := project.study / "clean").mkdir()
    with mne.use_log_level("error"):
        for path in list(project.study.glob("sub-01/*/meg/*_meg.fif")):
            is_flash = "flash" in path.name
            epochs = cut(path, (-0.1, 0.4), 0.035) if is_flash else cut(path, (0, 1.295))
            epochs.save(clean / path.name.replace("_meg.fif", "_epo.fif"))
    for path in project.study.glob("sub-01/*/meg/*task-flicker*"):
        path.unlink()
    shutil.rmtree(project.study / "sub-02")
    files = {"epochs": "clean/sub-{subject}_ses-{session}_task-{task}_run-{run}_epo.fif"}
    project.configure(subjects=["01"], erf=files, ssvef=files)
    project.snakemake("sub-01", cores=1)

    results = read_results(project.out, "01")
    sweep = results.table(endings.ROTATION_SWEEP)
    assert sweep.rotation_deg[sweep.r2.idxmax()] == 0
    truth = pd.read_csv(next(project.study.rglob("sub-01_desc-areas_truth.tsv")), sep="\t")
    found = results.table(endings.ERF_LATENCY).merge(truth, on="area", suffixes=("", "_true"))
    print(found[["area", "significant", "t50_ms", "latency_ms", "latency_ms_true"]])
    found = found[found.verdict == "report"]
    assert "V1" in set(found.area) and len(found) >= 5
    assert found.latency_ms.to_numpy() == pytest.approx(found.latency_ms_true.to_numpy(), abs=15)
