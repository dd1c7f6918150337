"""Reduces a recording of any length to its means in windows, holding one block at a time."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from prfmeg.compiled import map_blocks
from prfmeg.ephys.filters import Array, Trace
from prfmeg.ephys.health import GOOD, Health
from prfmeg.ephys.settings import SignalSettings
from prfmeg.ephys.signals import Extractor, Windows, make_extractors

logger = logging.getLogger(__name__)

_VALUES_PER_BLOCK = 2**24
_SHORTEST_BLOCK_S, _LONGEST_BLOCK_S = 1.0, 30.0
_CHANNELS_AT_ONCE = 8
_SAMPLES_AT_ONCE = 4096
_FEWEST_IN_REFERENCE = 3


@dataclass(frozen=True)
class Voltage:
    """A recording that stays on disk.

    `read(start, stop)` returns stored numbers, (channel, sample), which `scale` turns into volts.
    """

    read: Callable[[int, int], NDArray]
    scale: Array
    sfreq: float
    n_samples: int

    @classmethod
    def of_array(cls, volts: NDArray, sfreq: float) -> "Voltage":
        """Wrap (channel, sample) that is in memory, or mapped to it."""
        return cls(lambda a, b: volts[:, a:b], np.ones(len(volts)), sfreq, volts.shape[1])

    @property
    def duration_s(self) -> float:
        """The length of the recording."""
        return self.n_samples / self.sfreq

    def of_channels(self, rows: Sequence[int]) -> "Voltage":
        """Return some of the channels."""
        kept = np.asarray(rows, dtype=np.intp)
        is_range = len(kept) > 0 and (np.diff(kept) == 1).all()
        chosen = slice(kept[0], kept[-1] + 1) if is_range else kept  # A slice copies nothing.
        return Voltage(
            lambda a, b: self.read(a, b)[chosen], self.scale[kept], self.sfreq, self.n_samples
        )


@dataclass(frozen=True)
class WindowMeans:
    """Each signal's (channel, window), NaN for channels whose `status` is not good."""

    means: dict[str, Array]
    status: NDArray[np.str_]
    sd_v: Array
    clipped: Array


def window_means(
    voltage: Voltage,
    windows: Windows,
    signals: Sequence[str],
    settings: SignalSettings,
    *,
    arrays: Sequence[str] | None = None,
    block_s: float | None = None,
    threads: int | None = None,
) -> WindowMeans:
    """Average each signal in each window.

    `arrays` names each channel's array, for `reference: array`. The result depends neither on
    `threads` nor, beyond rounding, on `block_s`.
    """
    extractors = make_extractors(signals, windows, voltage.sfreq, voltage.n_samples, settings)
    stream = _Stream(voltage, windows, extractors, settings.taper_window_s, block_s, threads)
    reference = None
    if settings.reference != "recorded":
        # A faulty channel would spread to all others, so it has to be found first.
        good = stream.run([], None)[1].status(settings.max_clipped) == GOOD
        by_array = settings.reference == "array" and arrays is not None
        reference = _Reference(np.asarray(arrays if by_array else [""] * len(good)), good)
    sums, health = stream.run(extractors, reference)
    status, means = health.status(settings.max_clipped), dict[str, Array]()
    for extractor, parts in zip(extractors, sums, strict=True):
        finished = np.where((status == GOOD)[:, None], extractor.finish(parts), np.nan)
        means |= dict(zip(extractor.names, finished, strict=True))
    return WindowMeans({name: means[name] for name in signals}, status, health.sd, health.clipped)


class _Reference:
    """The mean of the good channels of each group."""

    def __init__(self, groups: NDArray[np.str_], good: NDArray[np.bool_]) -> None:
        names, self.group = np.unique(groups, return_inverse=True)
        members = (self.group == np.arange(len(names))[:, None]) & good
        for k in np.flatnonzero(members.sum(axis=1) < _FEWEST_IN_REFERENCE):
            members[k] = False
            logger.warning(
                f"{f'Array {names[k]}' if names[k] else 'A recording'} has fewer than "
                f"{_FEWEST_IN_REFERENCE} good channels, and keeps its recorded reference."
            )
        self._used = np.flatnonzero(members.any(axis=0))
        self._weights = members[:, self._used] / np.maximum(members.sum(axis=1), 1)[:, None]

    def of(self, stored: NDArray, scale: Array) -> Array:
        """Return (group, sample) in volts."""
        weights = self._weights * scale[self._used]
        starts = range(0, stored.shape[1], _SAMPLES_AT_ONCE)
        return np.hstack([weights @ stored[self._used, i : i + _SAMPLES_AT_ONCE] for i in starts])


class _Stream:
    """Goes through the blocks that any window touches, each with a margin for the filters."""

    def __init__(
        self,
        voltage: Voltage,
        windows: Windows,
        extractors: Sequence[Extractor],
        reach_s: float,
        block_s: float | None,
        threads: int | None,
    ) -> None:
        self._voltage, self._windows, self._threads = voltage, windows, threads
        self._reach_s = reach_s
        margin_s = max((extractor.margin_s for extractor in extractors), default=0.0)
        affordable_s = _VALUES_PER_BLOCK / (len(voltage.scale) * voltage.sfreq)
        shortest_s = max(_SHORTEST_BLOCK_S, margin_s)
        block_s = block_s or max(min(affordable_s, _LONGEST_BLOCK_S), shortest_s)
        self._block = max(round(block_s * voltage.sfreq), 1)

    def run(
        self, extractors: Sequence[Extractor], reference: _Reference | None
    ) -> tuple[list[Array], Health]:
        voltage, n_channels = self._voltage, len(self._voltage.scale)
        sums = [np.zeros((each.n_parts, n_channels, len(self._windows))) for each in extractors]
        margins = [int(np.ceil(each.margin_s * voltage.sfreq)) for each in extractors]
        health = Health(n_channels)

        def add(stored: NDArray, first: int, core: range, common: Array, rows: slice) -> None:
            volts = np.multiply(stored[rows], voltage.scale[rows, None], order="C")
            with np.errstate(invalid="ignore", over="ignore"):
                health.add(rows, volts[:, core.start - first : core.stop - first])
                if reference:
                    volts -= common[reference.group[rows]]
                for extractor, margin, total in zip(extractors, margins, sums, strict=True):
                    start = max(core.start - margin, first)
                    trace = Trace(volts[:, start - first : core.stop + margin - first], start)
                    touched, shares = extractor.shares(trace, core)
                    total[:, rows, touched] += shares

        for core in self._cores():
            widest = max(margins, default=0)
            first = max(core.start - widest, 0)
            stored = voltage.read(first, min(core.stop + widest, voltage.n_samples))
            common = reference.of(stored, voltage.scale) if reference else np.empty(0)
            work = partial(add, stored, first, core, common)
            map_blocks(work, n_channels, _CHANNELS_AT_ONCE, threads=self._threads)
            del stored, work
        return sums, health

    def _cores(self) -> Iterator[range]:
        """The last block takes the remainder, so that none is too short to filter."""
        n_samples, sfreq, windows = self._voltage.n_samples, self._voltage.sfreq, self._windows
        n_blocks = max(round(n_samples / self._block), 1)
        for k in range(n_blocks):
            core = range(k * self._block, n_samples if k == n_blocks - 1 else (k + 1) * self._block)
            start_s, stop_s = core.start / sfreq - self._reach_s, core.stop / sfreq + self._reach_s
            if ((windows.start_s <= stop_s) & (windows.stop_s >= start_s)).any():
                yield core
