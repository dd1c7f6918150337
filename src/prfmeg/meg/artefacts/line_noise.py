"""The hum of the mains, notched out without touching a flicker that is fitted."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.compiled import map_blocks

logger = logging.getLogger(__name__)

_USUAL_MAINS_HZ = (50.0, 60.0)
# MNE's notch is 1/200 of its frequency wide, with half a hertz of transition on either side.
_RELATIVE_HALF_WIDTH, _TRANSITION_HZ = 1 / 400, 0.5
# A response that changes every second or so spreads this far about its frequency.
_SIDEBAND_HZ = 1.0
_BLOCK_SENSORS = 16


@dataclass(frozen=True)
class Notches:
    """The multiples of the mains that are `removed_hz`, and those `spared_hz` for a response."""

    removed_hz: tuple[float, ...] = ()
    spared_hz: tuple[float, ...] = ()

    def apply(self, data: NDArray[np.float64], sfreq: float) -> None:
        """Filter `data` (sensor, sample) in place, with no delay. Gaps stay gaps."""
        if not self.removed_hz:
            return

        def notch(block: slice) -> None:
            gaps = ~np.isfinite(data[block])
            filtered = mne.filter.notch_filter(
                bridged(data[block]), sfreq, np.array(self.removed_hz), verbose=None
            )
            filtered[gaps] = np.nan
            # Rounding would hide that a sensor is flat.
            varies = np.ptp(data[block], axis=1) != 0
            data[block][varies] = filtered[varies]

        with mne.use_log_level("error"):
            map_blocks(notch, len(data), _BLOCK_SENSORS)


def plan_notches(line_hz: float | None, sfreq: float, keep_hz: Sequence[float] = ()) -> Notches:
    """Choose the multiples of `line_hz` that can be removed without harm to those in `keep_hz`."""
    if line_hz is None:
        logger.warning(
            "The mains frequency is not known, so both 50 and 60 Hz are notched. Give the sidecar "
            "a PowerLineFrequency, or set meg.artefacts.line_hz."
        )
    mains = [line_hz] if line_hz else _USUAL_MAINS_HZ
    rates = np.unique(np.concatenate([np.arange(hz, sfreq / 2, hz) for hz in mains]))
    reach = rates * _RELATIVE_HALF_WIDTH + _TRANSITION_HZ
    near = np.abs(rates[:, None] - np.array(keep_hz)) < (reach + _SIDEBAND_HZ)[:, None]
    spared = near.any(axis=1)
    if spared.any():
        logger.warning(
            f"Line noise at {listed_hz(rates[spared])} is not removed, since the flicker or a "
            "harmonic that is fitted lies there. That response includes the hum."
        )
    removed = rates[~spared & (rates + reach < sfreq / 2)]
    return Notches(tuple(removed.tolist()), tuple(rates[spared].tolist()))


def remove_line_noise(
    raw: mne.io.BaseRaw, line_hz: float | None = None, keep_hz: Sequence[float] = ()
) -> mne.io.BaseRaw:
    """Return a copy of a recording without the hum of the mains.

    Parameters
    ----------
    line_hz
        The mains frequency. Default: `raw.info["line_freq"]`.
    keep_hz
        Frequencies of responses, such as a flicker and its harmonics. A notch that would reach
        one is left out, with a warning.
    """
    sfreq = raw.info["sfreq"]
    notches = plan_notches(line_hz or raw.info["line_freq"], sfreq, keep_hz)
    cleaned = raw.copy().load_data(verbose="error")
    picks = mne.pick_types(raw.info, meg=True, eeg=True, ref_meg=True, exclude=())
    data = cleaned.get_data(picks)
    notches.apply(data, sfreq)
    cleaned[picks] = data
    return cleaned


def bridged(data: NDArray) -> NDArray:
    """Return (sensor, sample) with lines across its gaps, which a filter would spread."""
    known = np.isfinite(data)
    if known.all():
        return data
    filled, samples = np.where(known, data, 0), np.arange(data.shape[1])
    for row in np.flatnonzero(known.any(axis=1) & ~known.all(axis=1)):
        filled[row] = np.interp(samples, samples[known[row]], data[row, known[row]])
    return filled


def listed_hz(rates: Sequence[float] | NDArray) -> str:
    """Return frequencies for a sentence."""
    return f"{', '.join(f'{rate:g}' for rate in rates)} Hz"
