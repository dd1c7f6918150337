"""The signals that voltage is reduced to, each summed over windows of time, a block at a time."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from prfmeg.ephys.filters import HIGHEST_SHARE, Array, Downsampler, Trace, band_pass, notches
from prfmeg.ephys.multitaper import Multitaper
from prfmeg.ephys.settings import BROADBAND, MUA, SignalSettings
from prfmeg.errors import PrfmegError

logger = logging.getLogger(__name__)

Indices = NDArray[np.intp]

_NARROWEST_MUA_RATIO = 4
_SUB_BAND_HZ = 20


@dataclass(frozen=True)
class Windows:
    """Stretches of a run to average, in seconds from its first sample.

    Multitaper windows stay wholly inside those that are `confined`, if they fit.
    """

    start_s: Array
    stop_s: Array
    confined: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.start_s)

    def on_clock(self, offset_s: float, rate: float) -> "Windows":
        """Return the same windows on a clock that shows `offset_s + rate * time`."""
        return Windows(offset_s + rate * self.start_s, offset_s + rate * self.stop_s, self.confined)


class Extractor(Protocol):
    """Measures some signals. Adding `shares` over all blocks gives each window's mean."""

    names: tuple[str, ...]
    n_parts: int
    margin_s: float

    def shares(self, voltage: Trace, core: range) -> tuple[Indices, Array]:
        """Return windows, and what the samples in `core` add to them: (part, channel, window)."""

    def finish(self, means: Array) -> Array:
        """Turn (part, channel, window) into (signal, channel, window)."""


def lowest_rate(name: str, settings: SignalSettings) -> float:
    """Return the sampling rate that a signal needs."""
    if name == MUA:
        low, high = settings.mua_band_hz
        return min(high, _NARROWEST_MUA_RATIO * low) / HIGHEST_SHARE
    return (settings.broadband_hz if name == BROADBAND else settings.bands[name])[1] / HIGHEST_SHARE


def choose_signals(sfreq: float, settings: SignalSettings) -> tuple[str, ...]:
    """Return the signals that are asked for, or else those that the sampling rate allows."""
    names = (MUA, *settings.bands, BROADBAND)
    allowed = [name for name in names if sfreq >= lowest_rate(name, settings)]
    if settings.signals is None and allowed:
        has_whole_mua = settings.mua_band_hz[1] <= HIGHEST_SHARE * sfreq
        return tuple(name for name in allowed if name != BROADBAND or not has_whole_mua)
    for name in settings.signals or names:
        if name not in allowed:
            raise PrfmegError(
                f"the sampling rate of {sfreq:g} Hz is too low for {name}, which needs at least "
                f"{np.ceil(lowest_rate(name, settings)):g} Hz. It allows "
                f"{', '.join(allowed) or 'no signal'}: change ephys.signals, or leave it out."
            )
    return tuple(dict.fromkeys(settings.signals or ()))


def make_extractors(
    names: Sequence[str], windows: Windows, sfreq: float, n_samples: int, settings: SignalSettings
) -> list[Extractor]:
    """Return what measures the named signals."""
    extractors: list[Extractor] = []
    if MUA in names:
        extractors.append(Envelope(windows, sfreq, n_samples, settings))
    if bands := [name for name in names if name in settings.bands]:
        extractors.append(BandPower(bands, windows, sfreq, n_samples, settings))
    if BROADBAND in names:
        extractors.append(Broadband(windows, sfreq, n_samples, settings))
    return extractors


