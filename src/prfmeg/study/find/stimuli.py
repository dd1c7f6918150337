"""The apertures, events and images of each run of a task."""

import os
from collections.abc import Sequence
from pathlib import Path

from prfmeg.config.stimuli import StimulusSettings
from prfmeg.errors import InputError
from prfmeg.sensor_kinds import MODALITIES
from prfmeg.study.files.images import images_in
from prfmeg.study.find.names import Entities, join, natural
from prfmeg.study.find.patterns import children, find_one, is_empty
from prfmeg.study.find.search import Findings, Study
from prfmeg.study.gaze.files import find_gaze
from prfmeg.study.plan import GazeFile, StimulusFiles
from prfmeg.study.stimuli.events import IMAGE_ENDINGS, EventsSummary, summarise_events

STACK_ENDINGS = (".npy", ".npz", ".mat", ".nii", ".nii.gz")


def find_stimuli(
    study: Study, task: str, datatype: str, runs: Sequence[Entities], findings: Findings
) -> list[StimulusFiles]:
    """Return each run's stimulus files. Runs whose events name images share one list of them."""
    settings = own_stimulus(study, task, runs[0]["sub"], findings) if runs else None
    if settings is None:
        return [StimulusFiles() for _ in runs]
    finder = _Finder(study, task, settings, datatype, findings)
    found = []
    for run in runs:
        found.append(StimulusFiles())
        with findings.recorded():
            found[-1] = finder.files(run).model_copy(update={"gaze": finder.gaze(run)})
    finder.check_timed_alike()
    images = {name: finder.images[name] for name in sorted(finder.images, key=natural)}
    return [
        files.model_copy(update={"images": images}) if files.events in finder.name_images else files
        for files in found
    ]


def own_stimulus(
    study: Study, task: str, subject: str, findings: Findings
) -> StimulusSettings | None:
    """Return the subject's stimulus of a task, or None and a problem if the config has none."""
    settings = study.config.stimuli[task]
    lacking = settings.lacking(subject)
    for name, listed in lacking.items():
        findings.add(
            f"stimuli.{task}.{name}",
            f"has no value for sub-{subject}, only for sub-{', sub-'.join(listed)}. Add one.",
        )
    return None if lacking else settings.for_subject(subject)


def find_stack(study: Study, run: Entities, data: Path, findings: Findings) -> StimulusFiles:
    """Return the config's stack for `data` that come without events, such as averages."""
    if (settings := own_stimulus(study, run["task"], run["sub"], findings)) is None:
        return StimulusFiles()
    finder = _Finder(study, run["task"], settings, "meg", findings)
    stack = finder.stack(run, EventsSummary(), data)
    if stack is None and not settings.draw:
        raise InputError(
            data, f"no events of a recording name its apertures. Set {finder.key}.apertures."
        )
    return StimulusFiles(apertures=stack, images=finder.frames(stack))


