"""Index a study: for each subject, the files that the configured analyses need."""

import logging
import re
from collections.abc import Iterable
from pathlib import Path

from prfmeg.config.schema import Config
from prfmeg.errors import InputError, did_you_mean
from prfmeg.forward.settings import TEMPLATES
from prfmeg.study.find.anatomy import find_anatomy, find_imported_maps
from prfmeg.study.find.bold import find_bold, preprocessed_runs, raw_runs
from prfmeg.study.find.ephys import (
    electrode_recordings,
    find_electrodes,
    subjects_with_responses,
)
from prfmeg.study.find.epochs import find_made_elsewhere, setting_of, subjects_with_files
from prfmeg.study.find.meg import find_meg, recordings
from prfmeg.study.find.names import natural
from prfmeg.study.find.patterns import children
from prfmeg.study.find.search import Study
from prfmeg.study.find.unfetched import unfetched_notes
from prfmeg.study.participants import study_groups
from prfmeg.study.plan import BoldPlan, MegPlan, SubjectPlan

MEG_ANALYSES = ("ssvef", "erf")
_SUBJECT = re.compile(r"sub-[A-Za-z0-9+]+(\..*)?")

logger = logging.getLogger(__name__)


def index_study(config: Config) -> dict[str, SubjectPlan]:
    """Return each subject's plan, by label, in natural order.

    What is wrong with one subject's files goes into the `problems` of that part, so that the
    other subjects can run.

    Raises
    ------
    PrfmegError
        If a folder, a listed subject or a task does not exist.
    """
    study = Study(config)
    everyone = list_subjects(study)
    subjects, faults = _choose_subjects(study, everyone)
    if faults := faults + _unknown_tasks(study, everyone):
        raise InputError(study.root, f"\n{study.root}: ".join(faults))
    if config.group_column:
        study_groups(config)  # A wrong name should not wait for the last job to be noticed.
    for folder in children(study.root):
        if folder.name.lower().startswith("sub-") and not _SUBJECT.fullmatch(folder.name):
            logger.warning(f"{folder} is left out: a subject is `sub-` and letters or digits.")
    plans = {subject: plan_subject(study, subject) for subject in subjects}
    _check_made_elsewhere(study, plans)
    return plans


def list_subjects(study: Study) -> list[str]:
    """Return everyone with raw or preprocessed data. Empty-room recordings are not subjects."""
    labels = study.raw.subjects | study.fmriprep.subjects | study.processed_meg.subjects
    labels |= subjects_with_responses(study)
    for analysis, (_, pattern) in _made_elsewhere(study.config).items():
        named = subjects_with_files(study, pattern, study.config.tasks[analysis])
        # Files that bear no label can only be those of the subject that the config lists.
        is_unlabelled = not (named or labels or "{subject}" in pattern)
        labels |= set(study.config.subjects or ()) if is_unlabelled else named
    return sorted((label for label in labels if "emptyroom" not in label.lower()), key=natural)


def plan_subject(study: Study, subject: str) -> SubjectPlan:
    """Find one subject's files."""
    config = study.config
    notes: list[str] = []
    bold = None
    if config.imported_prfs.patterns:
        bold = find_imported_maps(study, subject, notes)
    elif config.prf.task and not (bold := find_bold(study, subject, config.prf.task, notes)):
        notes.append(f"No fMRI runs of task {config.prf.label}, so no pRFs are fitted.")
    meg = {}
    for analysis in MEG_ANALYSES:
        if (task := config.tasks.get(analysis)) is None:
            continue
        is_made_elsewhere = bool(setting_of(config, analysis))
        part = find_meg(study, subject, task, [] if is_made_elsewhere else notes)
        if is_made_elsewhere:
            part = find_made_elsewhere(study, subject, analysis, part, notes)
        if part:
            meg[analysis] = _checked_against(part, bold, config)
        elif not is_made_elsewhere:
            label = (
                "EEG" if {file.suffix for file in recordings(study, subject)} == {"eeg"} else "MEG"
            )
            notes.append(f"No {label} runs of task {task}, so {analysis} is left out.")
    (prfs,) = config.prediction.choices(config.prf.models, has_fmri=bool(bold), compared=False)
    if meg and prfs in TEMPLATES:
        reason = "As prediction.prfs asks" if bold else "With no pRFs of its own"
        label = "EEG" if all("/eeg/" in part.stem for part in meg.values()) else "MEG"
        notes.append(f"{reason}, the {label} is predicted from {TEMPLATES[prfs]}.")
    anatomy = find_anatomy(study, subject, bold, bool(meg), notes)
    notes += unfetched_notes(anatomy, bool(meg))
    parts = {"anatomy": anatomy, "bold": bold, **meg, **find_electrodes(study, subject, notes)}
    return SubjectPlan.model_validate(
        {"subject": subject, "notes": [*dict.fromkeys(notes)]} | parts
    )


