"""The timing of a BOLD run, and whether its stimulus has the same length."""

import logging
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from prfmeg.config.mri import BoldSettings
from prfmeg.config.stimuli import StimulusSettings
from prfmeg.errors import InputError
from prfmeg.stimulus.schedule import BLANK, Schedule
from prfmeg.stimulus.settings import how_to_set
from prfmeg.stimulus.stimulus import Stimulus
from prfmeg.study.plan import BoldRun
from prfmeg.study.stimuli.reader import stack_source, with_schedule

logger = logging.getLogger(__name__)

_PLAUSIBLE_TR_S = (0.02, 30.0)


def repetition_time(run: BoldRun, header_tr_s: float | None, settings: BoldSettings) -> float:
    """Return the TR from the sidecars, or else the config, or else the file's header."""
    tr_s = run.tr_s or settings.tr_s or header_tr_s
    advice = "Add RepetitionTime to its sidecar, or `bold: {tr_s: ...}` to the config, in seconds."
    if tr_s is None:
        raise InputError(run.data[0], f"has no repetition time. {advice}")
    if not _PLAUSIBLE_TR_S[0] <= tr_s <= _PLAUSIBLE_TR_S[1]:
        raise InputError(run.data[0], f"cannot have a repetition time of {tr_s:g} s. {advice}")
    if run.tr_s and settings.tr_s and abs(run.tr_s - settings.tr_s) > 1e-3:
        raise InputError(
            run.data[0],
            f"has a RepetitionTime of {run.tr_s:g} s, but bold.tr_s is {settings.tr_s:g}. "
            "Correct the sidecar, or remove the setting.",
        )
    if not (run.tr_s or settings.tr_s):
        logger.warning(f"{run.name}: the TR of {tr_s:g} s comes from the file's header. {advice}")
    return tr_s


def start_time(run: BoldRun, tr_s: float, settings: BoldSettings) -> float | None:
    """Return when in a volume it is read; None is the middle."""
    start_s = settings.start_time_s if run.start_time_s is None else run.start_time_s
    if start_s is not None and not 0 <= start_s <= tr_s:
        raise InputError(
            run.data[0], f"a StartTime of {start_s:g} s is not within the TR of {tr_s:g} s."
        )
    return run.acquisition_middle_s if start_s is None else start_s


def volume_onsets(run: BoldRun, n_volumes: int) -> NDArray[np.float64] | None:
    """Return when each volume starts, or None if they are evenly spaced."""
    if not run.volume_onsets_s:
        return None
    if len(run.volume_onsets_s) != n_volumes:
        raise InputError(
            run.data[0],
            f"has {n_volumes} volumes, but its VolumeTiming lists {len(run.volume_onsets_s)}.",
        )
    onsets_s = np.array(run.volume_onsets_s)
    is_even = np.allclose(onsets_s, np.arange(n_volumes) * (run.tr_s or 0), rtol=0, atol=2e-3)
    return None if is_even else onsets_s


def timed_to_run(
    stimulus: Stimulus,
    run: BoldRun,
    n_volumes: int,
    tr_s: float,
    settings: StimulusSettings,
    dummy_volumes: int = 0,
) -> Stimulus:
    """Return the stimulus with time 0 at the run's first volume, or refuse a mismatch."""
    onsets_s = volume_onsets(run, n_volumes)
    run_s = n_volumes * tr_s if onsets_s is None else onsets_s[-1] + tr_s
    lasts = f"{run.data[0]} has {n_volumes} volumes of {tr_s:g} s ({run_s:g} s)"
    events = stimulus.events(tr_s)
    slack_s = tr_s if onsets_s is None else float(np.diff(onsets_s).max())
    if run.stimulus.events and stimulus.schedule is not None and not stimulus.frame_duration_s:
        _check_events(events, run_s + slack_s - tr_s, tr_s, run.stimulus.events, lasts)
        if onsets_s is None:
            return stimulus
        return with_schedule(stimulus, events[events.onset_s < run_s])
    if onsets_s is not None and stimulus.schedule is None:
        raise InputError(
            run.data[0],
            "has unevenly spaced volumes (VolumeTiming), so its frames cannot be one a volume. "
            "Give the task's frame_duration_s, or events that name the apertures.",
        )
    if settings.stack_onset_s is not None:
        events = events.shifted(settings.stack_onset_s)
        return with_schedule(stimulus, events[events.onset_s < run_s])
    # A stack with its own times, or a scan with pauses, may end within the last pause.
    has_own_times = stimulus.schedule is not None and not stimulus.frame_duration_s
    if (onsets_s is not None or has_own_times) and abs(events.end_s - run_s) < slack_s - tr_s / 2:
        return with_schedule(stimulus, events[events.onset_s < run_s])
    n_frames, frame_s = len(events), float(np.median(events.duration_s))
    for skipped in (0, dummy_volumes):
        if abs(events.end_s - (n_volumes - skipped) * tr_s) < min(frame_s, tr_s) / 2:
            return with_schedule(stimulus, events.shifted(skipped * tr_s)) if skipped else stimulus
    raise InputError(
        stack_source(run.stimulus),
        f"has {n_frames} frames of {frame_s:g} s ({events.end_s:g} s), but {lasts}. "
        + _remedy(stimulus, n_volumes, tr_s),
    )


def _remedy(stimulus: Stimulus, n_volumes: int, tr_s: float) -> str:
    n_frames, _, n_columns = stimulus.apertures.shape
    filling_s = float(f"{n_volumes * tr_s / n_frames:.9g}")
    if_filling = f"If the frames fill the run: {how_to_set('frame_duration_s', filling_s)}"
    if stimulus.schedule is not None and not stimulus.frame_duration_s:
        return "If its sequence starts later or ends earlier than the scan, set stack_onset_s."
    if n_frames % n_volumes == 0 or n_volumes % n_frames == 0:
        return if_filling
    if n_columns == n_volumes:
        return f"If the last axis is time: {how_to_set('time_axis', 'last')}"
    return (
        "Their lengths must match. If the stack starts later or ends earlier than the scan, set "
        f"bold.dummy_volumes or the task's stack_onset_s. {if_filling}"
    )


def _check_events(events: Schedule, run_s: float, tr_s: float, path: Path, lasts: str) -> None:
    """Events may end early, since the screen is then blank, but may not outlast the scan."""
    shown = events[events.aperture != BLANK]
    if not shown.duration_s.all():
        raise InputError(
            path,
            "has events of no duration, which evoke no BOLD response. Give their durations, or "
            "frame_duration_s for the task.",
        )
    if shown.onset_s.max() > run_s - tr_s / 100 or shown.end_s > run_s + tr_s:
        raise InputError(
            path,
            f"shows apertures until {shown.end_s:g} s, but {lasts}. Check the TR and that onsets "
            "are in seconds; if the scan was stopped early, remove the later events.",
        )
    if events.end_s > run_s + tr_s / 2:
        logger.warning(
            f"{path}: the events last {events.end_s:g} s, but {lasts}. If volumes were removed "
            "from its start, the onsets must be moved with them."
        )
