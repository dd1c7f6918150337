"""Finds the epochs and averages that were made elsewhere."""

import glob
import os
import re
from pathlib import Path

from prfmeg.config.schema import Config
from prfmeg.errors import InputError
from prfmeg.study.find import names
from prfmeg.study.find.coregistration import find_landmarks, find_trans
from prfmeg.study.find.names import Entities, entities_in, is_within
from prfmeg.study.find.patterns import children, find_all, find_one, is_empty
from prfmeg.study.find.search import Findings, Study
from prfmeg.study.find.stimuli import find_stack
from prfmeg.study.plan import MegPlan, MegRun, StimulusFiles

# MNE opens the later parts of a split file by itself.
_LATER_PART = re.compile(r"_split-0*([2-9]|[1-9]\d+)_|epo-\d+\.fif")
_FIELDS = {"subject": "sub", "session": "ses", "run": "run"}
_OF_THE_HEAD = ("_coordsystem.json", "_headshape.")


def setting_of(config: Config, analysis: str) -> tuple[str, str] | None:
    """Return the key and the pattern that replace the recordings of "ssvef" or "erf", if any."""
    for kind in ("evoked", "epochs"):
        if pattern := getattr(getattr(config, analysis), kind, None):
            return f"{analysis}.{kind}", pattern
    return None


def subjects_with_files(study: Study, pattern: str, task: str) -> set[str]:
    """Return the labels that the files of `pattern` bear. These subjects need no folder."""
    full = os.path.expanduser(pattern.replace("\\", "/"))  # noqa: PTH111
    wild = "*".join(map(glob.escape, re.split(r"(?:\*|\{\w*\})+", full)))
    paths = (study.root / name for name in glob.glob(wild, root_dir=study.root))  # noqa: PTH207
    found = (_entities(path, pattern, study.root, {"task": task}) for path in paths)
    return {entities["sub"] for entities in found if entities and "sub" in entities}


def find_made_elsewhere(
    study: Study, subject: str, analysis: str, raw: MegPlan | None, notes: list[str]
) -> MegPlan | None:
    """Return the plan of a task's epochs or averages, or None if the subject lacks the task.

    The runs of `raw` stay in it, for their events and their apertures, if they can be used.
    """
    task, findings = study.config.tasks[analysis], Findings(notes)
    setting, pattern = setting_of(study.config, analysis) or ("", "")
    own = _stem_entities(raw) if raw else {"sub": subject, "task": task}
    try:
        found = _files(pattern, study.root, own, setting)
    except InputError as error:
        if raw is None:
            notes.append(f"{error} So {analysis} is left out.")
            return None
        return raw.model_copy(update={"problems": (str(error),)})
    found = {path: run for path, run in found.items() if not study.excludes(run)}
    if not found:
        notes.append(f"`exclude` names every file of {setting}, so {analysis} is left out.")
        return None
    # No file is opened here, so only the config or the paths can tell that the data are EEG.
    is_eeg = study.config.meg.modalities == ("eeg",) or all(p.parent.name == "eeg" for p in found)
    datatype = "eeg" if is_eeg else "meg"
    stem = raw.stem if raw else names.output_stem(subject, datatype, task, list(found.values()))
    plan = MegPlan(stem=stem, task=task, bids_dir=study.root)
    runs = raw.runs if raw else ()
    if raw and (raw.problems or any(is_empty(run.recording) for run in runs)):
        cause = raw.problems[0] if raw.problems else "Some are empty."
        notes.append(f"The recordings of {task} and their events are not used. {cause}")
        runs = ()
    files = []
    for path, entities in found.items():
        file = MegRun(name=_name(path, list(found)), recording=path, stimulus=StimulusFiles())
        if findings.present(path):
            files.append(_completed(study, file, entities, runs, findings))
    more: dict[str, object] = {"runs": runs, setting.partition(".")[2]: tuple(files)}
    if any(file.trans is None for file in files):
        with findings.recorded():
            t1w, more["t1w_sidecar"] = find_landmarks(study, _stem_entities(plan))
            more["t1w"] = findings.present(t1w)
    if setting == "erf.evoked":
        more["evoked_conditions"] = study.config.erf.evoked_conditions or ()
        with findings.recorded():
            noise = _widened(study.config.erf.noise_cov or "", _stem_entities(plan))
            path = find_one(noise, study.root, _stem_entities(plan), "erf.noise_cov")
            more["noise_cov"] = findings.present(path)
    return plan.model_copy(update=more | {"problems": findings.problems})