class _SampleMeans:
    """Averages the samples of a downsampled trace that lie in each window."""

    def __init__(self, windows: Windows, down: Downsampler, n_samples: int) -> None:
        edges = np.ceil(np.array([windows.start_s, windows.stop_s]) * down.rate - 1e-6).astype(int)
        self._step, length = down.step, -(-n_samples // down.step)
        self._start = edges[0].clip(0, length - 1)
        self._stop = edges[1].clip(self._start + 1, length)

    def shares(self, values: Array, first: int, core: range) -> tuple[Indices, Array]:
        low, high = -(-core.start // self._step), -(-core.stop // self._step)
        touched = np.flatnonzero((self._start < high) & (self._stop > low))
        start, stop = self._start[touched], self._stop[touched]
        own = values[..., low - first : high - first]
        total = np.concatenate([np.zeros((*own.shape[:-1], 1)), own.cumsum(axis=-1)], axis=-1)
        sums = total[..., stop.clip(max=high) - low] - total[..., start.clip(min=low) - low]
        return touched, sums / (stop - start)


class Envelope:
    """Multi-unit activity: band-pass, rectify, low-pass (Supèr and Roelfsema 2005). In volts."""

    names: tuple[str, ...] = (MUA,)
    n_parts = 1

    def __init__(
        self, windows: Windows, sfreq: float, n_samples: int, settings: SignalSettings
    ) -> None:
        low, high = settings.mua_band_hz
        if high > HIGHEST_SHARE * sfreq:
            high = HIGHEST_SHARE * sfreq
            logger.warning(
                f"At {sfreq:g} samples a second, MUA is taken from {low:g} to {high:g} Hz, not up "
                f"to {settings.mua_band_hz[1]:g} Hz. Set ephys.mua_band_hz to confirm."
            )
        self._band = band_pass(low, high, sfreq)
        self._down = Downsampler(settings.mua_lowpass_hz, 5 * settings.mua_lowpass_hz, sfreq)
        self._means = _SampleMeans(windows, self._down, n_samples)
        self.margin_s = self._band.margin_s + self._down.margin_s

    def shares(self, voltage: Trace, core: range) -> tuple[Indices, Array]:
        envelope = self._down(self._band(voltage).rectified())
        return self._means.shares(envelope.values[None], envelope.first, core)

    def finish(self, means: Array) -> Array:
        return means


class Broadband:
    """The geometric mean of the power in narrow bands, so that the lowest does not rule. V^2/Hz."""

    names: tuple[str, ...] = (BROADBAND,)

    def __init__(
        self, windows: Windows, sfreq: float, n_samples: int, settings: SignalSettings
    ) -> None:
        low, high = settings.broadband_hz
        self.n_parts = max(round((high - low) / _SUB_BAND_HZ), 1)
        edges, self._width = np.linspace(low, high, self.n_parts + 1, retstep=True)
        self._down = Downsampler(1.5 * high, 5 * high, sfreq)
        self._notches = notches(settings.line_noise_hz, self._down.rate)
        self._bands = [band_pass(hz, hz + self._width, self._down.rate) for hz in edges[:-1]]
        self._means = _SampleMeans(windows, self._down, n_samples)
        ringing_s = max(band.margin_s for band in self._bands)
        self.margin_s = self._down.margin_s + self._notches.margin_s + ringing_s

    def shares(self, voltage: Trace, core: range) -> tuple[Indices, Array]:
        slow = self._notches(self._down(voltage))
        power = np.stack([band(slow).values ** 2 / self._width for band in self._bands])
        return self._means.shares(power, slow.first, core)

    def finish(self, means: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.exp(np.log(means).mean(axis=0, keepdims=True))


class BandPower:
    """Multitaper power of the LFP, in V^2/Hz, from windows that slide through each stretch."""

    def __init__(
        self,
        names: Sequence[str],
        windows: Windows,
        sfreq: float,
        n_samples: int,
        settings: SignalSettings,
    ) -> None:
        self.names, self.n_parts = tuple(names), len(names)
        self._down = Downsampler(settings.lfp_lowpass_hz, settings.lfp_lowpass_hz * 10 / 3, sfreq)
        rate = self._down.rate
        self._notches = notches(settings.line_noise_hz, rate)
        self._length = round(settings.taper_window_s * rate)
        self._multitaper = Multitaper(self._length, rate, settings.time_bandwidth)
        self._averaging = self._multitaper.averaging({name: settings.bands[name] for name in names})
        self._owner, centre_s = _sliding_centres(windows, settings)
        self._counts = np.bincount(self._owner, minlength=len(windows))
        last = -(-n_samples // self._down.step) - self._length
        if last < 0:
            raise PrfmegError("the recording is shorter than one multitaper window.")
        self._first = np.floor(centre_s * rate - self._length / 2 + 0.501).astype(int).clip(0, last)
        reach_s = settings.taper_window_s / 2 + 2 / rate
        self.margin_s = self._down.margin_s + self._notches.margin_s + reach_s

    def shares(self, voltage: Trace, core: range) -> tuple[Indices, Array]:
        lfp = self._notches(self._down(voltage))
        centre = (self._first + self._length // 2) * self._down.step
        own = np.flatnonzero((centre >= core.start) & (centre < core.stop))
        samples = self._first[own, None] - lfp.first + np.arange(self._length)
        power = np.stack([self._multitaper.density(row[samples]) for row in lfp.values])
        touched, place = np.unique(self._owner[own], return_inverse=True)
        share = (place[:, None] == np.arange(len(touched))) / self._counts[touched]
        return touched, np.moveaxis(power @ self._averaging, -1, 0) @ share

    def finish(self, means: Array) -> Array:
        return means


def _sliding_centres(windows: Windows, settings: SignalSettings) -> tuple[Indices, Array]:
    """Spread centres evenly over each window. Returns each one's window, and its time."""
    length_s = windows.stop_s - windows.start_s
    span_s = np.maximum(length_s - windows.confined * settings.taper_window_s, 0)
    counts = np.maximum(np.floor(span_s / settings.taper_step_s + 0.501), 1).astype(int)
    owner = np.repeat(np.arange(len(windows)), counts)
    rank = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    middle_s = windows.start_s + length_s / 2
    return owner, middle_s[owner] + span_s[owner] * ((rank + 0.5) / counts[owner] - 0.5)
