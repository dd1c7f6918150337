"""A small copy of a run to learn artefacts from, with and without the response to the stimuli."""

from dataclasses import dataclass
from typing import Self

import mne
import numpy as np
import scipy
from numpy.typing import NDArray

from prfmeg.meg.artefacts.line_noise import bridged
from prfmeg.meg.sensors import of_each_type
from prfmeg.stimulus.schedule import Schedule

_LEAST_RATE_HZ = 125
_BAND_HZ = (1.0, 35.0)
_LONGEST_RESPONSE_S = 1.5
_TRIALS_FOR_A_MEAN = 6
# A sensor whose background is this many times the usual one, or that fraction of it, is broken.
_BROKEN_FACTOR = 6
_BLOCK_SENSORS = 32


@dataclass(frozen=True, eq=False)
class Sketch:
    """A run from 1 to 35 Hz, at a low sampling rate.

    Attributes
    ----------
    data : (sensor, sample)
    usable : (sample,)
        False in stretches that were marked as bad.
    """

    data: NDArray[np.float64]
    rate_hz: float
    events: Schedule
    usable: NDArray[np.bool_]

    @classmethod
    def of(cls, data: NDArray, sfreq: float, events: Schedule, bad_s: NDArray) -> Self:
        """Reduce `data` (sensor, sample). `bad_s` is (span, 2)."""
        small, rate_hz = _decimated(data, sfreq)
        times_s = np.arange(small.shape[1]) / rate_hz
        usable = np.ones(len(times_s), dtype=bool)
        for start_s, end_s in bad_s:
            usable &= (times_s < start_s - 0.2) | (times_s > end_s + 0.2)
        small = band_passed(bridged(np.where(usable, small, np.nan)), rate_hz, *_BAND_HZ)
        return cls(small * usable, rate_hz, events, usable)

    def without_response(self, series: NDArray) -> NDArray[np.float64]:
        """Take from each trial of `series` (..., sample) the mean of its aperture's trials.

        What remains of a blink that follows the stimulus is how it varies between trials, and that
        holds none of the response (Gratton et al., 1983). Rare apertures share one mean.
        """
        rest, events = series.copy(), self.events[np.argsort(self.events.onset_s)]
        first = np.rint(events.onset_s * self.rate_hz).astype(int)
        last = np.append(first[1:], series.shape[-1])[: len(first)]
        last = np.minimum(last, first + round(_LONGEST_RESPONSE_S * self.rate_hz))
        last = np.minimum(last, series.shape[-1])
        _, kind, count = np.unique(events.aperture, return_inverse=True, return_counts=True)
        kind = np.where(count[kind] < _TRIALS_FOR_A_MEAN, -1, kind)
        for same in np.unique(kind):
            trials = np.flatnonzero((kind == same) & (first >= 0) & (last > first))
            if len(trials) < _TRIALS_FOR_A_MEAN:
                continue
            total = np.zeros((*series.shape[:-1], (last - first)[trials].max()))
            n_trials = np.zeros(total.shape[-1])
            for start, stop in zip(first[trials], last[trials], strict=True):
                total[..., : stop - start] += series[..., start:stop]
                n_trials[: stop - start] += self.usable[start:stop]
            mean = total / np.where(n_trials < _TRIALS_FOR_A_MEAN / 2, np.inf, n_trials)
            for start, stop in zip(first[trials], last[trials], strict=True):
                rest[..., start:stop] -= mean[..., : stop - start]
        return rest * self.usable

    def scales(self, types: NDArray[np.str_]) -> NDArray[np.float64]:
        """Return for each sensor 1 over the usual background of its type, or 0 if it is broken."""
        background = np.median(np.abs(np.diff(self.data[:, self.usable])), axis=1)
        scales = np.zeros(len(types))
        for sensors in of_each_type(types):
            if usual := np.median(background[sensors]):
                ratio = background[sensors] / usual
                scales[sensors] = ((ratio < _BROKEN_FACTOR) & (ratio > 1e-3)) / usual
        return scales


def reduced(trace: NDArray, sfreq: float) -> NDArray[np.float64]:
    """Return a further channel (sample,) as a sketch would hold it."""
    return band_passed(*_decimated(trace[None], sfreq), *_BAND_HZ)[0]


def _decimated(data: NDArray, sfreq: float) -> tuple[NDArray[np.float64], float]:
    step = max(int(sfreq // _LEAST_RATE_HZ), 1)
    blocks = (bridged(data[i : i + _BLOCK_SENSORS]) for i in range(0, len(data), _BLOCK_SENSORS))
    small = np.vstack(
        [
            scipy.signal.resample_poly(rows - rows[:, :1], 1, step, 1, padtype="line")
            for rows in blocks
        ]
    )
    return small, sfreq / step


def band_passed(
    data: NDArray, rate_hz: float, low_hz: float | None, high_hz: float | None
) -> NDArray:
    """Filter (..., sample) with no delay."""
    high_hz = high_hz and min(high_hz, 0.4 * rate_hz)
    return mne.filter.filter_data(data, rate_hz, low_hz, high_hz, verbose="error")
