"""Opens an electrode recording of any format, without loading its samples."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from prfmeg.ephys.stream import Voltage
from prfmeg.errors import InputError, reading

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

    from prfmeg.study.files.standard_bids import with_mne_bids

    with reading(path, "electrode recording"):
        raw = mne.io.read_raw(path, verbose="error")
        sfreq, n_samples, names = float(raw.info["sfreq"]), int(raw.n_times), list(raw.ch_names)
        if path.suffix.lower() == ".vhdr":
            frame = len(names) * _BYTES_PER_SAMPLE.get(raw.orig_format, 0)
            _check_whole_samples(Path(str(raw.filenames[0])), frame, n_samples)
        elif path.suffix.lower() in (".edf", ".bdf"):
            _check_records(path, n_samples / sfreq)
        kinds = zip(names, raw.get_channel_types(), strict=True)
        raw = with_mne_bids(path, channels, raw)

    def read(start: int, stop: int) -> NDArray:
        return raw.get_data(start=start, stop=stop, verbose="error")

    auxiliary = frozenset(name for name, kind in kinds if kind in ("stim", "ecg", "eog", "emg"))
    yield VoltageFile(Voltage(read, np.ones(len(names)), sfreq, n_samples), names, auxiliary)


def _check_whole_samples(data: Path, frame_bytes: int, n_samples: int) -> None:
    if 0 < data.stat().st_size - frame_bytes * n_samples < frame_bytes:
        raise InputError(data, "is truncated: it ends in the middle of a sample.")


def _check_records(path: Path, duration_s: float) -> None:
    with path.open("rb") as file:
        header = file.read(256).replace(b"\0", b" ")
    promised_s = int(header[236:244]) * float(header[244:252])
    if promised_s > duration_s + 1e-3:
        raise InputError(
            path, f"is truncated: it holds {duration_s:g} s of the {promised_s:g} s in its header."
        )
