"""The stimulus of each run: its stack of apertures and its schedule."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from prfmeg.config.stimuli import StimulusSettings
from prfmeg.errors import InputError, PrfmegError
from prfmeg.prf.line import LineStimulus
from prfmeg.stimulus.drawing import draw
from prfmeg.stimulus.schedule import Schedule
from prfmeg.stimulus.stimulus import Stimulus
from prfmeg.study.plan import StimulusFiles
from prfmeg.study.stimuli.apertures import Stack, read_image_stack, read_stack
from prfmeg.study.stimuli.events import read_schedule
from prfmeg.study.stimuli.features import read_line_stimuli


class StimulusReader:
    """Reads the stimuli of one task's runs. Runs that share a stack share it in memory too."""

    def __init__(self, settings: StimulusSettings) -> None:
        self.settings = settings
        self._stacks: dict[tuple, Stack] = {}

    @property
    def radius_deg(self) -> float:
        """The distance from fixation to the top edge of the apertures."""
        if self.settings.half_height_deg is None:
            raise PrfmegError(
                "The stimulus has no size. Add `radius_deg`, or `screen_height_cm` and "
                "`screen_distance_cm`, to the task under `stimuli:`."
            )
        return self.settings.half_height_deg

    def stack(self, files: StimulusFiles, run_name: str = "") -> Stack:
        """Return a run's apertures. {run} in `variable` comes from its name or its events file."""
        entity = re.search(r"_run-(\d+)", run_name or (files.events.name if files.events else ""))
        run = entity[1] if entity and "{run}" in (self.settings.variable or "") else None
        key = (files.apertures, tuple(files.images.values()), run)
        if key not in self._stacks:
            self._stacks[key] = self._read_stack(files, run)
        return self._stacks[key]

    def read(self, files: StimulusFiles, run_name: str = "") -> Stimulus:
        """Return a run's stimulus. With no events that name apertures, the stack plays in order."""
        if self.settings.feature:
            return read_line_stimuli([files], self.settings)[0]
        stack, schedule = self.stack(files, run_name), read_schedule(files, self.settings)
        if schedule is None:
            return stack.play(self.radius_deg, self.settings.frame_duration_s)
        _check_indices(schedule, len(stack.apertures), files)
        return Stimulus(stack.apertures, self.radius_deg, schedule=schedule)

    def _read_stack(self, files: StimulusFiles, run: str | None) -> Stack:
        if files.apertures is not None:
            return read_stack(files.apertures, self.settings, run)
        if files.images:
            return read_image_stack(list(files.images.values()), self.settings)
        if self.settings.draw:
            return Stack(draw(self.settings.draw, self.radius_deg))
        cause = "Add `apertures` or `draw` to the task under `stimuli:`"
        if files.events is None:
            raise PrfmegError(f"The run has no stimulus. {cause}.")
        raise InputError(files.events, f"names no images in a stim_file column. {cause}.")


def read_task_stimulus(
    files: Sequence[StimulusFiles], settings: StimulusSettings
) -> tuple[Stimulus, list[NDArray[np.intp]]]:
    """Return one stack for all runs, and for each run where its own apertures are in it.

    The first run's stack comes first and unchanged; later runs add the apertures that it lacks.
    """
    reader = StimulusReader(settings)
    stacks = [reader.stack(run).apertures for run in files]
    frames = list(stacks[0])
    places = {frame.tobytes(): place for place, frame in reversed(list(enumerate(frames)))}
    lookups = []
    for run, stack in zip(files, stacks, strict=True):
        if stack.shape[1:] != stacks[0].shape[1:]:
            raise InputError(
                stack_source(run),
                f"has frames of {stack.shape[1:]} pixels, but {stack_source(files[0])} has "
                f"{stacks[0].shape[1:]}. The runs of a task need one size.",
            )
        lookup = np.arange(len(stack))
        if not np.array_equal(stack, stacks[0]):
            for number, frame in enumerate(stack):
                lookup[number] = places.setdefault(frame.tobytes(), len(frames))
                if lookup[number] == len(frames):
                    frames.append(frame)
        lookups.append(lookup)
    apertures = stacks[0] if len(frames) == len(stacks[0]) else np.array(frames)
    return Stimulus(apertures, reader.radius_deg), lookups


def with_schedule(stimulus: Stimulus, schedule: Schedule) -> Stimulus:
    """Return the same apertures on the same screen or feature axis, timed by `schedule`."""
    if isinstance(stimulus, LineStimulus):
        strengths = stimulus.apertures[:, 0]
        return LineStimulus(strengths, stimulus.values, stimulus.scale, schedule=schedule)
    return Stimulus(stimulus.apertures, stimulus.radius_deg, schedule=schedule)


def stack_source(files: StimulusFiles) -> Path | str:
    """Name where a run's apertures come from, for messages."""
    first_image = next(iter(files.images.values()), None)
    return files.apertures or (first_image.parent if first_image else "`draw` in the config")


def _check_indices(schedule: Schedule, n_frames: int, files: StimulusFiles) -> None:
    if files.events and schedule.aperture.max() >= n_frames:
        raise InputError(
            files.events,
            f"stim_file_index reaches {schedule.aperture.max() + 1}, but {stack_source(files)} "
            f"has only {n_frames} frames.",
        )
