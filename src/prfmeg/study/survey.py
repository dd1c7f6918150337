"""What a study holds before it has a config, and a guess at which task is for which analysis."""

import re
import statistics
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from prfmeg.config.schema import Config
from prfmeg.config.stimuli import StimulusSettings
from prfmeg.errors import InputError
from prfmeg.study.allowances import Allowances, allowances
from prfmeg.study.files.text import read_numbers, read_table
from prfmeg.study.find.anatomy import has_reconstruction
from prfmeg.study.find.bold import FORMS, preprocessed_runs, raw_runs, space_of
from prfmeg.study.find.ephys import electrode_recordings
from prfmeg.study.find.meg import recordings
from prfmeg.study.find.names import BidsFile, Entities, natural
from prfmeg.study.find.patterns import children
from prfmeg.study.find.search import Study
from prfmeg.study.find.stimuli import STACK_ENDINGS
from prfmeg.study.index import list_subjects
from prfmeg.study.stimuli.events import IMAGE_ENDINGS, summarise_events

_FINDERS = (raw_runs, preprocessed_runs, recordings, electrode_recordings)
_MODALITIES = {"func": "fMRI", "meg": "MEG", "eeg": "EEG", "ieeg": "iEEG"}
_HINTS = {
    "prf": re.compile("prf|ret|bar|wedge|ring"),
    "ssvef": re.compile("ssv|flicker|steady|tag"),
    "erf": re.compile("erf|erp|vef|(?<!ss)vep|flash|evoked"),
}
# Labels of the parts of one mapping experiment, such as wedge and ring, or RETCW and RETEXP.
_PART_OF_MAPPING = re.compile(
    "wedge|polar|eccen|^(prf|ret(ino)?)?(ring|bar)|^(prf|ret)(c?cw|exp|con)"
)
# Steady-state epochs last about a second, and flashes a tenth of that.
_SHORTEST_EPOCH_S = 0.6
_MAX_STACKS = 200


@dataclass
class Task:
    """The runs of one task in "fMRI", "MEG", "EEG" or "iEEG". The first run stands for all."""

    label: str
    modality: str
    subjects: set[str] = field(default_factory=set)
    spaces: set[str] = field(default_factory=set)
    names_stimuli: bool = False
    """Whether the events name their images or their stack, so that the config need not."""
    has_schedule: bool = False
    event_duration_s: float | None = None
    apertures: str | None = None
    """The likeliest stack, as the config would name it."""
    needs_voxelwise: bool = False
    """Whether there are only volumes, which cannot be sampled to a cortex."""
    allows: Allowances = field(default_factory=Allowances)


@dataclass(frozen=True)
class Survey:
    """A study's subjects, tasks and stacks. `analyses` maps config sections to their tasks."""

    bids_dir: Path
    fmriprep_dir: Path | None
    subjects: list[str]
    tasks: list[Task]
    stacks: list[str]
    analyses: dict[str, Task]

    def tasks_of(self, section: str) -> list[Task]:
        """Return an analysis's task, with any that look like parts of the same pRF mapping."""
        parts = _parts_of_mapping(self.tasks)
        return parts if section == "prf" and len(parts) > 1 else [self.analyses[section]]


def survey_study(bids_dir: Path, fmriprep_dir: Path | None = None) -> Survey:
    """Look over a study's file names and one events file of each task."""
    study = Study(Config(bids_dir=bids_dir, fmriprep_dir=fmriprep_dir))
    subjects = list_subjects(study)
    if not subjects:
        raise InputError(
            bids_dir,
            "has no sub-<label> folders with anat, func, meg, eeg or ieeg data. For epochs or "
            "averages alone, write a config like config/examples/averages.yaml.",
        )
    files: dict[tuple[str, str], list[BidsFile]] = defaultdict(list)
    for subject in subjects:
        found = (find(study, subject) for find in _FINDERS)
        for file in (file for some in found for file in some):
            if re.fullmatch("[A-Za-z0-9+]+", label := file.entities.get("task", "")):
                files[file.datatype or "", label].append(file)
    stacks = _stacks(bids_dir / "stimuli", bids_dir)[:_MAX_STACKS]
    tasks = [_task(study, *key, files[key], stacks) for key in sorted(files)]
    analyses = _guess_analyses(tasks)
    survey = Survey(bids_dir, study.fmriprep_dir, subjects, tasks, stacks, analyses)
    in_need = [
        task for name in analyses for task in survey.tasks_of(name) if not task.names_stimuli
    ]
    if len(in_need) == len(stacks) == 1:
        in_need[0].apertures = stacks[0]
    return survey


