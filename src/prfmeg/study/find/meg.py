"""A subject's MEG or EEG recordings of one task, and the files that go with them."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from prfmeg.errors import InputError
from prfmeg.study.find import names
from prfmeg.study.find.coregistration import find_landmarks, find_trans
from prfmeg.study.find.names import BidsFile, Entities, identity, is_within, join, without
from prfmeg.study.find.search import Findings, Study
from prfmeg.study.find.stimuli import find_stimuli
from prfmeg.study.plan import MegPlan, MegRun, StimulusFiles

_FILES = {
    "meg": (".fif", ".fif.gz", ".sqd", ".con"),
    "eeg": (".vhdr", ".edf", ".bdf", ".set", ".fif", ".fif.gz"),
}
_EEG_PARTS = (".eeg", ".dat", ".vmrk", ".fdt")
_FOLDERS = (".ds", ".pdf", "")
_OF_AN_MRI = re.compile("MNI|fs|ACPC|ScanRAS|Talairach|T1w|ICBM|individual", re.IGNORECASE)
_SHIELDING = ("calibration", "crosstalk")


def recordings(study: Study, subject: str) -> list[BidsFile]:
    """Return the subject's recordings of every task, with their splits and processed copies."""
    return [
        replace(file, suffix=datatype)
        for tree in (study.raw, study.processed_meg)
        for datatype, endings in _FILES.items()
        for file in tree.files(subject, datatype)
        # mne-bids-pipeline calls its recordings `_raw.fif`.
        if (file.suffix == datatype or (file.suffix == "raw" and tree is study.processed_meg))
        and (file.extension in endings or (file.extension in _FOLDERS and tree.inside(file.path)))
        and "task" in file.entities
        and file.entities.get("acq") not in _SHIELDING
    ]


def find_meg(study: Study, subject: str, task: str, notes: list[str]) -> MegPlan | None:
    """Return the runs of a task, or None if the subject has none."""
    findings = Findings(notes)
    by_run = defaultdict(list)
    sections = study.config.ssvef, study.config.erf
    tasks = next((section.tasks for section in sections if section.task == task), (task,))
    files = [file for file in recordings(study, subject) if file.entities["task"] in tasks]
    files = [file for file in files if not study.excludes(file.entities)]
    datatype = _datatype(study, files, notes)
    for file in files:
        if file.datatype == datatype:
            by_run[identity(_run_of(file))].append(file)
    if not by_run:
        return None
    order = names.in_run_order(_run_of(files[0]) for files in by_run.values())
    chosen = [_one_version(study, by_run[identity(run)], findings) for run in order]
    _check_processed_alike(study, [parts[0] for parts in chosen], findings)
    _check_meg_dir(study, chosen[0][0], findings)
    # mne-bids and other converters put `split-01` in the names of some sidecars.
    stimuli = find_stimuli(
        study, tasks[0], datatype, [parts[0].entities for parts in chosen], findings
    )
    runs = []
    for run, parts, stimulus in zip(order, chosen, stimuli, strict=True):
        trans = None
        with findings.recorded():
            trans = findings.present(find_trans(study, run, notes))
        with findings.recorded():
            first, trees = parts[0], (study.processed_meg, study.raw)
            tables = (tree.table(first.entities, datatype, "channels") for tree in trees)
            channels = findings.present(next(filter(None, tables), None))
            companions = [*_further_splits(parts), *_companions(study, first)]
            if findings.present(first.path):
                runs.append(
                    MegRun(
                        name=join(without(first.entities, "split")),
                        recording=first.path,
                        stimulus=stimulus,
                        channels=channels,
                        trans=trans,
                        unprocessed=_unprocessed(study, by_run[identity(run)], first, stimulus),
                        companions=tuple(filter(findings.present, companions)),
                        **_sensor_choice(study, first, findings),
                    )
                )
    t1w = sidecar = None
    if any(run.trans is None for run in runs):
        with findings.recorded():
            t1w, sidecar = find_landmarks(study, order[0])
    return MegPlan(
        stem=names.output_stem(subject, datatype, task, order),
        task=task,
        bids_dir=study.root,
        runs=tuple(runs),
        t1w=findings.present(t1w),
        t1w_sidecar=sidecar,
        problems=findings.problems,
    )


def _datatype(study: Study, files: list[BidsFile], notes: list[str]) -> str:
    """Choose between a task's `meg` and `eeg` folders. EEG may also lie within the MEG files."""
    present, asked = {file.suffix for file in files}, study.config.meg.modalities
    if len(present) < 2:
        return next(iter(present), "meg")
    if asked and "meg" not in asked:
        return "eeg"
    if asked != ("meg",):
        notes.append(
            f"The eeg folder's runs of task {files[0].entities['task']} are not used, as there is "
            "MEG. `meg: {modalities: [eeg]}` analyses them."
        )
    return "meg"


def _sensor_choice(study: Study, first: BidsFile, findings: Findings) -> dict[str, Any]:
    """Return the fields of a `MegRun` that say which sensors to use, and where electrodes lie."""
    settings = study.config.meg
    choice: dict[str, Any] = {"modalities": settings.modalities or ()}
    if "eeg" not in (settings.modalities or [first.suffix]):
        return choice
    if settings.sensors.montage:
        return choice | {"montage": settings.sensors.montage}
    tables = _of_electrodes(study, first, "electrodes", ".tsv")
    if not tables:
        return choice
    space = tables[-1].entities.get("space")
    frames = _of_electrodes(study, first, "coordsystem", ".json")
    frames = [file for file in frames if file.entities.get("space") in (None, space)]
    frames.sort(key=lambda file: (file.datatype == tables[-1].datatype, "space" in file.entities))
    frame = frames[-1].path if frames else None
    return choice | {
        "electrodes": findings.present(tables[-1].path),
        "coordsystem": findings.present(frame),
    }


