"""A study of eight voxels a subject, whose jobs cost little more than starting Python."""

import json

import nibabel as nib
import numpy as np
import yaml

from tests.study.mri_files import lopsided_stack
from tests.workflow.running import Project

STACK = lopsided_stack(40, (16, 16))
CONFIG = {
    "stimuli": {"bars": {"radius_deg": 8, "apertures": "stimuli/bars.npy"}},
    "prf": {"task": "bars"},
    "bold": {"voxelwise": True},
    "areas": {"labels": ["derivatives/areas/sub-{subject}.nii"], "names": {1: "V1", 2: "V2"}},
}


def write_bold(study, subject, seed):
    """Whatever the seed, the file has the same size."""
    rng = np.random.default_rng(seed)
    rows, columns = np.mgrid[:16, :16]
    distances = [np.hypot(rows - y, columns - x) for y, x in rng.uniform(4, 12, (8, 2))]
    drive = np.einsum("uij,tij->ut", np.exp(-np.square(distances) / 8), STACK)
    delayed = [np.convolve(unit, [0, 0.2, 0.4, 0.3, 0.1])[: len(STACK)] for unit in drive]
    data = 100 + np.array(delayed) / 4 + rng.normal(0, 0.02, drive.shape)
    name = f"sub-{subject}_task-bars_space-T1w_desc-preproc_bold"
    path = study / f"derivatives/fmriprep/sub-{subject}/func/{name}.nii"
    path.parent.mkdir(parents=True, exist_ok=True)
    nib.Nifti1Image(data.reshape(2, 2, 2, -1).astype("f4"), np.eye(4)).to_filename(path)
    if not path.with_suffix(".json").exists():
        path.with_suffix(".json").write_text(json.dumps({"RepetitionTime": 2}))
    return path


def write_areas(study, subject, n_first):
    path = study / f"derivatives/areas/sub-{subject}.nii"
    path.parent.mkdir(exist_ok=True)
    labels = 1 + (np.arange(8) >= n_first)
    nib.Nifti1Image(labels.reshape(2, 2, 2).astype("i2"), np.eye(4)).to_filename(path)
    return path


def smallest_project(folder, subjects=("01",)):
    project = Project(folder)
    (project.study / "stimuli").mkdir(parents=True)
    np.save(project.study / "stimuli" / "bars.npy", STACK)
    for subject in subjects:
        (project.study / f"sub-{subject}").mkdir()
        write_bold(project.study, subject, int(subject))
        write_areas(project.study, subject, 4)
    folders = {"bids_dir": project.study.name, "output_dir": project.out.name}
    project.config.write_text(yaml.safe_dump(CONFIG | folders), "utf-8")
    return project
