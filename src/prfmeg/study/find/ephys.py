"""A subject's electrode recordings of one task, or the responses that a lab has reduced."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from prfmeg.errors import InputError
from prfmeg.study.find import names
from prfmeg.study.find.names import BidsFile, Entities, identity, is_within, join, without
from prfmeg.study.find.patterns import find_all, find_one
from prfmeg.study.find.quality import is_good_run
from prfmeg.study.find.search import Findings, Study
from prfmeg.study.find.stimuli import find_stimuli, own_stimulus
from prfmeg.study.plan import EphysPlan, EphysRun, EphysSystem, StimulusFiles

BLACKROCK = tuple(f".ns{number}" for number in range(6, 0, -1))
_FORMATS = (*BLACKROCK, ".nwb", ".vhdr", ".edf", ".bdf", ".set", ".fif")
"""Of several copies of one recording, the first counts."""
_COMPANIONS = (".eeg", ".dat", ".vmrk", ".fdt", ".nev")


def electrode_recordings(study: Study, subject: str) -> list[BidsFile]:
    """Return the subject's recordings of every task."""
    return [
        file
        for file in study.raw.files(subject, "ieeg")
        if file.suffix == "ieeg" and file.extension in _FORMATS and "task" in file.entities
    ]


def subjects_with_responses(study: Study) -> set[str]:
    """Return the labels that fill {subject} in `ephys.responses`, who need no folder."""
    labels = set()
    for pattern in study.config.ephys.responses.values() if study.config.ephys.task else ():
        if "{subject}" in pattern:
            wild = study.root / pattern.replace("{subject}", "*")
            exact = re.escape(str(study.root / pattern)).replace(r"\*", "[^/]*")
            exact = exact.replace(re.escape("{subject}"), "(?:sub-)?([A-Za-z0-9+]+)")
            files = Path(wild.anchor).glob(re.sub(r"\*+", "*", str(wild.relative_to(wild.anchor))))
            labels |= {found[1] for file in files if (found := re.fullmatch(exact, str(file)))}
    return labels


def find_electrodes(study: Study, subject: str, notes: list[str]) -> dict[str, EphysPlan]:
    """Return those of the parts `ephys` and `classic` that are configured and recorded."""
    settings, parts = study.config.ephys, {}
    if settings.task is None:
        return {}
    if settings.responses:
        part = _find_responses(study, subject, settings.task, notes)
    else:
        part = _find_runs(study, subject, settings.task, notes)
    if part is None:
        notes.append(f"No electrode recordings of task {settings.task}, so ephys is left out.")
        return {}
    parts["ephys"] = part
    if (task := settings.classic.task) and (part := _find_runs(study, subject, task, notes)):
        parts["classic"] = part
    elif task:
        notes.append(f"No electrode recordings of task {task}, so no classic fields are mapped.")
    return parts


def _find_runs(study: Study, subject: str, task: str, notes: list[str]) -> EphysPlan | None:
    findings, settings = Findings(notes), study.config.ephys
    files = [
        file
        for file in electrode_recordings(study, subject)
        if file.entities["task"] == task and not study.excludes(file.entities)
    ]
    if not files:
        return None
    stem = names.output_stem(subject, "ieeg", task, [file.entities for file in files])
    ranked = sorted(files, key=lambda file: _FORMATS.index(file.extension), reverse=True)
    copies = {identity(file.entities): file for file in ranked}
    simultaneous = defaultdict(list)
    for entities in names.in_run_order(file.entities for file in copies.values()):
        simultaneous[identity(without(entities, "acq"))].append(copies[identity(entities)])
    has_systems = any(len(group) > 1 for group in simultaneous.values())
    groups = []
    for group in simultaneous.values():
        with findings.recorded():
            groups += _as_runs(study, group)
    had_runs = bool(groups)
    groups = [
        group
        for group in groups
        if is_good_run(study, group[0].entities, "ieeg", settings.min_quality, findings)
    ]
    if had_runs and not groups:
        findings.add(files[0].path.parent, f"ephys.min_quality leaves no run of task {task}.")
    firsts = [group[0].entities for group in groups]
    if task == settings.task:
        stimuli = find_stimuli(study, task, "ieeg", firsts, findings)
    else:
        stimuli = [_sweep_events(study, group[0], findings) for group in groups]
    runs = []
    for group, stimulus in zip(groups, stimuli, strict=True):
        with findings.recorded():
            systems = tuple(_system(study, file, has_systems, findings) for file in group)
            name = join(without(group[0].entities, *["acq"] * (len(group) > 1)))
            if all(findings.present(file.path) for file in group):
                runs.append(EphysRun(name=name, systems=systems, stimulus=stimulus))
    return EphysPlan(stem=stem, task=task, runs=tuple(runs), problems=findings.problems)


