"""One subject's MEG task: its sensors, its stimulus, and its runs one at a time."""

import logging
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.config.schema import Config
from prfmeg.config.stimuli import StimulusSettings
from prfmeg.errors import InputError, PrfmegError, concerning, reading
from prfmeg.meg.artefacts.learning import Artefacts
from prfmeg.meg.artefacts.line_noise import Notches, plan_notches
from prfmeg.meg.levels import warn_of_pooling
from prfmeg.stimulus.gaze import Gaze
from prfmeg.stimulus.retina import average_over_gaze
from prfmeg.stimulus.schedule import BLANK, Schedule
from prfmeg.stimulus.stimulus import Stimulus
from prfmeg.study.gaze.runs import fixated_events, gaze_of
from prfmeg.study.meg.bad_spans import outside_bad_spans
from prfmeg.study.meg.cleaning import Cleaning, learn_cleaning
from prfmeg.study.meg.levels import MegLevels
from prfmeg.study.meg.made_elsewhere import fitted_sensors
from prfmeg.study.meg.mains import line_frequency
from prfmeg.study.meg.onsets import onsets_on_screen
from prfmeg.study.meg.processed_copy import cropped_s
from prfmeg.study.meg.recordings import open_recording
from prfmeg.study.meg.samples import read_samples
from prfmeg.study.meg.shared_sensors import TaskSensors
from prfmeg.study.meg.triggers import trigger_schedule
from prfmeg.study.plan import MegPlan
from prfmeg.study.stimuli.events import read_schedule
from prfmeg.study.stimuli.reader import read_task_stimulus

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Recording:
    """One run, ready for analysis.

    Attributes
    ----------
    data : (sensor, sample)
        In SI units, with projectors and compensation applied.
    schedule
        Seconds from the first sample, with the projector's delay, and indices into the task's
        stimulus.
    start_s
        When the first event began, even if it was left out.
    """

    name: str
    path: Path
    data: NDArray[np.float64]
    sfreq: float
    schedule: Schedule
    start_s: float | None = None


