"""Blackrock's continuous .nsX files, through Neo."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prfmeg.ephys.stream import Voltage
from prfmeg.errors import InputError, reading
from prfmeg.study.ephys.voltage import VoltageFile, optional_reader

_KIND = "Blackrock recording"
_VOLTS = {"uV": 1e-6, "µV": 1e-6, "mV": 1e-3, "V": 1.0, "": 0.25e-6}
_LARGEST_GAP_MS = 1.0


@contextmanager
def open_blackrock(path: Path) -> Iterator[VoltageFile]:
    """Open one .nsX file. Time starts at its first sample after any reset of the clock."""
    with reading(path, _KIND):
        reader = _reader(path, with_events=False)
        channels = reader.header["signal_channels"]
        sfreq = float(reader.get_signal_sampling_rate(0))
        segments = range(reader.segment_count(0))
        sizes = np.array([reader.get_signal_size(0, k, 0) for k in segments])
        starts_s = np.array([reader.get_signal_t_start(0, k, 0) for k in segments])
        _check_complete(reader, path, sizes)
        scale = channels["gain"] * np.array(
            [_VOLTS[_terminated(unit)] for unit in channels["units"]]
        )
    first = _first_segment(path, starts_s, sizes / sfreq)
    edges = np.r_[0, np.cumsum(sizes[first:])]

    def read(start: int, stop: int) -> NDArray:
        parts = [
            reader.get_analogsignal_chunk(0, first + k, max(start - a, 0), min(stop, b) - a, 0)
            for k, (a, b) in enumerate(zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True))
            if a < stop and b > start
        ]
        return np.concatenate(parts).T

    names = [_terminated(name) for name in channels["name"]]
    yield VoltageFile(
        Voltage(read, scale, sfreq, int(edges[-1])),
        names,
        auxiliary=frozenset(name for name in names if name.startswith("ainp")),
        digital_pulses=partial(_digital_pulses, path, first, starts_s[first]),
    )


def _terminated(text: str) -> str:
    """A text field ends at its first NUL. What follows is whatever the memory held before."""
    return str(text).partition("\0")[0].strip()


def _reader(path: Path, with_events: bool) -> Any:
    neo = optional_reader("neo.rawio.blackrockrawio", path)
    options: dict[str, Any] = {"nsx_to_load": int(path.suffix[-1]), "load_nev": with_events}
    if "gap_tolerance_ms" in neo.BlackrockRawIO.__init__.__code__.co_varnames:
        options["gap_tolerance_ms"] = _LARGEST_GAP_MS
    reader = neo.BlackrockRawIO(str(path.with_suffix("")), **options)
    try:
        reader.parse_header()
    except UnicodeDecodeError as error:
        label = error.object.partition(b"\0")[0].decode("latin-1")
        cause = (
            f"has bytes that are no text in or after the label {label!r}, which Neo cannot read."
        )
        raise InputError(path, f"{cause} Set them to 0 in a copy of the file.") from error
    except (ValueError, IndexError) as error:
        cause = f"is truncated, or is no {_KIND} ({str(error)[:200]})."
        raise InputError(path, cause) from error
    return reader


def _check_complete(reader: Any, path: Path, sizes: NDArray) -> None:
    try:
        reader.get_analogsignal_chunk(0, len(sizes) - 1, int(sizes[-1]) - 1, int(sizes[-1]), 0)
    except (ValueError, TypeError) as error:
        raise InputError(
            path, f"is truncated: it does not hold the {sizes.sum():,} samples that it announces."
        ) from error


def _first_segment(path: Path, starts_s: NDArray, lengths_s: NDArray) -> int:
    """Systems that start together record a moment, reset their clocks, and then go on."""
    gaps_s = starts_s[1:] - (starts_s + lengths_s)[:-1]
    resets = np.flatnonzero(gaps_s < -_LARGEST_GAP_MS / 1000)
    first = int(resets[-1]) + 1 if len(resets) else 0
    was_paused = (gaps_s[first:] > _LARGEST_GAP_MS / 1000).any()
    if was_paused or lengths_s[:first].sum() > lengths_s[first:].sum():
        raise InputError(
            path,
            "was paused or restarted, so the times of its events are ambiguous. Save each of its "
            f"{len(starts_s)} stretches as a run.",
        )
    return first


def _digital_pulses(path: Path, segment: int, start_s: float) -> NDArray:
    """Return when the digital input took a value other than 0, from the first sample."""
    events = path.with_suffix(".nev")
    with reading(events, "Blackrock event file"):
        events.stat()
        reader = _reader(path, with_events=True)
        port = list(reader.header["event_channels"]["name"]).index("digital_input_port")
        times = [np.empty(0)]
        for k in range(segment, reader.segment_count(0)):
            stamps, _, codes = reader.get_event_timestamps(0, k, port)
            times.append(reader.rescale_event_timestamp(stamps, "float64", port)[codes != "0"])
    return np.concatenate(times) - start_s