def _of_electrodes(study: Study, first: BidsFile, suffix: str, extension: str) -> list[BidsFile]:
    """Return the files that serve a recording, in any `space`. The best comes last."""
    run, found = first.entities, []
    for tree in (study.raw, study.processed_meg):
        for datatype in dict.fromkeys(("eeg", first.suffix)):
            spaces = {file.entities.get("space", "") for file in tree.files(run["sub"], datatype)}
            for space in sorted(spaces):
                found += tree.inherited({**run, "space": space}, datatype, suffix, [extension])
    return sorted(
        found,
        key=lambda file: (
            not _OF_AN_MRI.match(file.entities.get("space", "")),
            file.depth,
            len(without(file.entities, "space")),
        ),
    )


def _run_of(file: BidsFile) -> dict[str, str]:
    return without(file.entities, "split", "proc", "desc")


def _version(study: Study, file: BidsFile) -> tuple[bool, str]:
    """Say how a recording was processed. An unprocessed one sorts first."""
    in_meg_dir = study.processed_meg.files(file.entities["sub"], file.suffix)
    elsewhere = any(file.path == other.path for other in in_meg_dir)
    steps = {key: file.entities[key] for key in ("proc", "desc") if key in file.entities}
    return elsewhere, join(steps)


def _one_version(study: Study, files: list[BidsFile], findings: Findings) -> list[BidsFile]:
    """Return the parts of the one copy of a run that counts: the processed one, if there is one."""
    version_of = {file.path: _version(study, file) for file in files}
    best = max(version_of.values())
    parts = [file for file in files if version_of[file.path] == best]
    for file in files:
        elsewhere, steps = version_of[file.path]
        if steps and elsewhere == best[0] and steps != best[1]:
            findings.add(
                parts[0].path,
                f"this and {file.path.name} are the same run, processed in two ways. Leave one "
                f"out, as in `exclude: [{steps}]`.",
            )
    if len(parts) < len(files):
        findings.notes.append(
            f"Of each {files[0].entities['task']} run with several copies, the processed one is "
            f"used ({best[1] or 'meg_dir'})."
        )
    return sorted(parts, key=lambda file: names.natural(file.entities.get("split", "")))


def _unprocessed(
    study: Study, versions: list[BidsFile], used: BidsFile, stimulus: StimulusFiles
) -> Path | None:
    """Return the recording that a processed copy inherits its events from, if it does."""
    originals = [file.path for file in versions if _version(study, file) == (False, "")]
    if stimulus.events is None or used.path in originals:
        return None
    tables = study.raw.inherited(_run_of(used), used.suffix, "events", [".tsv"])
    if stimulus.events not in [table.path for table in tables]:
        return None
    return min((path for path in originals if path.exists()), key=names.natural, default=None)


def _check_meg_dir(study: Study, used: BidsFile, findings: Findings) -> None:
    folder, task = study.config.meg_dir, used.entities["task"]
    if folder is None or _version(study, used)[0]:
        return
    found = (file for label in study.processed_meg.subjects for file in recordings(study, label))
    if any(_version(study, file)[0] for file in found):
        findings.notes.append(f"meg_dir has none of the {task} runs, so the raw ones are used.")
    else:
        findings.add(
            folder,
            "meg_dir holds no recording such as sub-01/meg/sub-01_task-flash_proc-sss_meg.fif or "
            "_raw.fif. Correct the setting, or remove it.",
        )


def _check_processed_alike(study: Study, firsts: list[BidsFile], findings: Findings) -> None:
    best = max(firsts, key=lambda file: _version(study, file))
    for file in firsts:
        if _version(study, file) != _version(study, best):
            findings.add(
                file.path,
                f"was not processed as {best.path.name} was, so their sensors do not compare. "
                "Process all runs alike, or list some under `exclude`.",
            )


def _further_splits(parts: list[BidsFile]) -> list[Path]:
    for number, part in enumerate(parts if len(parts) > 1 or "split" in parts[0].entities else []):
        split = names.canonical("split", part.entities.get("split", ""))
        if number and not ("split" in part.entities and "split" in parts[0].entities):
            raise InputError(parts[0].path, f"this and {part.path.name} hold the same run.")
        if "split" in part.entities and split != str(number + 1):
            raise InputError(part.path, f"split {number + 1} of this recording is missing.")
    return [part.path for part in parts[1:]]


def _companions(study: Study, first: BidsFile) -> list[Path]:
    run, found = first.entities, []
    for tree in (study.raw, study.processed_meg):
        found += tree.inside(first.path)
        for suffix in (first.suffix, "coordsystem"):
            found += [file.path for file in tree.inherited(run, first.suffix, suffix, [".json"])]
        for file in tree.files(run["sub"], first.suffix):
            is_namesake = file.path.with_suffix("") == first.path.with_suffix("")
            if is_namesake and file.extension in _EEG_PARTS:
                found.append(file.path)
            is_shielding = file.suffix == "meg" and file.entities.get("acq") in _SHIELDING
            if (is_shielding or file.suffix in ("markers", "headshape")) and _serves(file, run):
                found.append(file.path)
    return found


def _serves(file: BidsFile, run: Entities) -> bool:
    """Here `acq` names the kind of file, or for markers the run: `acq-run02pre`."""
    entities = without(file.entities, "acq", "space")
    if numbered := re.search("run([0-9]+)", file.entities.get("acq", "")):
        entities["run"] = numbered[1]
    return is_within(entities, run)
