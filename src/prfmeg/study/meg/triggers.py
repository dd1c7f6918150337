"""A run's events from its trigger channel, or from the markers of an EEG file."""

import re

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.config.meg import TriggerSettings
from prfmeg.errors import PrfmegError, check_choice
from prfmeg.stimulus.schedule import BLANK, Schedule

_USUAL_CHANNELS = ("STI101", "STI 014", "UPPT001")
_MARKER = re.compile(r"(?:Stimulus/)?(?:S *)?(\d{1,9})")


def trigger_schedule(raw: mne.io.BaseRaw, settings: TriggerSettings, n_apertures: int) -> Schedule:
    """Return an event for each trigger, in seconds from the first sample."""
    onset_s, code = _markers(raw)
    channel = "its list of markers"
    if settings.channel or "stim" in raw.get_channel_types() or not len(code):
        channel = _channel(raw, settings.channel)
        sample, code = _onsets(raw.get_data([channel], verbose="error")[0], settings)
        onset_s = sample / raw.info["sfreq"]
    elif settings.mask is not None:
        onset_s, code = onset_s[code & settings.mask > 0], code[code & settings.mask > 0]
        code &= settings.mask
    wanted = ~np.isin(code, settings.ignore)
    apertures, groups = decode(code[wanted], settings, n_apertures, channel)
    if not wanted.any():
        raise PrfmegError(f"has no events: {channel} holds no trigger of a stimulus.")
    onset_s, code = onset_s[wanted], code[wanted]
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


def _onsets(trace: NDArray[np.float64], settings: TriggerSettings) -> tuple[NDArray, NDArray]:
    """Return the first sample and the code of each pulse."""
    if not np.allclose(trace, np.rint(trace), atol=1e-3):
        raise PrfmegError("the trigger channel holds no whole-number codes: is it analogue?")
    codes = np.rint(trace).astype(np.int64)
    if settings.inverted:
        codes ^= np.bitwise_or.reduce(codes)
    if settings.mask is not None:
        codes &= settings.mask
    start = np.flatnonzero(np.diff(codes, prepend=codes[0] - 1))
    code, length = codes[start], np.diff(start, append=len(codes))
    # The lines of one code do not switch at the same instant. That leaves a single sample of
    # another code beside a pulse, which must not count as an event of its own.
    longer = (code != 0) & (length > 1)
    leads = (length == 1) & (code != 0) & np.append(longer[1:], False)
    trails = (length == 1) & np.append(False, longer[:-1])
    start[np.flatnonzero(leads) + 1] -= 1
    is_pulse = (code != 0) & ~leads & ~trails
    # A code that is there from the first sample began at an unknown time.
    is_pulse[0] = False
    return start[is_pulse], code[is_pulse]