def _made_elsewhere(config: Config) -> dict[str, tuple[str, str]]:
    """Return the key and the pattern of each analysis that fits epochs or averages."""
    settings = {name: setting_of(config, name) for name in MEG_ANALYSES if name in config.tasks}
    return {name: setting for name, setting in settings.items() if setting}


def _check_made_elsewhere(study: Study, plans: dict[str, SubjectPlan]) -> None:
    for analysis, (key, pattern) in _made_elsewhere(study.config).items():
        parts = {label: part for label, plan in plans.items() if (part := getattr(plan, analysis))}
        if not parts and not subjects_with_files(study, pattern, study.config.tasks[analysis]):
            raise InputError(study.root / pattern, f"{key} names no file, relative to bids_dir.")
        owners: dict[Path, str] = {}
        for label, part in parts.items():
            for path in (file.recording for file in part.fitted):
                if (owner := owners.setdefault(path, label)) != label:
                    cause = f"{key} gives this file to sub-{owner} and to sub-{label}."
                    raise InputError(path, f"{cause} Put {{subject}} into it.")


def _checked_against(part: MegPlan, bold: BoldPlan | None, config: Config) -> MegPlan:
    if bold is None or not bold.runs or not bold.runs[0].data:
        return part
    is_voxelwise = bold.form == "volume" and config.bold.voxelwise
    if not is_voxelwise and bold.space != "fsLR":
        return part
    problem = InputError(
        bold.runs[0].data[0],
        f"pRFs {'of voxels' if is_voxelwise else 'in fsLR space'} cannot predict the MEG, which "
        "needs them on the subject's cortex. Ask fMRIPrep for `--output-spaces fsnative`"
        f"{', and turn bold.voxelwise off' if is_voxelwise else ''}.",
    )
    return part.model_copy(update={"problems": (*part.problems, str(problem))})


def _choose_subjects(study: Study, everyone: list[str]) -> tuple[list[str], list[str]]:
    if not everyone and (settings := _made_elsewhere(study.config)):
        key, pattern = next(iter(settings.values()))
        return [], [
            f"has no sub-<label> folders with data, and no file of {key} ({pattern}) names a "
            "subject. Check the path. If it holds no {subject}, list the one under `subjects`."
        ]
    if not everyone:
        return [], [
            "has no sub-<label> folders with anat, func, meg, eeg or ieeg data. Check bids_dir."
        ]
    chosen, faults = set(), []
    for given in study.config.subjects or everyone:
        # `7` may stand for sub-07, but `07` never for sub-7: whoever wrote the 0 meant it.
        padded = [label for label in everyone if label.isdigit() and label.lstrip("0") == given]
        alike = padded or [label for label in everyone if label.lower() == given.lower()]
        if given in everyone or len(alike) == 1:
            chosen.add(given if given in everyone else alike[0])
        else:
            hint = did_you_mean(given, everyone)
            faults.append(f"has no subject '{given}'.{hint} It has {_listed(everyone)}.")
    chosen = {subject for subject in chosen if not study.excludes({"sub": subject})}
    return sorted(chosen, key=natural), faults


def _unknown_tasks(study: Study, everyone: list[str]) -> list[str]:
    faults = []
    tasks_of, ephys = study.config.single_tasks, study.config.ephys
    if ephys.task and ephys.classic.task:
        tasks_of.append(("ephys.classic", ephys.classic.task))
    for section, task in tasks_of:
        if section == "ephys.classic" or (section == "ephys" and not ephys.responses):
            kind = "iEEG"
            files = [file for label in everyone for file in electrode_recordings(study, label)]
        elif section in MEG_ANALYSES and not setting_of(study.config, section):
            files = [file for label in everyone for file in recordings(study, label)]
            kind = " or ".join(sorted({file.suffix.upper() for file in files})[::-1]) or "MEG"
        elif section == "prf" and not study.config.imported_prfs.patterns:
            finders = (raw_runs, preprocessed_runs)
            kind = "fMRI"
            files = [file for label in everyone for find in finders for file in find(study, label)]
        else:
            continue
        tasks = sorted({file.entities.get("task", "") for file in files} - {""})
        if everyone and task not in tasks:
            known = f"Its {kind} tasks are {_listed(tasks)}." if tasks else f"It has no {kind}."
            hint = did_you_mean(task, tasks)
            faults.append(f"has no {kind} runs of {section}.task '{task}'.{hint} {known}")
    return faults


def _listed(labels: Iterable[str], limit: int = 12) -> str:
    labels = list(labels)
    return ", ".join(labels[:limit]) + f" and {len(labels) - limit} more" * (len(labels) > limit)
