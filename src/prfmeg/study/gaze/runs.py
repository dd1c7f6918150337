"""What a run's gaze does to its trials, its volumes and its apertures."""

import logging
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from prfmeg.config.gaze import GazeSettings
from prfmeg.errors import InputError, PrfmegError, concerning
from prfmeg.prf.run import Run
from prfmeg.stimulus.gaze import Gaze
from prfmeg.stimulus.retina import follow_gaze
from prfmeg.stimulus.schedule import BLANK, Schedule
from prfmeg.study.gaze.reader import read_eyes
from prfmeg.study.plan import StimulusFiles

logger = logging.getLogger(__name__)

_SUSPECT_OFFSET_DEG = 2.0
_LEAST_COVERED = 0.5
# What is seen within this time of a brief stimulus's onset shapes the response to it.
_SHORTEST_TRIAL_S = 0.1


def gaze_of(
    files: StimulusFiles, settings: GazeSettings, events: Schedule, delay_s: float = 0.0
) -> Gaze | None:
    """Return a run's gaze, `delay_s` later, or None if it has none or the config uses none."""
    if not files.gaze or not settings.is_on:
        return None
    path, gaze = files.gaze[0].table, read_eyes(files.gaze).shifted(delay_s)
    first_s, last_s = gaze.times_s[[0, -1]]
    covered = np.mean((events.onset_s >= first_s) & (events.onset_s <= last_s))
    cause = (
        f"lasts from {first_s:g} to {last_s:g} s of its run, which covers {covered:.0%} of the "
        "events. Check its StartTime and SamplingFrequency."
    )
    if covered < _LEAST_COVERED:
        raise InputError(path, cause)
    if covered < 0.9:
        logger.warning(f"{path}: {cause}")
    if settings.recentre:
        return gaze.centred()
    if np.hypot(*gaze.centre_deg) > _SUSPECT_OFFSET_DEG:
        logger.warning(
            "{}: the median gaze is at ({:.1f}, {:.1f}) degrees. If the subject did fixate, check "
            "ScreenOrigin and the Units, or set gaze.recentre.".format(path, *gaze.centre_deg)
        )
    return gaze


def fixated_events(
    events: Schedule, gaze: Gaze | None, settings: GazeSettings, name: str
) -> Schedule:
    """Leave out the stimuli of a MEG or EEG run during which the subject did not fixate."""
    if gaze is None or settings.max_deviation_deg is None:
        return events
    shown = events.aperture != BLANK
    lasting_s = np.maximum(events.duration_s, _SHORTEST_TRIAL_S)
    limits = settings.max_deviation_deg, settings.max_missing
    lapsed = gaze.off_fixation(events.onset_s, lasting_s, *limits) & shown
    if lapsed[shown].all():
        raise PrfmegError(
            "gaze is off fixation or missing in every trial. Check the file's ScreenOrigin and "
            "Units, set gaze.recentre, or list the run under `exclude`."
        )
    _tell(lapsed[shown], "trials", name)
    return events[~lapsed]


def with_gaze(run: Run, files: StimulusFiles, settings: GazeSettings, name: str) -> Run:
    """Censor the volumes of an fMRI run that follow a lapse, and move its apertures."""
    if (gaze := gaze_of(files, settings, run.stimulus.events(run.tr))) is None:
        return run
    if settings.max_deviation_deg is not None:
        limits = settings.max_deviation_deg, settings.max_missing, settings.bold_lag_s
        lapsed = gaze.spoilt_volumes(run.read_s, *limits)
        _tell(lapsed, "volumes", name)
        if lapsed.any():
            run = replace(run, censored=lapsed if run.censored is None else lapsed | run.censored)
    if not settings.move_apertures:
        return run
    with concerning(files.gaze[0].table):
        return replace(run, stimulus=follow_gaze(run.stimulus, gaze, run.tr))


def _tell(lapsed: NDArray[np.bool_], what: str, name: str) -> None:
    if lapsed.any():
        logger.warning(
            f"{name}: {lapsed.sum()} of {len(lapsed)} {what} are left out, as gaze was off "
            "fixation or not recorded."
        )
