"""Files that look like data but that no analysis reads, and settings that match no file."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from prfmeg.study.find.bold import is_wanted, preprocessed_runs, raw_runs
from prfmeg.study.find.ephys import electrode_recordings
from prfmeg.study.find.meg import recordings
from prfmeg.study.find.names import DATATYPES, entities_in, is_within, natural, parse
from prfmeg.study.find.search import Study
from prfmeg.study.plan import SubjectPlan

_DATA = re.compile(r"\.(nii|gii|mg[zh]|fif|ds|con|sqd|edf|bdf|vhdr|set|nwb|ns[1-6])(\.gz)?$", re.I)
_NO_RUN = re.compile(
    r"[-_](boldref|sbref|mask|dseg|probseg|xfm|T2starmap|phase|noRF|trans|markers|headshape|epo"
    r"|ave|cov|fwd|inv|ica|proj)\.|acq-(calibration|crosstalk)|part-(phase|real|imag)"
)
_OTHER_FOLDERS = {"anat", "fmap", "dwi", "perf", "pet", "beh", "figures", "log"}
_MOST_NAMED = 5


def passed_over(study: Study, plan: SubjectPlan) -> list[str]:
    """Return a note on the subject's files that may be runs, but whose name or place is wrong."""
    finders = (raw_runs, preprocessed_runs, recordings, electrode_recordings)
    tasks = {task for _, task in study.config.single_tasks}
    lower_case = {task.lower() for task in tasks}
    used = {folder for path in plan.files() for folder in (path, path.parent)}
    found = (file for find in finders for file in find(study, plan.subject))
    used |= {file.path for file in found if file.entities.get("task") in tasks}
    roots = dict.fromkeys(filter(None, (study.root, study.fmriprep_dir, study.config.meg_dir)))
    paths = []
    for path in (path for root in roots for path in _data_in(root / f"sub-{plan.subject}")):
        entities = parse(path, path.parts[-4:-1]).entities
        is_of_task = "task" not in entities or entities["task"].lower() in lower_case
        if is_of_task and path not in used and not study.excludes(entities):
            paths.append(path)
    if not paths:
        return []
    named = ", ".join(map(str, sorted(paths, key=natural)[:_MOST_NAMED]))
    more = f" and {len(paths) - _MOST_NAMED} more" * (len(paths) > _MOST_NAMED)
    return [
        f"Passed over, since the name or folder is not that of a configured run: {named}{more}."
    ]


def _data_in(subject_dir: Path) -> Iterator[Path]:
    for folder, folders, files in os.walk(subject_dir):
        for name in (*folders, *files):
            if _DATA.search(name) and not (name.startswith(".") or _NO_RUN.search(name)):
                yield Path(folder, name)
        folders[:] = [
            name
            for name in folders
            if not (name in _OTHER_FOLDERS or name.startswith(".") or _DATA.search(name))
        ]


def idle_settings(study: Study) -> list[str]:
    """Return a problem for each choice of files that no file of any subject meets."""
    config, trees = study.config, (study.raw, study.fmriprep, study.processed_meg)
    files = [
        file
        for tree in trees
        for subject in tree.subjects
        for datatype in DATATYPES
        for file in tree.files(subject, datatype)
    ]
    known = [file.entities for file in files]
    known += [parse(path).entities for paths in study.transforms.values() for path in paths]
    problems = [
        f"`exclude` lists {name}, which matches no file, so nothing is left out for it."
        for name in config.exclude
        if files and not any(is_within(entities_in(name.split("_")), own) for own in known)
    ]
    runs = [file for file in files if file.datatype == "func"]
    runs = [file for file in runs if file.entities.get("task") in config.prf.tasks]
    if config.bold.entities and runs and not any(is_wanted(study, run.entities) for run in runs):
        problems.append(f"bold.entities matches no run of task {config.prf.label}.")
    return problems
