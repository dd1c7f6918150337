"""Aligns recording systems by the pulses that they share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.ephys.filters import Array
from prfmeg.ephys.stream import Voltage
from prfmeg.errors import PrfmegError

_VALUES_AT_ONCE = 2**23
_ANCHORS = 4
_JITTER_S, _LARGEST_DRIFT = 1e-3, 2e-4
_LEAST_MATCHED = 0.8


@dataclass(frozen=True)
class Clock:
    """A system shows `offset_s + rate * t` when the first system shows t."""

    offset_s: float = 0.0
    rate: float = 1.0
    n_pulses: int = 0
    residual_s: float = 0.0


def pulse_times(voltage: Voltage, channel: int) -> Array:
    """Return when a channel rises from the lower third of its range into the upper third."""
    step = max(_VALUES_AT_ONCE // len(voltage.scale), 1)
    starts = range(0, voltage.n_samples, step)

    def block(start: int) -> Array:
        stored = voltage.read(start, min(start + step, voltage.n_samples))
        return stored[channel] * voltage.scale[channel]

    extremes = [(values.min(), values.max()) for values in map(block, starts)]
    low, high = np.min(extremes), np.max(extremes)
    edges, was_high = [], True  # A pulse that is there from the start began at an unknown time.
    for start in starts:
        level = (block(start) - low) / ((high - low) or 1)
        clear = np.flatnonzero((level < 1 / 3) | (level > 2 / 3))
        is_high = np.r_[was_high, level[clear] > 0.5]
        edges.append(start + clear[is_high[1:] & ~is_high[:-1]])
        was_high = is_high[-1]
    return np.concatenate(edges) / voltage.sfreq


def align(first_s: Array, other_s: Array, sample_s: float) -> Clock:
    """Find the other system's clock. Either may lack some pulses, or have stray ones.

    `sample_s` is the longer of the two sampling intervals.
    """
    counts = f"{len(other_s)} pulses, against {len(first_s)} in the first system"
    fewest = min(len(first_s), len(other_s))
    if not fewest:
        raise PrfmegError(f"has {counts}. Check ephys.sync_channel.")
    jitter_s = _JITTER_S + 2 * sample_s
    widest_s = np.median(np.diff(first_s)) / 3 if len(first_s) > 1 else np.inf
    anchors = [(a, b) for a in first_s[:_ANCHORS] for b in other_s]
    anchors += [(a, b) for a in first_s[_ANCHORS:] for b in other_s[:_ANCHORS]]

    def matches(a: float, b: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        tolerance_s = np.minimum(jitter_s + _LARGEST_DRIFT * np.abs(first_s - a), widest_s)
        return _pairs(first_s + b - a, other_s, tolerance_s)

    scores = np.array([len(matches(*anchor)[0]) for anchor in anchors])
    offsets = np.array([b - a for a, b in anchors])
    own, other = matches(*anchors[scores.argmax()])
    rival = scores[np.abs(offsets - offsets[scores.argmax()]) > widest_s].max(initial=0)
    if len(own) < _LEAST_MATCHED * fewest:
        raise PrfmegError(f"has {counts}, but only {len(own)} coincide. Is it the same run?")
    if rival >= len(own) - 1 and not len(own) == len(first_s) == len(other_s):
        raise PrfmegError(
            f"has {counts}, and they are too regular to tell which are missing. Give each "
            "system its own events.tsv, and leave ephys.sync_channel out."
        )
    x, y = first_s[own], other_s[other]
    # Over a short span, rounding to samples would pass for drift.
    rate = np.polyfit(x, y, 1)[0] if np.ptp(x) * _LARGEST_DRIFT > 2 * sample_s else 1.0
    offset_s = np.mean(y - rate * x)
    residual_s = np.abs(y - offset_s - rate * x).max()
    if residual_s > 2 * jitter_s:
        raise PrfmegError(
            f"its pulses are up to {1000 * residual_s:.0f} ms off those of the first system, "
            "even after allowing for drift. One of them has lost samples."
        )
    return Clock(float(offset_s), float(rate), len(own), float(residual_s))


def _pairs(
    expected_s: Array, found_s: Array, tolerance_s: Array
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    nearest = np.searchsorted((found_s[1:] + found_s[:-1]) / 2, expected_s)
    close = np.flatnonzero(np.abs(found_s[nearest] - expected_s) <= tolerance_s)
    return close, nearest[close]