class MegTask:
    """Reads the runs of `plan` with the config's `meg` and `stimuli.<task>`.

    Without a `cleaning` that was learnt earlier, it is learnt when it is first needed. With
    `conditions`, each event gets its level.
    """

    def __init__(
        self,
        plan: MegPlan,
        config: Config,
        cleaning: Cleaning | None = None,
        conditions: str | None = None,
    ) -> None:
        if plan.problems or not plan.fitted:
            raise PrfmegError("\n".join(plan.problems) or f"{plan.stem} has no MEG runs.")
        self.plan, self.levels = plan, MegLevels(plan, conditions)
        self._config, self._settings, self._cleaning = config, config.meg, cleaning
        self._stimulus_settings = config.stimuli.get(plan.task, StimulusSettings())

    @cached_property
    def info(self) -> mne.Info:
        """The good MEG sensors that all runs share, in the order of the gain and prediction."""
        return self.sensors.info

    @cached_property
    def opened(self) -> TaskSensors:
        """The opened data that are fitted: averages, epochs, or else the recordings."""
        leaves_out = self._stimulus_settings.gaze.max_deviation_deg
        if not self._is_recorded and (leaves_out or self.plan.task in self._settings.photodiode):
            logger.warning(
                f"{self.plan.fitted[0].recording}: keeps its trials and their timing, since "
                "gaze.max_deviation_deg and meg.photodiode work on recordings only."
            )
        return fitted_sensors(self.plan, self._settings.sensors)

    @cached_property
    def sensors(self) -> TaskSensors:
        """The same, with the projectors of their artefacts."""
        sensors = copy(self.opened)
        sensors.learnt = self.cleaning.projectors
        return sensors

    @property
    def cleaning(self) -> Cleaning:
        """What was learnt of the artefacts and of the head's movement."""
        if self._cleaning is None:
            self._cleaning = self.learn()[0] if self._settings.is_cleaned else Cleaning()
        return self._cleaning

    def learn(self) -> tuple[Cleaning, Artefacts]:
        """Go through the recordings to find their artefacts."""
        if not self._is_recorded:
            logger.warning(
                f"{self.plan.fitted[0].recording}: is fitted as it is, since meg.artefacts and "
                "movement compensation work on recordings only."
            )
            return Cleaning(), Artefacts()
        schedules = [self.schedule(index) for index in range(len(self.plan.runs))]
        return learn_cleaning(self.opened, schedules, self._settings.artefacts, self._config.seed)

    def line_hz(self, index: int = 0) -> float | None:
        """Return the mains frequency of run `index`, if it is known."""
        run, info = (self.plan.runs or self.plan.fitted)[index], self.opened.raws[0].info
        return line_frequency(run, info, self._settings.artefacts.line_hz)

    def notches(self, index: int, keep_hz: Sequence[float] = ()) -> Notches:
        """Return the line noise that is removed from run `index`, which spares `keep_hz`."""
        if not (self._settings.artefacts.line_noise and self._is_recorded):
            return Notches()
        return plan_notches(self.line_hz(index), self._recordings[index].info["sfreq"], keep_hz)

    @property
    def lookups(self) -> list[NDArray]:
        """For each run, or with no runs each file, where its own apertures are in `stimulus`."""
        return self._stimulus_and_lookups[1]

    @property
    def stimulus(self) -> Stimulus:
        """The one stack of apertures of all runs."""
        return self._stimulus_and_lookups[0]

    @cached_property
    def seen_stimulus(self) -> Stimulus:
        """The same stack as it fell on the retina, if the config moves apertures by the gaze."""
        if not self._stimulus_settings.gaze.move_apertures or not self.plan.runs:
            return self.stimulus
        schedules, gazes = [], []
        for index in range(len(self.plan.runs)):
            events = self.schedule(index)
            gazes.append(self._gaze(index, events))
            schedules.append(self._usable(index, events) if self._is_recorded else events)
        return average_over_gaze(self.stimulus, schedules, gazes)

    @property
    def images(self) -> list[str]:
        """The `stim_file` of each aperture, or nothing if the events do not name images."""
        first, *others = (run.stimulus for run in self.plan.runs or self.plan.fitted)
        shared = all(not run.apertures and run.images == first.images for run in (first, *others))
        return list(first.images) if shared else []

    def runs(self, keep_hz: Sequence[float] = ()) -> Iterator[Recording]:
        """Load one run at a time. Every run's events are checked before the first is loaded.

        No notch touches the responses at `keep_hz`.
        """
        schedules = [self.schedule(index) for index in range(len(self.plan.runs))]
        usable = [self._usable(index, events) for index, events in enumerate(schedules)]
        for index, (run, events) in enumerate(zip(self.plan.runs, usable, strict=True)):
            sfreq = float(self._recordings[index].info["sfreq"])
            start_s = float(schedules[index].onset_s.min())
            yield Recording(
                run.name, run.recording, self._data(index, keep_hz), sfreq, events, start_s
            )

    def schedule(self, index: int) -> Schedule:
        """Return the events of run `index`, as in `Recording.schedule` but with the bad ones."""
        run, raw = self.plan.runs[index], self._recordings[index]
        lookup = np.append(self.lookups[index], BLANK)
        n_apertures = len(lookup) - 1
        source = run.stimulus.events or run.recording
        events: Schedule | None
        if triggers := self._settings.triggers.get(self.plan.task):
            source = run.recording
            with reading(source, "MEG recording"):
                events = trigger_schedule(raw, triggers, n_apertures)
        else:
            events = read_schedule(run.stimulus, self._stimulus_settings, self.levels.column)
            events = None if events is None else events.shifted(-cropped_s(run, raw))
        if events is None or not (events.aperture != BLANK).any():
            raise InputError(
                source,
                "the MEG run has no events that name an aperture. Give events.tsv a "
                "stim_file_index or stim_file column, or read the trigger channel with "
                f"`meg: {{triggers: {{{self.plan.task}: {{}}}}}}`.",
            )
        _check_events(source, events, n_apertures, raw.n_times / raw.info["sfreq"])
        delay_s = self._settings.delay_of(self.plan.task)
        if photodiode := self._settings.photodiode.get(self.plan.task):
            with reading(run.recording, "photodiode's channel"):
                events = onsets_on_screen(events, raw, photodiode, delay_s)
        # Trigger codes name their own groups, and trial types are alike in any case.
        level = events.group if self.levels.column == "trial_type" else events.level
        moved = events.shifted(delay_s)
        return replace(
            moved,
            aperture=lookup[events.aperture],
            level=np.asarray(self.levels.of_name(run) or level),
        )

    def warn_of_pooling(self, section: str, schedules: Sequence[Schedule] | None = None) -> None:
        """Say which sessions and trial types are pooled, in the runs or in other `schedules`."""
        for note in self.levels.notes(section, self.opened.raws):
            logger.warning(note)
        if schedules is None:
            schedules = [self.schedule(index) for index in range(len(self.plan.runs))]
        if schedules:
            warn_of_pooling(schedules, f"`{section}.conditions: trial_type`")

    def _usable(self, index: int, events: Schedule) -> Schedule:
        run, settings = self.plan.runs[index], self._stimulus_settings.gaze
        kept = outside_bad_spans(events, run, self._recordings[index])
        if not len(kept):
            raise InputError(
                run.recording,
                "every event overlaps a stretch that is marked as bad. Remove the marks, or "
                "list the run under `exclude`.",
            )
        if settings.max_deviation_deg is None:
            return kept
        with concerning(run.stimulus.gaze[0].table if run.stimulus.gaze else run.recording):
            return fixated_events(kept, self._gaze(index, events), settings, run.name)

    def _gaze(self, index: int, events: Schedule) -> Gaze | None:
        run = self.plan.runs[index]
        late_s = cropped_s(run, self._recordings[index]) if run.stimulus.gaze else 0
        return gaze_of(run.stimulus, self._stimulus_settings.gaze, events, -late_s)

    @property
    def _is_recorded(self) -> bool:
        return self.plan.fitted is self.plan.runs

    @cached_property
    def _recordings(self) -> list[mne.io.BaseRaw]:
        if self._is_recorded:
            return self.opened.raws
        return [open_recording(run) for run in self.plan.runs]

    @cached_property
    def _sensors(self) -> TaskSensors:
        if self._is_recorded:
            return self.sensors
        return TaskSensors(self.plan.runs, self._settings.sensors)

    @cached_property
    def _stimulus_and_lookups(self) -> tuple[Stimulus, list[NDArray]]:
        files = [run.stimulus for run in self.plan.runs or self.plan.fitted]
        if self.plan.task in self._settings.triggers:
            files = [item.model_copy(update={"events": None}) for item in files]
        return read_task_stimulus(files, self._stimulus_settings)

    def _data(self, index: int, keep_hz: Sequence[float]) -> NDArray[np.float64]:
        positions = self.cleaning.positions.get(self.plan.runs[index].name)
        data = read_samples(self._sensors, index, positions)
        self.notches(index, keep_hz).apply(data, self._recordings[index].info["sfreq"])
        return data


def _check_events(source: Path, events: Schedule, n_apertures: int, length_s: float) -> None:
    if (highest := events.aperture.max() + 1) > n_apertures:
        raise InputError(source, f"shows aperture {highest}, but there are only {n_apertures}.")
    # A recording that was stopped early loses a few events. More means another clock or unit.
    outside = (events.onset_s < 0) | (events.onset_s >= length_s)
    cause = (
        f"{outside.sum()} of {len(events)} events lie outside the recording's {length_s:g} s. "
        "Onsets must be seconds from the first stored sample."
    )
    if outside.mean() > 0.5:
        raise InputError(source, cause)
    if outside.any():
        logger.warning(f"{source}: {cause}")