def _stacks(folder: Path, root: Path, depth: int = 3) -> list[str]:
    inside = children(folder)
    found = [path for path in inside if path.name.lower().endswith(STACK_ENDINGS)]
    found += [folder] * any(path.name.lower().endswith(IMAGE_ENDINGS) for path in inside)
    names = [path.relative_to(root).as_posix() for path in found]
    for inner in (path for path in inside if depth and path.is_dir()):
        names += _stacks(inner, root, depth - 1)
    return sorted(names, key=natural)


def _task(
    study: Study, datatype: str, label: str, files: list[BidsFile], stacks: list[str]
) -> Task:
    task = Task(label, _MODALITIES[datatype])
    task.subjects = {file.entities["sub"] for file in files}
    task.spaces = {space_of(file) for file in files if "space" in file.entities}
    task.needs_voxelwise = datatype == "func" and _only_voxels(study, files)
    task.allows = allowances(study, files[0])
    with suppress(InputError):  # `prfmeg check` says what is wrong with a table.
        if path := study.raw.table(files[0].entities, datatype, "events"):
            summary = summarise_events(path, StimulusSettings())
            named = IMAGE_ENDINGS + (STACK_ENDINGS if summary.has_index else ())
            task.names_stimuli = any(name.lower().endswith(named) for name in summary.files)
            task.has_schedule = summary.has_index or task.names_stimuli
            durations = read_numbers(read_table(path), "duration", path).dropna()
            task.event_duration_s = statistics.median(durations) if len(durations) else None
    if not task.names_stimuli:
        task.apertures = _likeliest_stack(label, stacks, files[0].entities)
    return task


def _only_voxels(study: Study, files: list[BidsFile]) -> bool:
    subjects = {file.entities["sub"] for file in files}
    done = {file.path for subject in subjects for file in preprocessed_runs(study, subject)}
    files = [file for file in files if file.path in done]
    if not files or any(FORMS[file.extension] != "volume" for file in files):
        return False
    in_t1w = {file.entities["sub"] for file in files if space_of(file) in ("T1w", "anat")}
    return not any(has_reconstruction(study, subject) for subject in in_t1w)


def _likeliest_stack(label: str, stacks: list[str], run: Entities) -> str | None:
    """Choose only when one name, or one pattern of names, holds the task's label as a word."""
    patterns = set()
    for stack in stacks:
        if label.lower() in re.split("[^a-z0-9+]+", stack.lower()):
            for key, name in (("sub", "subject"), ("ses", "session"), ("run", "run")):
                if key in run:
                    stack = re.sub(rf"(?<![a-z]){key}-[A-Za-z0-9+]+", f"{key}-{{{name}}}", stack)
            patterns.add(stack)
    return patterns.pop() if len(patterns) == 1 else None


def _parts_of_mapping(tasks: list[Task]) -> list[Task]:
    fmri = (task for task in tasks if task.modality == "fMRI")
    return [task for task in fmri if _PART_OF_MAPPING.search(task.label.lower())]


def _guess_analyses(tasks: list[Task]) -> dict[str, Task]:
    fmri = [task for task in tasks if task.modality == "fMRI"]
    likely = [task for task in fmri if _HINTS["prf"].search(task.label.lower())]
    likely = parts if len(parts := _parts_of_mapping(tasks)) > 1 else likely
    likely = likely or [task for task in fmri if task.has_schedule or task.apertures]
    analyses = {"prf": (likely or fmri)[0]} if likely or len(fmri) == 1 else {}
    meg = [task for task in tasks if task.modality == "MEG"]
    with_meg = {task.label for task in meg}
    meg += [task for task in tasks if task.modality == "EEG" and task.label not in with_meg]
    for task in meg:
        for analysis in ("ssvef", "erf"):
            if _HINTS[analysis].search(task.label.lower()) and task not in analyses.values():
                analyses.setdefault(analysis, task)
    for task in meg:
        if (task.has_schedule or len(meg) == 1) and task not in analyses.values():
            is_long = (task.event_duration_s or 0) >= _SHORTEST_EPOCH_S
            analyses.setdefault("ssvef" if is_long else "erf", task)
    ieeg = [task for task in tasks if task.modality == "iEEG" and task.has_schedule]
    likely = [task for task in ieeg if _HINTS["prf"].search(task.label.lower())]
    if likely or len(ieeg) == 1:
        analyses["ephys"] = (likely or ieeg)[0]
    return analyses
