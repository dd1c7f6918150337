"""Simulate a whole study, as a BIDS dataset with its derivatives and its truth."""

from pathlib import Path

import mne
import numpy as np

from prfmeg.compiled import map_blocks
from prfmeg.errors import InputError, PrfmegError
from prfmeg.simulate.anatomy import Anatomy, individualise, read_anatomy, write_anatomy
from prfmeg.simulate.description import write_description
from prfmeg.simulate.designs import bars_design
from prfmeg.simulate.electrode_session import write_electrode_runs
from prfmeg.simulate.electrodes import bar_apertures
from prfmeg.simulate.folder import whole_or_nothing
from prfmeg.simulate.meg_files import stack_name, write_meg_stimuli
from prfmeg.simulate.meg_session import write_meg_runs
from prfmeg.simulate.mri_session import FMRIPREP, write_bold_runs
from prfmeg.simulate.retinotopy import (
    atlas_maps,
    bold_faults,
    in_space,
    individual_fields,
    off_the_atlas,
)
from prfmeg.simulate.spec import StudySpec
from prfmeg.simulate.truth import vertex_truth, write_truth


def simulate_study(spec: StudySpec, bids_dir: str | Path, threads: int | None = None) -> None:
    """Write the study to `bids_dir`, which must be new, empty or an earlier simulation.

    Subjects are simulated side by side on `threads`; the numbers do not depend on it.
    """
    if spec.anatomy is None:
        raise PrfmegError("This spec needs a FreeSurfer subject: give its folder with --anatomy.")
    bids_dir = Path(bids_dir).resolve()
    with whole_or_nothing(bids_dir) as root, mne.use_log_level("error"):
        template = read_anatomy(spec.anatomy)
        write_description(spec, root, bids_dir)
        _write_stimuli(spec, root)

        def simulate(block: slice) -> None:
            (label,) = spec.subject_labels[block]
            try:
                _write_subject(spec, label, template, root)
            except InputError:
                raise
            except PrfmegError as error:
                raise PrfmegError(f"sub-{label}: {error}") from error

        map_blocks(simulate, len(spec.subjects), 1, threads=threads, progress="Subjects")


def _write_stimuli(spec: StudySpec, root: Path) -> None:
    (root / "stimuli").mkdir()
    if spec.bars:
        np.save(root / stack_name(spec.bars), bars_design(spec.bars).stack)
    if spec.electrodes:
        np.save(root / stack_name(spec.electrodes), bar_apertures(spec.electrodes).astype(np.uint8))
    for task in spec.meg_tasks:
        write_meg_stimuli(root, task)


def _write_subject(spec: StudySpec, label: str, template: Anatomy, root: Path) -> None:
    subject = spec.subjects[label]
    if spec.electrodes and subject.n_runs(spec.electrodes):
        write_electrode_runs(spec, spec.electrodes, label, root)
        if not any(subject.n_runs(task) for task in (spec.bars, *spec.meg_tasks) if task):
            return
    renumbering = None if isinstance(spec.anatomy, Path) else spec.rng(label, "vertices")
    anatomy = individualise(template, subject.head_scale, renumbering)
    subject_dir = root / FMRIPREP / "sourcedata" / "freesurfer" / f"sub-{label}"
    write_anatomy(anatomy, subject_dir)

    faults = spec.faults_of(label)
    maps = atlas_maps(anatomy, subject_dir)
    maps = off_the_atlas(maps, anatomy, faults, spec.rng(label, "borders"))
    fields = individual_fields(maps, anatomy, subject, spec.rng(label, "retinotopy"))
    fields = bold_faults(fields, anatomy, faults, spec.rng(label, "bold"))
    for space in {"fsnative", subject.bold_space}:
        table = vertex_truth(spec, in_space(fields, anatomy, space))
        write_truth(root, label, f"space-{space}", table)
    if any(subject.n_runs(task) for task in spec.meg_tasks):
        broken = write_meg_runs(spec, label, anatomy, fields, subject_dir, root)
        write_truth(root, label, "desc-sensors", broken)
    if spec.bars and subject.n_runs(spec.bars):
        write_bold_runs(spec, spec.bars, label, anatomy, fields, root)
