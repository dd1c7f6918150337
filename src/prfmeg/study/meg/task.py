"""One subject's MEG task: its sensors, its stimulus, and its runs one at a time."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.config.schema import Config
from prfmeg.config.stimuli import StimulusSettings
from prfmeg.errors import InputError, PrfmegError, reading
from prfmeg.stimulus.schedule import BLANK, Schedule
from prfmeg.stimulus.stimulus import Stimulus
from prfmeg.study.files.mne_warnings import mne_warnings
from prfmeg.study.meg.bad_spans import outside_bad_spans
from prfmeg.study.meg.made_elsewhere import fitted_sensors
from prfmeg.study.meg.processed_copy import cropped_s
from prfmeg.study.meg.recordings import open_recording
from prfmeg.study.meg.shared_sensors import TaskSensors
from prfmeg.study.meg.triggers import trigger_schedule
from prfmeg.study.plan import MegPlan
from prfmeg.study.stimuli.events import read_schedule
from prfmeg.study.stimuli.reader import read_task_stimulus

logger = logging.getLogger(__name__)

_MIXED_SAMPLES = 10_000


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
    """

    name: str
    path: Path
    data: NDArray[np.float64]
    sfreq: float
    schedule: Schedule


class MegTask:
    """Reads the runs of `plan` with the config's `meg` and `stimuli.<task>`."""

    def __init__(self, plan: MegPlan, config: Config) -> None:
        if plan.problems or not plan.fitted:
            raise PrfmegError("\n".join(plan.problems) or f"{plan.stem} has no MEG runs.")
        self.plan = plan
        self._settings = config.meg
        self._stimulus_settings = config.stimuli.get(plan.task, StimulusSettings())

    @cached_property
    def info(self) -> mne.Info:
        """The good MEG sensors that all runs share, in the order of the gain and prediction."""
        return self.sensors.info

    @cached_property
    def sensors(self) -> TaskSensors:
        """The opened data that are fitted: averages, epochs, or else the recordings."""
        return fitted_sensors(self.plan, self._settings.sensors)

    @property
    def lookups(self) -> list[NDArray]:
        """For each run, or with no runs each file, where its own apertures are in `stimulus`."""
        return self._stimulus_and_lookups[1]

    @property
    def stimulus(self) -> Stimulus:
        """The one stack of apertures of all runs."""
        return self._stimulus_and_lookups[0]

    @property
    def images(self) -> list[str]:
        """The `stim_file` of each aperture, or nothing if the events do not name images."""
        first, *others = (run.stimulus for run in self.plan.runs or self.plan.fitted)
        shared = all(not run.apertures and run.images == first.images for run in (first, *others))
        return list(first.images) if shared else []

    def runs(self) -> Iterator[Recording]:
        """Load one run at a time. Every run's events are checked before the first is loaded."""
        schedules = [self.schedule(index) for index in range(len(self.plan.runs))]
        for index, run in enumerate(self.plan.runs):
            raw = self._sensors.raws[index]
            events = outside_bad_spans(schedules[index], run, raw)
            if not len(events):
                raise InputError(
                    run.recording,
                    "every event overlaps a stretch that is marked as bad. Remove the marks, or "
                    "list the run under `exclude`.",
                )
            sfreq = float(raw.info["sfreq"])
            yield Recording(run.name, run.recording, self._data(index), sfreq, events)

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
            events = read_schedule(run.stimulus, self._stimulus_settings)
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
        return Schedule(
            events.onset_s + delay_s, events.duration_s, lookup[events.aperture], events.group
        )

    @cached_property
    def _recordings(self) -> list[mne.io.BaseRaw]:
        if self.plan.fitted is self.plan.runs:
            return self.sensors.raws
        return [open_recording(run) for run in self.plan.runs]

    @cached_property
    def _sensors(self) -> TaskSensors:
        if self.plan.fitted is self.plan.runs:
            return self.sensors
        return TaskSensors(self.plan.runs, self._settings.sensors)

    @cached_property
    def _stimulus_and_lookups(self) -> tuple[Stimulus, list[NDArray]]:
        files = [run.stimulus for run in self.plan.runs or self.plan.fitted]
        if self.plan.task in self._settings.triggers:
            files = [item.model_copy(update={"events": None}) for item in files]
        return read_task_stimulus(files, self._stimulus_settings)

    def _data(self, index: int) -> NDArray[np.float64]:
        path, channels = self.plan.runs[index].recording, self._sensors.channels
        with reading(path, "MEG recording"), mne_warnings(path):
            data = self._sensors.raws[index].get_data(channels)
        mixing = self._sensors.mixing(index)
        if mixing is not None:
            dead = ~np.isfinite(data).any(axis=1)
            if dead.any():
                raise InputError(
                    path,
                    f"{', '.join(np.array(channels)[dead])} hold no numbers, which would spread "
                    "to all sensors. Mark them as bad in channels.tsv or meg.sensors.bad.",
                )
            # In place and in pieces, so that a run is held once.
            for first in range(0, data.shape[1], _MIXED_SAMPLES):
                piece = data[:, first : first + _MIXED_SAMPLES]
                piece[:] = mixing @ piece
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
