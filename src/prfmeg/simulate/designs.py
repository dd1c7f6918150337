"""The apertures of each task, and the events of its runs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import InputError
from prfmeg.simulate.tasks import BarsSpec, FlashSpec, FlickerSpec, MegTaskSpec
from prfmeg.stimulus.canvas import Canvas
from prfmeg.stimulus.schedule import BLANK, Schedule
from prfmeg.study.stimuli.apertures import read_stimulus

MARGIN_S = 2.0
"""Recording time before the first event and after the last."""

# The shapes of Eickhoff et al. 2025, as fractions of their field's radius.
_NEAR, _FAR, _SMALL = 1.82 / 5.34, 3.06 / 5.34, 1.25 / 5.34
GREY_LEVELS = 255
"""Graded apertures are rounded to these steps, so that an image holds them exactly."""


@dataclass(frozen=True)
class ApertureSet:
    """Apertures (aperture, row, column), and the stimulus group of each."""

    canvas: Canvas
    apertures: NDArray
    groups: tuple[str, ...]

    @property
    def stack(self) -> NDArray:
        """The apertures as they are saved: whole numbers, unless they are graded."""
        whole = self.apertures.astype(np.uint8)
        return whole if np.array_equal(whole, self.apertures) else self.apertures


@dataclass(frozen=True)
class _Screen(Canvas):
    """A canvas of `n_pixels` rows that need not be square."""

    n_columns: int

    @property
    def grid(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        steps = np.arange(self.n_columns) - (self.n_columns - 1) / 2
        return steps[None, :] * 2 * self.radius_deg / self.n_pixels, super().grid[1]


def own_design(path: Path, radius_deg: float) -> ApertureSet:
    """Return every frame of a file, in its stored order."""
    frames = np.round(read_stimulus(path, radius_deg).apertures * GREY_LEVELS) / GREY_LEVELS
    if not frames.any():
        raise InputError(path, "every aperture is empty.")
    return ApertureSet(_Screen(radius_deg, *frames.shape[1:]), frames, ("shape",) * len(frames))


def bars_design(task: BarsSpec) -> ApertureSet:
    """Return one frame for each volume of a run."""
    if task.apertures:
        return own_design(task.apertures, task.radius_deg)
    canvas = Canvas(task.radius_deg, task.n_pixels)
    blank = np.zeros_like(canvas.field)
    frames = [blank] * task.rest_volumes
    for sweep, direction in enumerate(task.directions_deg):
        frames += list(canvas.bar_sweep(direction, task.steps, task.bar_width_deg))
        frames += [blank] * (task.blank_volumes if sweep % 2 == 0 else 0)
    frames += [blank] * task.rest_volumes
    return ApertureSet(canvas, np.stack(frames), ("bar",) * len(frames))


def meg_design(task: MegTaskSpec) -> ApertureSet:
    """Return the shapes that a MEG task shows."""
    if task.apertures:
        return own_design(task.apertures, task.radius_deg)
    canvas = Canvas(task.radius_deg, task.n_pixels)
    if isinstance(task, FlickerSpec):
        sweeps = [canvas.bar_sweep(d, task.steps, task.bar_width_deg) for d in task.directions_deg]
        bars, circles = list(np.concatenate(sweeps)), []
    else:
        near, far, small = task.radius_deg * np.array([_NEAR, _FAR, _SMALL])
        bars = [
            canvas.bar(direction, offset, task.bar_width_deg)
            for direction in (0, 90)
            for offset in (-far, -near, 0, near, far)
        ]
        circles = [
            canvas.disc(eccentricity * np.cos(angle), eccentricity * np.sin(angle), diameter)
            for eccentricity, diameter in ((near, small), (far, far))
            for angle in np.radians([45, 135, 225, 315])
        ]
    groups = ("bar",) * len(bars) + ("circle",) * len(circles)
    return ApertureSet(canvas, np.stack(bars + circles), groups)


def meg_events(task: MegTaskSpec, design: ApertureSet, rng: np.random.Generator) -> Schedule:
    """Return the events of one run, with onsets on samples. `group` is the trial type."""
    if isinstance(task, FlickerSpec):
        pause = ["blink"] * task.blink_epochs + ["blank"] * task.blank_epochs
        starts = range(0, len(design.groups), task.steps)
        sweeps = (pause + list(design.groups[start : start + task.steps]) for start in starts)
        types = np.concatenate([*sweeps, np.array(pause, str)])
        is_shown = np.isin(types, design.groups)
        aperture = np.where(is_shown, np.cumsum(is_shown) - 1, BLANK)
        duration_s, intervals_s = task.epoch_s, np.full(len(types), task.epoch_s)
    else:
        assert isinstance(task, FlashSpec)
        shapes = np.repeat(np.arange(len(design.apertures)), task.repeats)
        aperture = rng.permutation(np.r_[shapes, np.full(task.blank_trials, BLANK)])
        types = np.array([*design.groups, "blank"])[aperture]
        duration_s = task.duration_s
        intervals_s = task.interval_s + rng.uniform(0, task.jitter_s, len(types))
    onset_s = MARGIN_S + np.cumsum(intervals_s) - intervals_s
    return Schedule(np.round(onset_s * task.sfreq_hz) / task.sfreq_hz, duration_s, aperture, types)
