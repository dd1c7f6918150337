"""From a run's schedule to its windows, and from their means to one response a position."""

import logging
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.ephys.filters import Array
from prfmeg.ephys.settings import SignalSettings
from prfmeg.ephys.signals import Windows
from prfmeg.errors import PrfmegError
from prfmeg.stimulus.schedule import BLANK, Schedule

logger = logging.getLogger(__name__)

BASELINE = -2
"""In place of a position, marks a window before the stimulus."""
# Time for the response to the last stimulus to end.
_RECOVERY_S = 0.25
_TOLERANCE_S = 0.02
_LEAST_REPEATED = 0.8


@dataclass(frozen=True)
class TrialWindows:
    """The windows of a run. `position` is a frame of the stack, `BLANK` or `BASELINE`."""

    windows: Windows
    position: NDArray[np.intp]
    n_left_out: int


def plan_trials(
    schedule: Schedule, is_lit: NDArray[np.bool_], rejected_s: Array, settings: SignalSettings
) -> TrialWindows:
    """Return a response window for each event, and a baseline window after each pause.

    Parameters
    ----------
    is_lit : (frame,)
        Whether each frame of the stack shows anything.
    rejected_s : (stretch, 2)
        Start and end of the stretches to leave out.
    """
    delay_s, end_s = settings.response_window_s
    onset_s, lit = schedule.onset_s, np.r_[is_lit, False][schedule.aperture]
    later_s = np.r_[onset_s[lit], np.inf]
    next_s = later_s[np.searchsorted(later_s, onset_s, side="right")]
    # From `delay_s` after the next onset on, the response belongs to the next position.
    stop_s = np.minimum(onset_s + end_s, next_s + max(delay_s, 0))
    if (onset_s + end_s - stop_s)[lit].max(initial=0) > _TOLERANCE_S:
        logger.warning(
            f"Positions follow each other after as little as {(next_s - onset_s)[lit].min():.3g} "
            "s, so response windows are cut short. Set ephys.response_window_s to fit."
        )
    rest_s = _ends_of_pauses(onset_s[lit], (onset_s + schedule.duration_s)[lit], settings)
    middle_s = np.r_[onset_s + schedule.duration_s / 2, rest_s - settings.baseline_s / 2]
    kept = ~is_rejected(middle_s, rejected_s)
    position = np.r_[schedule.aperture, np.full(len(rest_s), BASELINE)][kept]
    windows = Windows(
        np.r_[onset_s + delay_s, rest_s - settings.baseline_s][kept],
        np.r_[stop_s, rest_s][kept],
        (position == BASELINE) | settings.confine_tapers,
    )
    return TrialWindows(windows, position, int((~kept[: len(schedule)]).sum()))


def is_rejected(time_s: Array, rejected_s: Array) -> NDArray[np.bool_]:
    """Tell which times lie in any of the stretches (stretch, 2)."""
    inside = (time_s[:, None] >= rejected_s[:, 0]) & (time_s[:, None] <= rejected_s[:, 1])
    return inside.sum(axis=1) > 0


def _ends_of_pauses(onset_s: Array, offset_s: Array, settings: SignalSettings) -> Array:
    before_s = np.maximum.accumulate(np.r_[-_RECOVERY_S, offset_s])[:-1]
    return onset_s[onset_s - before_s >= settings.baseline_s + _RECOVERY_S - 1e-6]


def check_covered(windows: Windows, duration_s: float) -> None:
    """Refuse windows that the recording does not hold, as its file is cut or not the right one."""
    if (last_s := windows.stop_s.max(initial=0)) > duration_s + _TOLERANCE_S:
        raise PrfmegError(
            f"ends after {duration_s:.6g} s, but its events need it until {last_s:.6g} s. The file "
            "is truncated, or the events belong to another run."
        )
    if (first_s := windows.start_s.min(initial=0)) < -_TOLERANCE_S:
        raise PrfmegError(f"starts {-first_s:.3g} s too late for its first event or baseline.")


def position_means(means: Array, position: NDArray[np.intp], n_frames: int) -> tuple[Array, Array]:
    """Average (channel, window) by position, and subtract the baseline.

    Returns (channel, frame + 1), with the blank last and NaN for what was not shown, and the
    baseline (channel,). A run with no pause takes its blanks as baseline, or else has none (NaN).
    """
    is_baseline = position == BASELINE
    resting = is_baseline if is_baseline.any() else position == BLANK
    baseline = means[:, resting].mean(axis=1) if resting.any() else np.full(len(means), np.nan)
    column = np.where(position < 0, n_frames, position)
    sums = np.zeros((n_frames + 1, len(means)))
    np.add.at(sums, column, means.T)
    counts = np.bincount(column, minlength=n_frames + 1)
    responses = sums.T / np.where(counts, counts, np.nan)
    return responses - np.nan_to_num(baseline)[:, None], baseline


def halves(
    position: NDArray[np.intp],
    aperture_of: NDArray[np.intp],
    least_repeated: float = _LEAST_REPEATED,
) -> list[NDArray[np.bool_]]:
    """Split a run's windows into odd and even showings, if this share of its apertures repeats.

    `aperture_of` numbers the distinct aperture of each frame. Otherwise the run stays whole.
    """
    shown = np.where(position < 0, position, aperture_of[position.clip(min=0)])
    order = np.argsort(shown, kind="stable")
    showing = np.empty(len(shown), dtype=np.intp)
    showing[order] = np.arange(len(shown)) - np.searchsorted(shown[order], shown[order])
    lit = shown >= 0
    if not lit.any() or (showing[lit] == 1).sum() < least_repeated * (showing[lit] == 0).sum():
        return [np.ones(len(shown), dtype=bool)]
    if (position == BASELINE).sum() == 1:
        return [(showing % 2 == half) | (position == BASELINE) for half in (0, 1)]
    return [showing % 2 == half for half in (0, 1)]
