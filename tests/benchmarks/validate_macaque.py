"""Macaque volumes and another animal's electrodes, through the workflow with no human anatomy.

python -m tests.benchmarks.validate_macaque FOLDER
"""

import json
import sys
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
import yaml

from prfmeg import read_results
from prfmeg.prf.hrf import make_hrf
from prfmeg.resources import PIPELINE_DIR
from tests.ephys.simulation import bars, centres, overlap, responses
from tests.workflow.running import SNAKEMAKE, run

TR_S, SHAPE, N_ELECTRODES = 2.5, (10, 10, 6), 120
FIXATION = (0.95, 0.4, 0.9, 0.6)
SLOPES = {"bold": 0.15, "mua": 0.15, "gamma": 0.3}


def place(root, name):
    (root / name).parent.mkdir(parents=True, exist_ok=True)
    return root / name


def sigma(table, signal):
    return (0.5 + SLOPES[signal] * table.eccentricity) * np.where(table.area == "V4", 1.5, 1)


def write_volumes(root, rng):
    """In the runs with poor fixation, the gaze is 3 degrees off."""
    stimulus, labels = bars(), 1 + np.arange(np.prod(SHAPE)) % 2
    truth = centres(len(labels), rng).assign(area=np.where(labels == 1, "V1", "V4"))
    truth["sigma"] = sigma(truth, "bold")
    frames = np.pad(np.arange(112).reshape(8, 14), ((0, 0), (6, 0)), constant_values=112).ravel()
    np.save(place(root, "stimuli/bars.npy"), stimulus.apertures[frames])
    hrf = make_hrf("macaque", [TR_S])
    lag_s = TR_S * (np.arange(len(frames))[:, None] - np.arange(len(frames)) + 0.5)
    area_to = np.cumsum(hrf.samples) / hrf.samples.sum()
    delay = np.interp(lag_s, hrf.lag_s, area_to, 0) - np.interp(lag_s - TR_S, hrf.lag_s, area_to, 0)
    names = [f"func/sub-m1_task-bars_run-{number + 1}" for number in range(len(FIXATION))]
    for name, fixation in zip(names, FIXATION, strict=True):
        neural = overlap(stimulus, truth.x + 3 * (fixation < 0.8), truth.y, truth.sigma)
        bold = (
            1000 + 20 * neural[:, frames] @ delay.T + rng.normal(0, 2, (len(labels), len(frames)))
        )
        image = nib.Nifti1Image(bold.reshape(*SHAPE, -1).astype(np.float32), np.eye(4))
        path = f"derivatives/preprocessed/sub-m1/{name}_space-NMT_desc-preproc_bold.nii.gz"
        image.to_filename(place(root, path))
    place(root, "task-bars_bold.json").write_text(json.dumps({"RepetitionTime": TR_S}))
    scans = pd.DataFrame({"filename": [f"{n}_bold.nii.gz" for n in names], "fixation": FIXATION})
    scans.to_csv(place(root, "sub-m1/sub-m1_scans.tsv"), sep="\t", index=False)
    atlas = nib.Nifti1Image(labels.reshape(SHAPE).astype(np.int16), np.eye(4))
    atlas.to_filename(place(root, "derivatives/atlas/atlas.nii.gz"))
    return truth


def write_responses(root, subject, rng):
    stimulus = bars()
    np.save(place(root, "stimuli/steps.npy"), stimulus.apertures)
    truth = centres(N_ELECTRODES, rng).assign(area=np.repeat(["V1", "V4"], N_ELECTRODES // 2))
    clean = {s: overlap(stimulus, truth.x, truth.y, sigma(truth, s)) for s in ("mua", "gamma")}
    for signal, values in responses(stimulus, clean, rng, noise=0.1).values.items():
        np.save(place(root, f"derivatives/responses/sub-{subject}_{signal}.npy"), values)
    table = pd.DataFrame({"name": truth.index, "area": truth.area, "group": truth.index // 30})
    path = place(root, f"sub-{subject}/ieeg/sub-{subject}_electrodes.tsv")
    table.to_csv(path, sep="\t", index=False)


def main(folder):
    root, rng = folder / "study", np.random.default_rng(0)
    truth = write_volumes(root, rng)
    for subject in ("m3", "m4"):
        write_responses(root, subject, rng)
    config = yaml.safe_load((PIPELINE_DIR / "config/examples/macaque.yaml").read_text())
    config |= {"bids_dir": "study", "fmriprep_dir": "study/derivatives/preprocessed"}
    (folder / "study.yaml").write_text(yaml.safe_dump(config | {"output_dir": "results"}))
    run([*SNAKEMAKE, "--cores", "2", "--configfile", "study.yaml"], folder)

    found = read_results(folder / "results", "m1").table("_desc-gaussian_prf.tsv")
    truth = truth.iloc[np.ravel_multi_index((found.voxel_i, found.voxel_j, found.voxel_k), SHAPE)]
    errors = found[["x", "y", "sigma"]].to_numpy() - truth[["x", "y", "sigma"]].to_numpy()
    print(f"{len(found)} voxels, {np.mean(found.area.to_numpy() == truth.area):.0%} in their area")
    print(f"Median error of centres {np.median(np.hypot(*errors.T[:2])):.3f} deg", end="")
    print(f", of sigma {np.median(np.abs(errors[:, 2])):.3f} deg")
    slopes = pd.read_csv(folder / "results/group/task-steps_desc-ephys_slopes.tsv", sep="\t")
    shown = ["area", "model", "signal", "slope", "bold_slope", "p_ols", "p_corrected", "verdict"]
    print(slopes.query("model == 'gaussian' or model == 'css'")[shown].round(3).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
