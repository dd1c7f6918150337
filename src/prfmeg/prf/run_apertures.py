"""What a set of runs showed: the distinct apertures of them all, and each run's schedule."""

import logging
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.prf.hrf import Hrf
from prfmeg.prf.line import axis_of, on_same_screen
from prfmeg.prf.overlap import JointOverlap, Overlap
from prfmeg.prf.run import Run, reading_times
from prfmeg.stimulus.schedule import BLANK, Schedule
from prfmeg.stimulus.stimulus import Stimulus

logger = logging.getLogger(__name__)

_LONG_AGO_S = 1000.0
# A first frame counts as the resting screen if this much of it is in every frame.
_RESTING_SHARE = 0.9
_EVENTS_AT_ONCE = 2048


class Shown:
    """The apertures of several runs, each once.

    Attributes
    ----------
    stimuli
        A stack of distinct apertures for each size and resolution of screen. Usually there is one.
    overlap
        Overlaps with those stacks, one after another.
    schedules
        For each run, its events that are not blank, as indices into that order.
    has_resting_screen
        Whether a fixation mark is drawn into the frames of any run.
    """

    def __init__(self, runs: Sequence[Run]) -> None:
        axes = sorted({axis_of(run.stimulus) for run in runs})
        if len(axes) > 1:
            raise PrfmegError(f"All runs must be in one space; got {' and '.join(axes)}.")
        by_screen: dict[tuple[bytes, bytes], list[int]] = {}
        for i, run in enumerate(runs):
            screen = run.stimulus.x_deg.tobytes(), run.stimulus.y_deg.tobytes()
            by_screen.setdefault(screen, []).append(i)
        self.stimuli: list[Stimulus] = []
        self.n_apertures = 0
        schedules: dict[int, Schedule] = {}
        for members in by_screen.values():
            stack = _Stack(self.n_apertures)
            for i in members:
                _check_length(runs[i], f"run {i + 1}" if len(runs) > 1 else "the run")
                events = with_resting_screen(runs[i].stimulus, runs[i].tr)
                schedules[i] = stack.add(runs[i].stimulus, events)
            if stack.apertures:
                self.stimuli.append(on_same_screen(runs[members[0]].stimulus, stack.apertures))
                self.n_apertures += len(stack.apertures)
        if not self.stimuli:
            raise PrfmegError("The stimulus is blank throughout, so no pRF can be fitted.")
        self.schedules = [schedules[i] for i in range(len(runs))]
        self.has_resting_screen = any((s.onset_s <= -_LONG_AGO_S).any() for s in self.schedules)
        single = len(self.stimuli) == 1
        self.overlap = Overlap(self.stimuli[0]) if single else JointOverlap(self.stimuli)


class _Stack:
    """Collects apertures, and numbers the distinct ones from `first`."""

    def __init__(self, first: int) -> None:
        self.first = first
        self.apertures: list[NDArray[np.float32]] = []
        self._by_content: dict[bytes, int] = {}

    def add(self, stimulus: Stimulus, events: Schedule) -> Schedule:
        index = np.full(len(stimulus.apertures) + 1, BLANK)
        for frame in np.setdiff1d(events.aperture, BLANK):
            aperture = stimulus.apertures[frame]
            if aperture.any():
                place = self._by_content.setdefault(aperture.tobytes(), len(self.apertures))
                if place == len(self.apertures):
                    self.apertures.append(aperture)
                index[frame] = self.first + place
        renumbered = Schedule(events.onset_s, events.duration_s, index[events.aperture])
        return renumbered[renumbered.aperture != BLANK]


def with_resting_screen(stimulus: Stimulus, tr: float) -> Schedule:
    """Return the events. A first frame that stays throughout was there before the run too.

    That is a blank with the fixation mark drawn in, which would otherwise seem to flash on.
    """
    events = stimulus.events(tr)
    if not len(events) or (events.aperture == BLANK).any():
        return events
    first = events.onset_s.argmin()
    frames = np.unique(events.aperture)
    opening = stimulus.apertures[events.aperture[first]]
    lit = opening > 0
    constant = np.min([stimulus.apertures[frame][lit] for frame in frames], axis=0)
    if events.onset_s[first] > 0 or not constant.sum() > _RESTING_SHARE * opening.sum():
        return events
    earlier = _LONG_AGO_S * (np.arange(len(events)) == first)
    return Schedule(events.onset_s - earlier, events.duration_s + earlier, events.aperture)


def volume_matrix(
    events: Schedule,
    n_apertures: int,
    hrf: Hrf | None,
    tr: float,
    n_volumes: int,
    start_time_s: float | None = None,
    onsets_s: NDArray | None = None,
) -> NDArray[np.float64]:
    """Return (volume, aperture): the signal when each aperture alone gives a response of 1.

    Volume k is read at `k * tr + start_time_s`, or else in its middle. With no HRF a volume is the
    mean over its own duration. `onsets_s` stand for `k * tr` if the volumes are unevenly spaced.
    """
    events = events[events.aperture != BLANK]
    if hrf is None:
        hrf, start_time_s = Hrf(np.ones(1), tr), None
    read_s = reading_times(tr, n_volumes, start_time_s, onsets_s)
    # An event reaches only the volumes that are read before the HRF has passed.
    first = np.searchsorted(read_s, events.onset_s - hrf.step_s)
    last_s = events.onset_s + events.duration_s + len(hrf.samples) * hrf.step_s
    counts = np.searchsorted(read_s, last_s) - first
    matrix = np.zeros((n_volumes, n_apertures))
    for start in range(0, len(events), _EVENTS_AT_ONCE):
        count = counts[start : start + _EVENTS_AT_ONCE]
        event = start + np.repeat(np.arange(len(count)), count)
        volume = first[event] + np.arange(len(event)) - np.repeat(count.cumsum() - count, count)
        lag_s = read_s[volume] - events.onset_s[event]
        boxcars = hrf.step_response(lag_s) - hrf.step_response(lag_s - events.duration_s[event])
        np.add.at(matrix.reshape(-1), volume * n_apertures + events.aperture[event], boxcars)
    return matrix


def _check_length(run: Run, name: str) -> None:
    stimulus, n_volumes = run.stimulus, run.data.shape[1]
    events, run_s = stimulus.events(run.tr), run.duration_s
    lasts = f"{name} has {n_volumes} volumes of {run.tr:g} s ({run_s:g} s)"
    is_stack = stimulus.schedule is None or stimulus.frame_duration_s is not None
    if is_stack and run.volume_onsets_s is None:
        if abs(events.end_s - run_s) > 0.9 * run.tr:
            n_frames = len(stimulus.apertures)
            raise PrfmegError(
                f"The stimulus has {n_frames} frames of {events.end_s / n_frames:g} s "
                f"({events.end_s:g} s), but {lasts}. Their lengths must match: check "
                "frame_duration_s, the TR, and that the data are (unit, volume)."
            )
        return
    last_onset_s = events.onset_s[events.aperture != BLANK].max(initial=0)
    if last_onset_s > run_s + run.tr:
        raise PrfmegError(
            f"The stimulus has events until {last_onset_s:g} s, but {lasts}. "
            "Their lengths must match: check the events and the TR."
        )
    if events.end_s < 0.75 * run_s - 30:
        logger.warning("The events end at %g s, but %s. The rest is blank.", events.end_s, lasts)
