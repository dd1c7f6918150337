"""A subject's MEG runs, simulated one at a time."""

from functools import partial
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.simulate import meg
from prfmeg.simulate.activity import misregistered, true_activity
from prfmeg.simulate.anatomy import Anatomy
from prfmeg.simulate.bids import run_path
from prfmeg.simulate.designs import meg_design, meg_events
from prfmeg.simulate.disturbed_run import Disturbances
from prfmeg.simulate.eeg_files import write_eeg_recording
from prfmeg.simulate.head import bem_gain
from prfmeg.simulate.meg_files import write_recording, write_trans
from prfmeg.simulate.meg_levels import add_level_responses, level_courses, levels_truth, with_levels
from prfmeg.simulate.sensor_arrays import head_to_mri, recording_info
from prfmeg.simulate.spec import StudySpec, SubjectSpec
from prfmeg.simulate.truth import write_meg_truth, write_truth

_MEG_FILES = "meg", "meg.fif", write_recording
_EEG_FILES = "eeg", "eeg.vhdr", write_eeg_recording
_N_NOISE_DIPOLES = 600
_NOISY_SENSOR_FACTOR = 15


def write_meg_runs(
    spec: StudySpec,
    label: str,
    anatomy: Anatomy,
    fields: pd.DataFrame,
    subject_dir: Path,
    root: Path,
) -> pd.DataFrame:
    """Write every MEG task of a subject and its truth, and return its faulty sensors."""
    subject = spec.subjects[label]
    trans, cortex = head_to_mri(anatomy), anatomy.cortex()
    faults, random = spec.faults_of(label), partial(spec.rng, label)
    write_trans(root, label, misregistered(trans, anatomy, faults, random))
    activity = true_activity(fields, anatomy, spec.areas, faults, random)
    write_meg_truth(root, label, spec, activity, trans)
    active = activity.vertices
    area_mm2 = np.linalg.norm(cortex.area_vectors()[active.index], axis=1)
    noisy = spec.rng(label, "background").choice(len(fields), _N_NOISE_DIPOLES, replace=False)
    gains: dict[str, NDArray] = {}
    all_broken = []

    def elsewhere(info: mne.Info) -> NDArray:
        gain = bem_gain(info, trans, subject_dir, cortex, active.index.to_numpy())
        return gain * area_mm2 * 1e-9 / meg.femtotesla(info)[:, None]

    for task in (task for task in spec.meg_tasks if subject.n_runs(task)):
        info = recording_info(task.system, task.sfreq_hz, anatomy, subject)
        if task.system not in gains:
            vertices = np.r_[active.index, noisy]
            gains[task.system] = bem_gain(info, trans, subject_dir, cortex, vertices)
        gain, noise_gain = np.split(gains[task.system], [len(active)], axis=1)
        patterns = meg.background(info, noise_gain, cortex.points[noisy], spec.meg_noise)
        per_density = gain * area_mm2 * 1e-9 / meg.femtotesla(info)[:, None]
        design = meg_design(task)
        responses = task.density_nam_mm2 * activity.fields(design, per_density)
        courses = level_courses(task, activity.areas)
        if task.levels:
            truth = levels_truth(task, activity.areas)
            write_truth(root, label, f"task-{task.task}_desc-levels", truth)
        broken = _broken_sensors(info.ch_names, subject, spec.rng(label, task.system, "faults"))
        all_broken.append(broken.assign(task=task.task))
        rng = spec.rng(label, task.task, "disturbances")
        disturbances = Disturbances(
            spec, task, activity, info, per_density, elsewhere, courses, rng
        )

        for run in range(1, subject.n_runs(task) + 1):
            rng = spec.rng(label, task.task, run)
            events = meg_events(task, design, rng)
            data = meg.record_noise(events, task.sfreq_hz, patterns, spec.meg_noise, rng)
            events = with_levels(events, task, run, spec.rng(label, task.task, run, "levels"))
            add_level_responses(data, events, task.sfreq_hz, responses, courses)
            datatype, ending, write = _EEG_FILES if task.system == "eeg" else _MEG_FILES
            path = run_path(root, label, task, datatype, run, ending)
            data, recorded = disturbances.add(data, events, path)
            for sensor, fault in broken.fault.items():
                factor = _NOISY_SENSOR_FACTOR if fault == "noisy" else 0
                data[sensor] = rng.normal(0, factor * data[sensor].std(), data.shape[1])
            write(path, data, recorded, list(broken.channel[broken.marked]), events, task)
    return pd.concat(all_broken)


def _broken_sensors(
    names: list[str], subject: SubjectSpec, rng: np.random.Generator
) -> pd.DataFrame:
    """Return a row for each faulty sensor, indexed by its position among `names`."""
    n_faults = subject.bad_channels + subject.unmarked_bad_channels
    if n_faults > len(names):
        raise PrfmegError(f"{n_faults} bad channels are more than the {len(names)} sensors.")
    sensors, order = rng.choice(len(names), n_faults, replace=False), np.arange(n_faults)
    columns = {
        "channel": np.array(names)[sensors],
        "fault": np.where(order % 2, "flat", "noisy"),
        "marked": order < subject.bad_channels,
    }
    return pd.DataFrame(columns, index=sensors)