class _Finder:
    def __init__(
        self, study: Study, task: str, settings: StimulusSettings, datatype: str, findings: Findings
    ) -> None:
        self.study, self.datatype, self.findings = study, datatype, findings
        self.settings, self.key = settings, f"stimuli.{task}"
        self.triggered = datatype in MODALITIES and task in study.config.meg.triggers
        self.images: dict[str, Path] = {}
        self.name_images: set[Path] = set()
        self.timed: dict[Path | None, Path] = {}
        self.untimed: dict[Path | None, Path] = {}

    def gaze(self, run: Entities) -> tuple[GazeFile, ...]:
        if not self.settings.gaze.is_on:
            return ()
        if self.datatype == "ieeg" or self.settings.feature:
            raise InputError(f"{self.key}.gaze", "is for apertures in fMRI, MEG or EEG. Remove it.")
        if not (files := find_gaze(self.study.root, run, self.datatype)):
            self.findings.notes.append(
                f"{join(run)} has no eye tracking, so gaze is not used in it."
            )
        return files

    def files(self, run: Entities) -> StimulusFiles:
        events = None if self.triggered else self._events(run)
        where = events or self._expected_events(run)
        if self.settings.feature:
            if events is None:
                raise InputError(where, f"is missing, and {self.key}.feature names its column.")
            return StimulusFiles(events=events)
        summary = summarise_events(events, self.settings) if events else EventsSummary()
        stack = self.stack(run, summary, where)
        has_stack = bool(stack or self.settings.draw)
        if not (has_stack and summary.has_index) and self._add_images(summary, stack, where):
            self.name_images.add(where)
            self._check_durations(summary, where)
            self.timed[stack] = where
            return StimulusFiles(events=events)
        state = "names no images" if events else "is missing or empty"
        if self.datatype in MODALITIES and not self.triggered and not summary.has_index:
            raise InputError(
                where,
                f"{state}. {self.datatype.upper()} needs events with a stim_file_index column, or "
                "a stim_file that names an image under stimuli/, or else "
                f"meg.triggers.{run['task']} in the config.",
            )
        if self.datatype == "ieeg" and not summary.has_index:
            raise InputError(
                where,
                f"{'names no apertures' if events else 'is missing or empty'}. Electrodes need "
                "events with a stim_file_index column, or a stim_file that names an image.",
            )
        if not has_stack:
            raise InputError(
                where,
                f"{state}, and the config gives no stack. Set {self.key}.apertures.",
            )
        if summary.has_index:
            self._check_durations(summary, where)
        (self.timed if summary.has_index else self.untimed)[stack] = where
        return StimulusFiles(apertures=stack, events=events, images=self.frames(stack))

    def check_timed_alike(self) -> None:
        """A run that lost its events would play the stack from the start, and fit plausibly."""
        for stack, path in self.untimed.items():
            if stack in self.timed:
                self.findings.add(
                    path,
                    f"is missing or names no apertures, while {self.timed[stack].name} times the "
                    "same stimulus. Give every run its events, or list this run under `exclude`.",
                )

    def _events(self, run: Entities) -> Path | None:
        other = self.study.fmriprep if self.datatype == "func" else self.study.processed_meg
        # A recording that was processed elsewhere may have been cropped, so its own events win.
        trees = (self.study.raw, other) if self.datatype == "func" else (other, self.study.raw)
        tables = (tree.table(run, self.datatype, "events") for tree in trees)
        path = next(filter(None, tables), None)
        if path is not None and is_empty(path):
            self.findings.notes.append(f"Empty events files of {run['task']} count as missing.")
            return None
        return path

    def _expected_events(self, run: Entities) -> Path:
        folders = [f"{key}-{run[key]}" for key in ("sub", "ses") if key in run]
        return self.study.root.joinpath(*folders, self.datatype, f"{join(run)}_events.tsv")

    def stack(self, run: Entities, summary: EventsSummary, events: Path) -> Path | None:
        named = [name for name in summary.files if name.lower().endswith(STACK_ENDINGS)]
        if summary.has_index and len(named) > 1:
            raise InputError(
                events,
                f"stim_file_index counts into both {named[0]} and {named[1]}. "
                "A run must have one stack of apertures.",
            )
        if pattern := self.settings.apertures_pattern:
            stack = find_one(pattern, self.study.root, run, f"{self.key}.apertures")
        elif summary.has_index and named and not self.settings.draw:
            stack = self._locate(named[0], None) or self.study.root / "stimuli" / named[0]
        else:
            return None
        if not stack.exists():
            raise InputError(stack, f"the stack of apertures of {events.name} is missing.")
        return stack

    def _add_images(self, summary: EventsSummary, stack: Path | None, events: Path) -> bool:
        names = [name for name in summary.files if name.lower().endswith(IMAGE_ENDINGS)]
        paths = {name: self.images.get(name) or self._locate(name, stack) for name in names}
        found = {name: path for name, path in paths.items() if path}
        if not names or (not found and (stack or self.settings.draw)):
            return False
        if missing := [name for name in summary.files if name not in found]:
            more = f" So are {len(missing) - 1} more." * (len(missing) > 1)
            raise InputError(
                self.study.root / "stimuli" / missing[0],
                f"is missing or not an image; {events.name} names it.{more}",
            )
        if stack and not stack.is_dir():
            self.findings.notes.append(f"{stack} is not used, because the events name images.")
        self.images |= found
        return True

    def _locate(self, name: str, stack: Path | None) -> Path | None:
        folders = [stack] if stack and stack.is_dir() else []
        folders += [self.study.root / "stimuli", self.study.root]
        paths = [folder / name for folder in folders]
        if exact := next(filter(os.path.isfile, paths), None):
            return exact
        # Tables that were written on Windows or macOS do not mind letter case.
        beside = (file for path in paths for file in children(path.parent))
        alike = [file for file in beside if file.name.lower() == Path(name).name.lower()]
        return alike[0] if len(alike) == 1 and alike[0].is_file() else None

    def frames(self, stack: Path | None) -> dict[str, Path]:
        if stack is None or not stack.is_dir():
            return {}
        return {path.name: path for path in images_in(stack) if self.findings.present(path)}

    def _check_durations(self, summary: EventsSummary, events: Path) -> None:
        if (
            self.datatype == "func"
            and summary.lacks_duration
            and not self.settings.frame_duration_s
        ):
            raise InputError(
                events,
                "some apertures have a duration of 0 or n/a, so they would predict no BOLD signal. "
                f"Fill in the durations, or set {self.key}.frame_duration_s.",
            )
