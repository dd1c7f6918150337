"""Zero-phase filters that give the same result on a block as on the whole signal."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import signal

Array = NDArray[np.float64]

HIGHEST_SHARE = 0.45
"""Of the sampling rate. Above it, amplifiers have filtered the signal away."""
_ORDER = 4
_NOTCH_WIDTH_HZ = 2.0
# What is left of a block's edge after the margin.
_FORGOTTEN = 1e-9


@dataclass(frozen=True)
class Trace:
    """Consecutive samples (channel, sample), the first of which is number `first` of the run."""

    values: Array
    first: int

    def every(self, step: int) -> "Trace":
        """Keep the samples whose number in the run is a multiple of `step`."""
        return Trace(self.values[:, -self.first % step :: step], -(-self.first // step))

    def rectified(self) -> "Trace":
        """Return the absolute values."""
        return replace(self, values=np.abs(self.values))


@dataclass(frozen=True)
class Filter:
    """Second-order sections that run forwards and backwards. With none, nothing changes."""

    sections: Array
    sfreq: float

    def __call__(self, trace: Trace) -> Trace:
        if not len(self.sections):
            return trace
        return replace(trace, values=signal.sosfiltfilt(self.sections, trace.values))

    @property
    def margin_s(self) -> float:
        """How long the slowest pole rings."""
        radii = [np.abs(np.roots(section[3:])).max() for section in self.sections]
        return float(np.log(_FORGOTTEN) / np.log(max(radii)) / self.sfreq) if radii else 0.0


def band_pass(low_hz: float, high_hz: float, sfreq: float) -> Filter:
    """Return a Butterworth band-pass filter."""
    return Filter(signal.butter(_ORDER, (low_hz, high_hz), "band", output="sos", fs=sfreq), sfreq)


def low_pass(high_hz: float, sfreq: float) -> Filter:
    """Return a Butterworth low-pass filter, or none if the recording holds nothing higher."""
    if high_hz >= HIGHEST_SHARE * sfreq:
        return Filter(np.empty((0, 6)), sfreq)
    return Filter(signal.butter(_ORDER, high_hz, output="sos", fs=sfreq), sfreq)


def notches(line_hz: float | None, sfreq: float) -> Filter:
    """Return a notch at the mains frequency and at each harmonic."""
    top_hz = sfreq / 2 - _NOTCH_WIDTH_HZ
    harmonics = np.arange(line_hz, top_hz, line_hz) if line_hz else np.empty(0)
    sections = [np.r_[signal.iirnotch(hz, hz / _NOTCH_WIDTH_HZ, sfreq)] for hz in harmonics]
    return Filter(np.reshape(sections, (-1, 6)), sfreq)


class Downsampler:
    """Low-pass filters, and keeps every `step`th sample, for a `rate` of at least `least_rate`."""

    def __init__(self, high_hz: float, least_rate: float, sfreq: float) -> None:
        self._filter = low_pass(high_hz, sfreq)
        self.step = max(int(sfreq / least_rate + 1e-6), 1)
        self.rate, self.margin_s = sfreq / self.step, self._filter.margin_s

    def __call__(self, trace: Trace) -> Trace:
        return self._filter(trace).every(self.step)
