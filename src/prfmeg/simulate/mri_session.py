"""A subject's fMRI runs, written as the scanner and fMRIPrep would."""

from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array

from prfmeg.simulate import bold
from prfmeg.simulate.anatomy import Anatomy
from prfmeg.simulate.bids import run_path, write_json, write_table
from prfmeg.simulate.bold_levels import BoldLevelSpec
from prfmeg.simulate.designs import bars_design
from prfmeg.simulate.gaze import Fixations, wandering_response, write_gaze
from prfmeg.simulate.retinotopy import by_area, in_space, neural_response
from prfmeg.simulate.spec import StudySpec
from prfmeg.simulate.tasks import BarsSpec

FMRIPREP = Path("derivatives/fmriprep")
_STRUCTURES = {"L": "CortexLeft", "R": "CortexRight"}
_DROPOUT_FRACTION = 0.005
_VOXEL_MM = 20.0
_ENTITIES = ("ses", "acq")


def write_bold_runs(
    spec: StudySpec, task: BarsSpec, label: str, anatomy: Anatomy, fields: pd.DataFrame, root: Path
) -> None:
    """Write the surface BOLD, the confounds and a coarse raw volume of each run."""
    n_runs, first = spec.subjects[label].n_runs(task), 1
    if not task.levels:
        _write_runs(spec, task, label, anatomy, fields, root, range(1, n_runs + 1))
    for name, level in task.levels.items():
        count = level.runs_of.get(label, n_runs if level.runs is None else level.runs)
        if task.conditions in _ENTITIES:
            first = 1
        runs, first = range(first, first + count), first + count
        noisy = task.model_copy(update={"noise_percent": task.noise_percent * level.noise})
        _write_runs(spec, noisy, label, anatomy, _in_level(fields, level), root, runs, name)


def _in_level(fields: pd.DataFrame, level: BoldLevelSpec) -> pd.DataFrame:
    eccentricity = np.hypot(fields.x, fields.y).clip(1e-6)
    further = np.maximum(1 + by_area(fields.area, level.outward_deg, 0) / eccentricity, 0)
    return fields.assign(
        x=fields.x * further,
        y=fields.y * further,
        sigma=fields.sigma * by_area(fields.area, level.size, 1),
        responsiveness=fields.responsiveness * by_area(fields.area, level.amplitude, 1),
    )


def _named(task: BarsSpec, level: str) -> BarsSpec:
    """Return the task with the level in the names of its files, if an entity holds it."""
    names = {"ses": {"session": level}, "acq": {"task": f"{task.task}_acq-{level}"}}
    return task.model_copy(update=names.get(task.conditions) if level else None)


def _write_runs(
    spec: StudySpec,
    task: BarsSpec,
    label: str,
    anatomy: Anatomy,
    fields: pd.DataFrame,
    root: Path,
    runs: range,
    level: str = "",
) -> None:
    subject, named, purpose = spec.subjects[label], _named(task, level), [level] * bool(level)
    units = in_space(fields, anatomy, subject.bold_space)
    points = anatomy.cortex().points[units.index]
    mapped = units.x.notna().to_numpy()
    tuned, design = units[mapped], bars_design(task)
    signal = _bold_signal(neural_response(tuned, design), tuned, task, subject.hrf_delay_s)

    baseline = spec.rng(label, "baseline").lognormal(np.log(800), 0.15, (len(units), 1))
    # No signal above the eyes, so that each study has flat vertices as real ones do.
    orbital = points[:, 1] - 2 * points[:, 2]
    baseline[orbital > np.quantile(orbital, 1 - _DROPOUT_FRACTION)] = 0

    sidecar = {
        "TaskName": task.task,
        "RepetitionTime": task.tr_s,
        "EchoTime": task.echo_time_s,
        "MagneticFieldStrength": task.field_strength_t,
    }
    corrected = {"SliceTimingCorrected": True, "StartTime": bold.start_time_s(task)}
    for run in runs:
        raw = run_path(root, label, named, "func", run, "bold.json")
        if spec.gaze.wander_deg:
            rng, duration_s = spec.rng(label, "gaze", run, *purpose), signal.shape[1] * task.tr_s
            fixations = Fixations.wandering(duration_s, spec.gaze, rng)
            write_gaze(raw, fixations, duration_s, spec.gaze, rng)
            neural = wandering_response(tuned, design, task.tr_s, fixations)
            signal = _bold_signal(neural, tuned, task, subject.hrf_delay_s)
        rng = spec.rng(label, task.task, run, *purpose)
        motion = bold.head_motion(signal.shape[1], rng)
        data = bold.noise_percent(len(units), motion, task, rng)
        data[mapped] += signal
        data += 100
        data *= baseline / 100

        write_json(raw, sidecar)
        if level and task.conditions not in _ENTITIES:
            block = {"onset": [0], "duration": data.shape[1] * task.tr_s, task.conditions: level}
            write_table(run_path(root, label, task, "func", run, "events.tsv"), pd.DataFrame(block))
        _coarse_volume(data, points, task.tr_s).to_filename(raw.with_suffix(".nii.gz"))
        place = (root / FMRIPREP, label, named, "func", run)
        write_table(run_path(*place, "desc-confounds_timeseries.tsv"), motion)
        for hemi in _STRUCTURES:
            path = run_path(*place, f"hemi-{hemi}_space-{subject.bold_space}_bold.json")
            write_json(path, sidecar | corrected)
            image = _surface_series(data[(units.hemi == hemi).to_numpy()], hemi)
            image.to_filename(path.with_suffix(".func.gii"))


def _bold_signal(
    neural: NDArray, fields: pd.DataFrame, task: BarsSpec, hrf_delay_s: float
) -> NDArray:
    delay_s = hrf_delay_s + np.asarray(fields.get("hrf_shift_s", np.zeros(len(fields))))
    signal: NDArray = np.empty_like(neural, float)
    for value in np.unique(delay_s):
        signal[delay_s == value] = bold.percent_signal(neural[delay_s == value], task, value)
    signal *= np.reshape(np.asarray(fields.get("bold_factor", 1.0)), (-1, 1))
    return signal


def _surface_series(data: NDArray, hemi: str) -> nib.GiftiImage:
    volumes = [
        nib.gifti.GiftiDataArray(volume, intent="NIFTI_INTENT_TIME_SERIES", datatype="float32")
        for volume in np.ascontiguousarray(data.T)
    ]
    meta = nib.gifti.GiftiMetaData(AnatomicalStructurePrimary=_STRUCTURES[hemi])
    return nib.GiftiImage(meta=meta, darrays=volumes)


def _coarse_volume(data: NDArray, points: NDArray, tr_s: float) -> nib.Nifti1Image:
    """Average vertices in large voxels: BIDS wants a raw image beside the raw sidecar."""
    corner = points.min(axis=0)
    indices = np.round((points - corner) / _VOXEL_MM).astype(int)
    shape = tuple(indices.max(axis=0) + 1)
    voxel = np.ravel_multi_index(tuple(indices.T), shape)
    weights = np.asarray(1 / np.bincount(voxel)[voxel], np.float32)
    mean = csr_array((weights, (voxel, np.arange(len(voxel)))), (np.prod(shape), len(voxel)))
    volumes = np.round(mean @ data).reshape(*shape, -1).astype(np.int16)
    image = nib.Nifti1Image(volumes, nib.affines.from_matvec(_VOXEL_MM * np.eye(3), corner))
    image.header.set_zooms((_VOXEL_MM,) * 3 + (tr_s,))
    image.header.set_xyzt_units("mm", "sec")
    return image
