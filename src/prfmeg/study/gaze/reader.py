"""Reads BIDS eye-tracking tables."""

import gzip
import io
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.config.encoding import MISSING_WORDS, decoded, parse_number
from prfmeg.errors import InputError, PrfmegError, reading
from prfmeg.stimulus.gaze import Gaze
from prfmeg.study.gaze.files import describe, merged
from prfmeg.study.gaze.screen import in_degrees
from prfmeg.study.plan import GazeFile

_MAX_BYTES = 1_000_000_000
_X_COLUMN = re.compile(r"(eye\d_)?x_coordinate")
_TIME_COLUMNS = ("timestamp", "eye_timestamp", "time")
# Trackers write 1e8, -32768 and the like for an eye that they have lost.
_OFF_ANY_SCREEN_DEG = 60


def read_gaze(*paths: str | PathLike[str]) -> Gaze:
    """Read one run's gaze from its BIDS eye-tracking file, or from one file for each eye.

    These are `_recording-eye1_physio.tsv.gz`, or the older `_eyetrack.tsv.gz`. Their sidecars and
    the task's `_events.json`, which describes the screen, are found by BIDS inheritance. Two eyes
    are averaged. Times count from the first sample or volume of the run.
    """
    if not paths:
        raise PrfmegError("read_gaze needs the path of an eye-tracking file.")
    return read_eyes([describe(Path(path).expanduser()) for path in paths])


def read_eyes(files: Sequence[GazeFile]) -> Gaze:
    """Return the mean of the eyes in `files`, at the times of the first."""
    eyes = [eye for file in files for eye in _read(file)]
    if not eyes:
        raise InputError(files[0].table, "holds no position of the gaze on the screen.")
    times_s = eyes[0].times_s

    def mean(name: str) -> pd.Series:
        each = [np.interp(times_s, e.times_s, getattr(e, name), np.nan, np.nan) for e in eyes]
        return pd.DataFrame(np.transpose(each)).mean(axis=1)

    return Gaze(times_s, mean("x_deg"), mean("y_deg"))


def _read(file: GazeFile) -> list[Gaze]:
    own, screen = merged(file.sidecars), merged(file.screen)
    metadata: dict[str, Any] = {}
    for source in screen.get("StimulusPresentation"), own.get("StimulusPresentation"), own:
        metadata |= source if isinstance(source, dict) else {}
    eyes = []
    with reading(file.table, "eye-tracking table"):
        table = _table(file.table, own.get("Columns"))
        times_s = _times_s(table, metadata)
        for x in filter(_X_COLUMN.fullmatch, table):
            names = x, x.replace("x_coordinate", "y_coordinate")
            units = {_unit(metadata, name) for name in names}
            if names[1] not in table or len(units) > 1:
                raise PrfmegError(f"{x} needs a column {names[1]}, with the same Units.")
            position = np.array([table[name] for name in names])
            if "pupil_size" in table:
                position[:, (table["pupil_size"] == 0) & table["pupil_size"].any()] = np.nan
            degrees = in_degrees(position, units.pop(), metadata)
            degrees[:, ~(np.hypot(*degrees) < _OFF_ANY_SCREEN_DEG)] = np.nan
            if np.isfinite(degrees).any():
                eyes.append(Gaze(times_s, *degrees).without_lids())
    return eyes


def _unit(metadata: dict[str, Any], column: str) -> str:
    about = metadata.get(column)
    unit = about.get("Units") if isinstance(about, dict) else None
    return str(
        unit or metadata.get("SampleCoordinateUnits") or metadata.get("SampleCoordinateUnit") or ""
    )


def _table(path: Path, columns: Any) -> pd.DataFrame:
    """Return the columns that are used, as numbers. The names may be in the file or its sidecar."""
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    with gzip.open(path) if is_packed else path.open("rb") as file:
        content = file.read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise PrfmegError(f"it is larger than the limit of {_MAX_BYTES:,} bytes.")
    text = decoded(content, path, "eye-tracking table").strip("\n")
    first, _, rest = text.partition("\n")
    delimiter = next((mark for mark in "\t;," if mark in first), "\t")
    cells = [cell.strip(' "').lower() for cell in first.split(delimiter)]
    if any(map(_X_COLUMN.fullmatch, cells)):
        columns, text = cells, rest
    if not isinstance(columns, list) or not any(_X_COLUMN.fullmatch(str(c)) for c in columns):
        raise PrfmegError(f"its sidecar's Columns must name an x_coordinate; got {columns!r}.")
    if len(cells) < len(columns) or any(cells[len(columns) :]):
        raise PrfmegError(f"it has {len(cells)} columns, but its sidecar names {len(columns)}.")
    used = {
        place: name
        for place, name in enumerate(map(str, columns))
        if name in (*_TIME_COLUMNS, "pupil_size") or re.fullmatch(r"(eye\d_)?[xy]_coordinate", name)
    }
    table = pd.read_csv(
        io.StringIO(text), sep=delimiter, header=None, usecols=list(used), low_memory=False
    )
    return pd.DataFrame({name: _numbers(table[place], name) for place, name in used.items()})


def _numbers(cells: pd.Series, name: str) -> NDArray[np.float64]:
    if cells.dtype.kind in "fiu":
        return cells.to_numpy(float)
    text = cells.fillna("").astype(str).str.strip()
    # EyeLink writes a full stop for a missing value.
    numbers = {
        c: np.nan if c.lower() in {*MISSING_WORDS, "."} else parse_number(c) for c in set(text)
    }
    if wrong := sorted(cell for cell, number in numbers.items() if number is None):
        row = int(np.argmax(text == wrong[0])) + 1
        raise PrfmegError(f"row {row}: {name} must be a number or n/a; got {wrong[0]!r}.")
    return text.map(numbers).to_numpy(float)


def _times_s(table: pd.DataFrame, metadata: dict[str, Any]) -> NDArray[np.float64]:
    """Timestamps tell of pauses. Their unit follows from the rate, and their zero is arbitrary."""
    start_s, rate_hz = (
        parse_number(str(metadata.get(k))) for k in ("StartTime", "SamplingFrequency")
    )
    if start_s is None or rate_hz is None or rate_hz <= 0:
        raise PrfmegError(
            "its sidecar needs a SamplingFrequency, and a StartTime: the seconds from the run's "
            "first sample or volume to the first row."
        )
    regular_s = np.arange(len(table)) / rate_hz
    stamps = next((table[name].to_numpy() for name in _TIME_COLUMNS if name in table), regular_s)
    steps = np.diff(stamps)
    if not len(steps) or not (steps >= 0).all():
        raise PrfmegError("it needs two or more rows, whose timestamps never go back or lack.")
    # Timestamps in whole milliseconds repeat at 2,000 Hz, so two steps are taken at once.
    usual = np.median(stamps[2:] - stamps[:-2]) / 2 if len(steps) > 1 else steps[0]
    units = [1.0, 1e3, 1e6, 1e9, rate_hz]  # The last counts samples.
    per_second = min(units, key=lambda unit: abs(usual * rate_hz / unit - 1))
    if abs(usual * rate_hz / per_second - 1) > 0.1:
        raise PrfmegError(f"its timestamps do not agree with a SamplingFrequency of {rate_hz:g}.")
    repeats = pd.Series(stamps).groupby(stamps).cumcount().to_numpy()
    return (
        start_s
        + (stamps - stamps[0]) / per_second
        + repeats * 0.5 / rate_hz / max(repeats.max(), 1)
    )