def find_epochs(pattern: str | None, plan: MegPlan) -> list[Path]:
    """Return the files that `erf.epochs` names for a task, in the order of their runs."""
    if pattern is None:
        return []
    return list(_files(pattern, plan.bids_dir, _stem_entities(plan), "erf.epochs"))


def _stem_entities(plan: MegPlan) -> dict[str, str]:
    return entities_in(Path(plan.stem).name.split("_"))


def _widened(pattern: str, own: Entities) -> str:
    """Let {run}, and {session} if the task is not known to have one, stand for any."""
    pattern = pattern.replace("{run}", "*")
    return pattern if "ses" in own else pattern.replace("{session}", "*")


def _files(pattern: str, root: Path, own: Entities, setting: str) -> dict[Path, Entities]:
    """Return the subject's files, each with the session and run that its path tells."""
    paths = find_all(_widened(pattern, own), root, own, setting)
    paths = [path for path in paths if not _LATER_PART.search(path.name)] or paths
    told = {path: _entities(path, pattern, root, own) for path in paths}
    found: dict[Path, Entities] = {
        path: {**own, **entities}
        for path, entities in told.items()
        if entities is not None and entities.get("sub", own["sub"]) == own["sub"]
    }
    if not found:
        raise InputError(root / pattern, f"{setting} names no file of sub-{own['sub']}.")
    return found


def _entities(path: Path, pattern: str, root: Path, known: Entities) -> dict[str, str] | None:
    """Read what fills the fields, and any BIDS entities. None if the path does not fit."""
    pattern = os.path.expanduser(pattern.replace("\\", "/"))  # noqa: PTH111
    expression = ""
    for piece in re.split(r"(\*|\{\w+\})", str(root / pattern)):
        key = _FIELDS.get(piece[1:-1], "task") if piece[:1] == "{" else None
        if key is None:
            expression += "[^/]*?" if piece == "*" else re.escape(piece)
            continue
        label = re.escape(known[key]) if key in known else "[A-Za-z0-9+]+"
        group = f"(?P={key})" if f"(?P<{key}>" in expression else f"(?P<{key}>{label})"
        expression += f"(?:{key}-)?{group}"
    if (match := re.fullmatch(expression, str(path))) is None:
        return None
    inside = path.relative_to(root).parts if path.is_relative_to(root) else path.parts[-4:]
    labelled = re.findall(r"(?:^|[/_])(sub|ses|acq|run)-([A-Za-z0-9+]+)", "/".join(inside))
    return dict(labelled) | match.groupdict()


def _name(path: Path, everyone: list[Path]) -> str:
    """Name a file by its stem, with its folders if that of another is the same."""
    is_unique = sum(other.name == path.name for other in everyone) == 1
    name = path.name if is_unique else path.relative_to(os.path.commonpath(everyone)).as_posix()
    return name.removesuffix(".gz").removesuffix(".fif")


def _completed(
    study: Study, file: MegRun, entities: Entities, runs: tuple[MegRun, ...], findings: Findings
) -> MegRun:
    """Add the transform, the stack and the later parts. Joined runs have the first one's head."""
    meg = study.config.meg
    more: dict[str, object] = {"modalities": meg.modalities or (), "montage": meg.sensors.montage}
    more["entities"] = dict(entities)
    companions = _later_parts(file.recording)
    cut_from = (run for run in runs if is_within(entities, entities_in(run.name.split("_"))))
    if first := next(cut_from, None):
        more |= {key: getattr(first, key) for key in ("trans", "electrodes", "coordsystem")}
        companions += [p for p in first.companions if any(end in p.name for end in _OF_THE_HEAD)]
    else:
        with findings.recorded():
            more["trans"] = findings.present(find_trans(study, entities, findings.notes))
    if not runs:
        with findings.recorded():
            more["stimulus"] = find_stack(study, entities, file.recording, findings)
    return file.model_copy(update=more | {"companions": tuple(companions)})


def _later_parts(first: Path) -> list[Path]:
    def whole(path: Path) -> str:
        return re.sub(r"_split-\d+|(?<=epo)-\d+(?=\.fif)", "", path.name)

    later = (path for path in children(first.parent) if _LATER_PART.search(path.name))
    return [path for path in later if path != first and whole(path) == whole(first)]
