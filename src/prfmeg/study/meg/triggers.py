"""A run's events from its trigger channel, or from the markers of an EEG file."""

import logging
import re
from pathlib import Path

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.config.meg import TriggerSettings
from prfmeg.errors import PrfmegError, check_choice
from prfmeg.stimulus.schedule import BLANK, Schedule
from prfmeg.study.files.mne_warnings import mne_warnings
from prfmeg.study.meg.trigger_pulses import find_pulses

logger = logging.getLogger(__name__)

# Of the usual time between trials, and less than a screen takes to show a frame.
_CLOSE_SHARE, _CLOSE_S = 0.2, 0.008
_USUAL_CHANNELS = ("STI101", "STI 014", "UPPT001")
_MARKER = re.compile(r"(?:Stimulus/)?(?:S *)?(\d{1,9})")


def trigger_schedule(raw: mne.io.BaseRaw, settings: TriggerSettings, n_apertures: int) -> Schedule:
    """Return an event for each trigger, in seconds from the first sample."""
    onset_s, code = _markers(raw)
    source, channel = raw.filenames[0] or Path("The recording"), "its list of markers"
    if settings.channel or "stim" in raw.get_channel_types() or not len(code):
        channel = _channel(raw, settings.channel)
        with mne_warnings(source):
            codes = _codes(raw.get_data([channel])[0], settings)
        stimuli = {*(settings.apertures or range(1, n_apertures + 1)), *settings.blank}
        stimuli -= set(settings.ignore)
        sample, code = find_pulses(codes, raw.info["sfreq"], stimuli, settings.ignore)
        onset_s = sample / raw.info["sfreq"]
    elif settings.mask is not None:
        onset_s, code = onset_s[code & settings.mask > 0], code[code & settings.mask > 0]
        code &= settings.mask
    wanted = ~np.isin(code, settings.ignore)
    apertures, groups = decode(code[wanted], settings, n_apertures, channel)
    if not wanted.any():
        raise PrfmegError(f"has no events: {channel} holds no trigger of a stimulus.")
    onset_s, code = onset_s[wanted], code[wanted]
    _warn_of_close_onsets(onset_s, f"{source}, {channel}")
    if settings.duration_s is None and len(code) < 2:
        raise PrfmegError("has one trigger only: give duration_s in this task's meg.triggers.")
    return Schedule(onset_s, settings.duration_s or np.median(np.diff(onset_s)), apertures, groups)


def decode(
    codes: NDArray, settings: TriggerSettings, n_apertures: int, source: str
) -> tuple[list[int], list[str]]:
    """Return the aperture, from 0 or `BLANK`, and the group of each code that `source` holds."""
    shown = settings.apertures or {number: number for number in range(1, n_apertures + 1)}
    aperture_of = {code: number - 1 for code, number in shown.items()}
    aperture_of |= dict.fromkeys(settings.blank, BLANK)
    if unknown := sorted(set(codes.tolist()) - set(aperture_of)):
        raise PrfmegError(
            f"{source} has codes that name none of the {n_apertures} apertures: "
            f"{', '.join(map(str, unknown[:20]))}. In this task's meg.triggers, list them under "
            "apertures, blank or ignore, or set mask or inverted."
        )
    apertures = [aperture_of[code] for code in codes]
    if (highest := max(apertures, default=0) + 1) > n_apertures:
        raise PrfmegError(f"shows aperture {highest}, but there are only {n_apertures}.")
    group_of = {code: name for name, members in settings.groups.items() for code in members}
    return apertures, [group_of.get(code, "") for code in codes]


def _markers(raw: mne.io.BaseRaw) -> tuple[NDArray, NDArray]:
    """Return the onsets and codes of an EEG format that keeps its triggers as a list."""
    found = [_MARKER.fullmatch(text.strip()) for text in raw.annotations.description]
    onset_s = raw.annotations.onset[[bool(match) for match in found]] - raw.first_time
    return onset_s, np.array([int(match[1]) for match in found if match], dtype=np.int64)


def _channel(raw: mne.io.BaseRaw, wanted: str | None) -> str:
    if wanted in raw.ch_names:
        return str(wanted)
    triggers = [raw.ch_names[i] for i in mne.pick_types(raw.info, stim=True, exclude=())]
    if not triggers:
        raise PrfmegError(f"has no trigger channel{f' {wanted!r}' if wanted else ''}.")
    usual = [name for name in _USUAL_CHANNELS if name in triggers]
    channel = wanted or (triggers[0] if len(triggers) == 1 else next(iter(usual), None))
    check_choice("The channel in meg.triggers", channel, triggers)
    return str(channel)


def _codes(trace: NDArray[np.float64], settings: TriggerSettings) -> NDArray[np.int64]:
    if not np.allclose(trace, np.rint(trace), atol=1e-3):
        raise PrfmegError("the trigger channel holds no whole-number codes: is it analogue?")
    codes = np.rint(trace).astype(np.int64)
    if settings.inverted:
        codes ^= np.bitwise_or.reduce(codes)
    if settings.mask is not None:
        codes &= settings.mask
    return codes


def _warn_of_close_onsets(onset_s: NDArray, source: str) -> None:
    gaps_s = np.diff(onset_s)
    if not len(gaps_s):
        return
    usual_s = np.quantile(gaps_s, 0.75)
    close = np.flatnonzero(gaps_s < max(_CLOSE_SHARE * usual_s, _CLOSE_S))
    if len(close):
        logger.warning(
            f"{source}: {len(close)} of {len(onset_s)} triggers follow another implausibly soon, "
            f"first at {onset_s[close[0] + 1]:.3f} s after {1000 * gaps_s[close[0]]:.0f} ms, where "
            f"{1000 * usual_s:.0f} ms is usual. If they are no trials, set mask or ignore in this "
            "task's meg.triggers."
        )