def _as_runs(study: Study, files: list[BidsFile]) -> list[list[BidsFile]]:
    """Systems with events of their own need no pulses. Otherwise one with events comes first."""
    events = {file.path: study.raw.table(file.entities, "ieeg", "events") for file in files}
    have_own = len(set(events.values()) - {None}) == len(files)
    if have_own and not study.config.ephys.sync_channel:
        return [[file] for file in files]
    return [sorted(files, key=lambda file: events[file.path] is None)]


def _sweep_events(study: Study, file: BidsFile, findings: Findings) -> StimulusFiles:
    with findings.recorded():
        if events := findings.present(study.raw.table(file.entities, "ieeg", "events")):
            return StimulusFiles(events=events)
        findings.add(file.path, "has no events.tsv, which must list the sweeps of the thin bar.")
    return StimulusFiles()


def _system(study: Study, file: BidsFile, has_systems: bool, findings: Findings) -> EphysSystem:
    beside = [
        other.path
        for other in study.raw.files(file.entities["sub"], "ieeg")
        if other.extension in _COMPANIONS and other.path.stem == file.path.stem
    ]
    return EphysSystem(
        label=file.entities.get("acq", "") if has_systems else "",
        recording=file.path,
        channels=findings.present(study.raw.table(file.entities, "ieeg", "channels")),
        electrodes=_electrode_tables(study, file.entities["sub"], file.entities, findings),
        companions=tuple(filter(findings.present, beside)),
    )


def _electrode_tables(
    study: Study, subject: str, run: Entities | None, findings: Findings
) -> tuple[Path, ...]:
    """Return the tables of every space, the most specific first."""
    tables: Sequence[BidsFile] = [
        file
        for file in study.raw.files(subject, "ieeg")
        if (file.suffix, file.extension) == ("electrodes", ".tsv")
        and (run is None or is_within(without(file.entities, "space"), run))
    ]
    tables = sorted(tables, key=lambda file: -len(without(file.entities, "space")))
    return tuple(file.path for file in tables if findings.present(file.path))


def _find_responses(study: Study, subject: str, task: str, notes: list[str]) -> EphysPlan | None:
    findings, entities = Findings(notes), {"sub": subject, "task": task}
    responses = {}
    for signal, pattern in study.config.ephys.responses.items():
        with findings.recorded():
            if "{subject}" not in pattern and len(study.raw.subjects) > 1:
                raise InputError(study.root / pattern, "ephys.responses must hold {subject}.")
            paths = find_all(pattern, study.root, entities, f"ephys.responses.{signal}")
            responses[signal] = tuple(filter(findings.present, paths))
    if not responses and subjects_with_responses(study) - {subject}:
        return None
    stimulus, settings = StimulusFiles(), own_stimulus(study, task, subject, findings)
    with findings.recorded():
        if settings and settings.apertures_pattern:
            key = f"stimuli.{task}.apertures"
            stack = find_one(settings.apertures_pattern, study.root, entities, key)
            stimulus = StimulusFiles(apertures=findings.present(stack))
        elif settings and not settings.draw:
            findings.add(f"stimuli.{task}", "needs apertures, one for each position.")
    return EphysPlan(
        stem=names.output_stem(subject, "ieeg", task, []),
        task=task,
        responses=responses,
        stimulus=stimulus,
        electrodes=_electrode_tables(study, subject, None, findings),
        problems=findings.problems,
    )
