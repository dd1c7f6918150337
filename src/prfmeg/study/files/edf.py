"""What an EDF or BDF file says of its clock, which MNE's reader does not pass on."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import InputError

EDF_ENDINGS = (".edf", ".bdf")
_NOTES = (b"EDF Annotations", b"BDF Annotations")
_LABEL_BYTES, _BYTES_BEFORE_SIZES, _SIZE_BYTES = 16, 216, 8
_LARGEST_GAP_S = 1e-3


@dataclass(frozen=True, eq=False)
class EdfClock:
    """A file's sampling rates and pauses.

    Attributes
    ----------
    rates_hz
        Of each signal but the annotations.
    stretches_s : (stretch, 2)
        The start and end of each unbroken stretch, from the first sample.
    """

    rates_hz: NDArray[np.float64]
    stretches_s: NDArray[np.float64]

    @property
    def pauses_s(self) -> NDArray[np.float64]:
        """The start and end of each pause, (pause, 2)."""
        return self.stretches_s.ravel()[1:-1].reshape(-1, 2)


def read_edf_clock(path: Path) -> EdfClock:
    """Read the header and, if it says that the file is discontinuous, each record's time."""
    with path.open("rb") as file:
        header = file.read(256).replace(b"\0", b" ")
        n_signals, record_s = int(header[252:256]), float(header[244:252]) or 1.0
        signals = file.read(256 * n_signals).replace(b"\0", b" ")
        labels = np.frombuffer(signals, f"S{_LABEL_BYTES}", n_signals)
        sizes = np.frombuffer(
            signals, f"S{_SIZE_BYTES}", n_signals, _BYTES_BEFORE_SIZES * n_signals
        ).astype(int)
        is_note = np.array([label.strip() in _NOTES for label in labels])
        n_bytes = sizes * (3 if path.suffix.lower() == ".bdf" else 2)
        data_start, record_bytes = file.tell(), int(n_bytes.sum())
        n_records = (path.stat().st_size - data_start) // record_bytes
        if (promised := int(header[236:244])) > n_records:
            held = f"{n_records * record_s:g} s of the {promised * record_s:g} s in its header"
            raise InputError(path, f"is truncated: it holds {held}.")
        starts_s = np.arange(n_records) * record_s
        if header[195:197] == b"+D":
            if not is_note.any():
                raise InputError(path, "is discontinuous, but does not give its records' times.")
            note = int(is_note.argmax())
            for record in range(n_records):
                file.seek(data_start + record * record_bytes + int(n_bytes[:note].sum()))
                starts_s[record] = float(file.read(n_bytes[note]).partition(b"\x14")[0])
    return EdfClock(sizes[~is_note] / record_s, _stretches(path, starts_s, record_s))


def _stretches(path: Path, starts_s: NDArray, record_s: float) -> NDArray[np.float64]:
    if not len(starts_s):
        raise InputError(path, "holds no samples. It is empty or truncated.")
    gaps_s = np.diff(starts_s) - record_s
    if (gaps_s < -_LARGEST_GAP_S).any():
        raise InputError(path, "has records that overlap in time. Save each stretch as a run.")
    firsts = np.r_[0, np.flatnonzero(gaps_s > _LARGEST_GAP_S) + 1]
    lengths_s = np.diff(firsts, append=len(starts_s)) * record_s
    return np.c_[starts_s[firsts], starts_s[firsts] + lengths_s] - starts_s[0]


def refuse_pauses(path: Path) -> None:
    """Stop at a paused EDF or BDF file, whose stretches MNE would join as if there were none."""
    if path.suffix.lower() in EDF_ENDINGS and len(pauses := read_edf_clock(path).pauses_s):
        raise InputError(
            path,
            f"was paused from {pauses[0, 0]:g} s to {pauses[0, 1]:g} s, so later events would be "
            f"misplaced. Save each of its {len(pauses) + 1} stretches as a run.",
        )
