"""Opens an electrode recording of any format, without loading its samples."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prfmeg.ephys.stream import Voltage
from prfmeg.errors import InputError, reading
from prfmeg.study.ephys.pauses import on_true_clock
from prfmeg.study.files.edf import EDF_ENDINGS, read_edf_clock

logger = logging.getLogger(__name__)

_BYTES_PER_SAMPLE = {"short": 2, "int": 4, "single": 4}


@dataclass(frozen=True)
class VoltageFile:
    """A file's channels, and what the file itself says about them."""

    voltage: Voltage
    names: list[str]
    auxiliary: frozenset[str] = frozenset()
    """Channels that are no electrodes."""
    labels: dict[str, list[str]] = field(default_factory=dict)
    """The `array` and `area` of each channel."""
    is_named: bool = True
    """False if `names` are only row numbers."""
    digital_pulses: Callable[[], NDArray] | None = None
    bad: frozenset[str] = frozenset()
    bad_s: NDArray = field(default_factory=lambda: np.empty((0, 2)))
    """The start and end of each pause, and of each stretch that is marked as bad."""
    rates_hz: NDArray | None = None
    """Each channel's sampling rate, in formats where they may differ."""
    at_rate: Callable[[float], Voltage] | None = None
    """Gives `voltage` at one of those rates. Channels of another rate are NaN."""

    def for_channels(self, rows: Sequence[int], path: Path) -> "VoltageFile":
        """Return the file at the sampling rate of some channels, which must share one."""
        if self.rates_hz is None or self.at_rate is None or not len(rows):
            return self
        rates, first = np.unique(self.rates_hz[list(rows)], return_index=True)
        if len(rates) > 1:
            pairs = zip(rates, first, strict=True)
            listed = ", ".join(f"{self.names[rows[k]]} at {rate:g} Hz" for rate, k in pairs)
            raise InputError(
                path,
                f"has electrodes at several sampling rates, such as {listed}. In channels.tsv, "
                "give those that are no electrodes another type, or mark one rate's as bad.",
            )
        if rates[0] == self.voltage.sfreq:
            return self
        return guarded(replace(self, voltage=self.at_rate(rates[0])), path)


def optional_reader(module: str, path: Path) -> ModuleType:
    """Import a reader of the extra `ephys`, or say how to get it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            path,
            f"this format needs {module.partition('.')[0]}, which is not installed. "
            "Run `pip install 'prfmeg[ephys]'`.",
        ) from error


def guarded(recording: VoltageFile, path: Path) -> VoltageFile:
    """Name the file in whatever goes wrong when samples are read later."""

    def read(start: int, stop: int) -> NDArray:
        with reading(path, "electrode recording"):
            return recording.voltage.read(start, stop)

    if not recording.voltage.n_samples:
        raise InputError(path, "holds no samples. It is empty or truncated.")
    return replace(recording, voltage=replace(recording.voltage, read=read))


@contextmanager
def open_with_mne(path: Path, channels: Path | None = None) -> Iterator[VoltageFile]:
    """Open the BIDS-iEEG formats: with mne-bids where it reads them right, and else with MNE."""
    import mne

    from prfmeg.meg.spans import annotated_spans
    from prfmeg.study.files.mne_warnings import mne_warnings
    from prfmeg.study.files.standard_bids import with_mne_bids

    clock = None
    with reading(path, "electrode recording"), mne_warnings(path):
        raw = mne.io.read_raw(path)
        names = list(raw.ch_names)
        if path.suffix.lower() == ".vhdr":
            frame = len(names) * _BYTES_PER_SAMPLE.get(raw.orig_format, 0)
            _check_whole_samples(Path(str(raw.filenames[0])), frame, int(raw.n_times))
        elif path.suffix.lower() in EDF_ENDINGS:
            clock = read_edf_clock(path)
        kinds = zip(names, raw.get_channel_types(), strict=True)
        bad, bad_s = frozenset(raw.info["bads"]), annotated_spans(raw.annotations, raw.first_time)
        if clock and len(clock.pauses_s):
            # The recording's own marks end where its stored samples do.
            bad_s = np.r_[annotated_spans(mne.read_annotations(path)), clock.pauses_s]
            logger.warning(
                f"{path}: was paused for {np.diff(clock.pauses_s).sum():g} s in all. Onsets are "
                "taken to count that time, and trials in a pause are left out."
            )
        raw = with_mne_bids(path, channels, raw)

    def at_rate(rate_hz: float) -> Voltage:
        assert clock is not None
        rows = np.flatnonzero(clock.rates_hz == rate_hz)
        own = raw
        if len(rows) < len(names):
            with reading(path, "electrode recording"), mne_warnings(path):
                only = [names[row] for row in rows]
                own = mne.io.read_raw(path, include=only, exclude_after_unique=True)
        return on_true_clock(_voltage(own, rows, len(names)), clock.stretches_s)

    auxiliary = frozenset(name for name, kind in kinds if kind in ("stim", "ecg", "eog", "emg"))
    whole = _voltage(raw, np.arange(len(names)), len(names))
    recording = VoltageFile(whole, names, auxiliary, bad=bad, bad_s=bad_s)
    if clock:
        voltage = at_rate(clock.rates_hz.max())
        recording = replace(recording, voltage=voltage, rates_hz=clock.rates_hz, at_rate=at_rate)
    yield recording


def _voltage(raw: Any, rows: NDArray[np.intp], n_channels: int) -> Voltage:
    """Return a recording's channels as `rows` of `n_channels`, of which the others are NaN."""

    def read(start: int, stop: int) -> NDArray:
        values = raw.get_data(start=start, stop=stop, verbose="warning")
        if len(rows) == n_channels:
            return values
        every = np.full((n_channels, values.shape[1]), np.nan)
        every[rows] = values
        return every

    return Voltage(read, np.ones(n_channels), float(raw.info["sfreq"]), int(raw.n_times))


def _check_whole_samples(data: Path, frame_bytes: int, n_samples: int) -> None:
    if 0 < data.stat().st_size - frame_bytes * n_samples < frame_bytes:
        raise InputError(data, "is truncated: it ends in the middle of a sample.")
