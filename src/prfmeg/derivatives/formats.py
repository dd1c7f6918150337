"""The formats of our own tables, arrays and sidecars."""

import json
import os
import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from prfmeg.errors import InputError, reading

if TYPE_CHECKING:
    import h5py
    import pandas as pd

FORMAT_VERSION = 1
"""Of HDF5 files and sidecars. Raise it when a reader of this release would misread a file."""

_AREA_COLUMNS = ("area", "first_area", "second_area", "source_area", "target_area")
_LEVEL_COLUMNS = ("first", "second", "level", "levels", "group")
_TEXT_COLUMNS = ("subject", "hemi", "channel", "array", "signal", *_AREA_COLUMNS, *_LEVEL_COLUMNS)
# A spreadsheet runs a cell that starts with one of these. An apostrophe keeps it text.
_FORMULA = r"'*[=+\-@]"
_FLOAT, _ROWS_AT_ONCE = "%.8g", 10_000


def write_text(path: Path, text: str) -> None:
    """Write a small file whole or not at all, even beside another process that does the same."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """Write JSON; NumPy values and paths become plain ones, and NaN becomes null."""
    lenient = json.dumps(content, default=_plain)
    strict = json.loads(lenient, parse_constant=lambda _: None)
    write_text(path, json.dumps(strict, indent=2, ensure_ascii=False) + "\n")


def _plain(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value.tolist()


def sidecar_path(path: Path) -> Path:
    """Return the JSON file that describes an output."""
    return path.with_name(path.name.split(".")[0] + ".json")


def read_sidecar(path: Path) -> dict[str, Any]:
    """Read the sidecar of an output, or an output that is itself JSON."""
    sidecar = sidecar_path(path)
    with reading(sidecar, "JSON sidecar"):
        content: dict[str, Any] = json.loads(sidecar.read_text(encoding="utf-8"))
    check_format_version(path, content.get("FormatVersion", FORMAT_VERSION))
    return content


def check_format_version(path: Path, version: int) -> None:
    """Refuse a file that a later release wrote."""
    if version > FORMAT_VERSION:
        raise InputError(
            path,
            f"has format version {version}, and this prfmeg reads up to version "
            f"{FORMAT_VERSION}. Upgrade prfmeg to open it.",
        )


def write_table(path: Path, table: "pd.DataFrame") -> None:
    """Write a BIDS table: tabs, and `n/a` for what is missing."""
    text = {
        name: _replaced(table[name].astype(object), {f"^({_FORMULA})": r"'\1", "^$": None})
        for name in table.select_dtypes(exclude=["number", "bool"])
    }
    table = table.assign(**text)
    options = {"sep": "\t", "index": False, "na_rep": "n/a", "lineterminator": "\n"}
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        for first in range(0, max(len(table), 1), _ROWS_AT_ONCE):
            rows = _with_written_floats(table.iloc[first : first + _ROWS_AT_ONCE])
            rows.to_csv(file, header=not first, float_format=_FLOAT, **options)


def _with_written_floats(table: "pd.DataFrame") -> "pd.DataFrame":
    """Turn floats into text a column at a time. pandas takes five times as long over each."""
    import numpy as np
    import pandas as pd

    table = table.copy()
    for place, kind in enumerate(table.dtypes):
        if kind in (np.float32, np.float64):
            text = f"{_FLOAT} " * len(table) % tuple(table.iloc[:, place].tolist())
            cells = text.replace("nan", "n/a").split()
            table.isetitem(place, pd.Series(cells, table.index, object))
    return table


def _replaced(column: "pd.Series", patterns: Mapping[str, str | None]) -> "pd.Series":
    """Apply regular expressions to text. Most columns hold a few labels, of which none matches."""
    labels = column.astype(str).dropna().unique()
    if any(re.search(pattern, label) for pattern in patterns for label in labels):
        return column.replace(patterns, regex=True)
    return column


def read_table(path: Path) -> "pd.DataFrame":
    """Read one of our tables. Labels stay text, and `n/a` is NaN."""
    import pandas as pd

    about = read_sidecar(path) if sidecar_path(path).exists() else {}
    with reading(path, "table"):
        table = pd.read_csv(
            path,
            sep="\t",
            na_values=["n/a"],
            keep_default_na=False,
            dtype=dict.fromkeys(_TEXT_COLUMNS, str),
            low_memory=False,
        )
        is_cut = "FormatVersion" in about and not _ends_a_line(path)
    if is_cut or len(table) < about.get("RowCount", 0):
        cause = f"is cut short: it breaks off at row {len(table)}."
        raise InputError(path, f"{cause} Copy it again, or run prfmeg to make it anew.")
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = _replaced(table[name], {f"^'({_FORMULA})": r"\1"})
    return table


def _ends_a_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        return file.read() in (b"\n", b"\r")


def write_arrays(
    path: Path, arrays: Mapping[str, Any], attributes: Mapping[str, Any] | None = None
) -> None:
    """Write arrays, DataFrames and nested mappings of them as HDF5."""
    import h5py

    with h5py.File(path, "w") as file:
        file.attrs.update({"format_version": FORMAT_VERSION, **(attributes or {})})
        write_group(file, arrays)


def write_group(group: "h5py.Group", arrays: Mapping[str, Any]) -> None:
    """Add to an open file what `write_arrays` would write."""
    import h5py
    import numpy as np
    import pandas as pd

    for name, value in arrays.items():
        if isinstance(value, pd.DataFrame | Mapping):
            inner = group.create_group(name, track_order=True)
            inner.attrs["is_table"] = isinstance(value, pd.DataFrame)
            write_group(inner, dict(value.items()))
        elif (array := np.asarray(value)).dtype.kind in "OU":
            text = np.where(pd.isna(array), "", array).astype(str).astype(object)
            group.create_dataset(name, data=text, dtype=h5py.string_dtype())
        else:
            group.create_dataset(name, data=array)


@contextmanager
def open_arrays(path: Path) -> Iterator["h5py.File"]:
    """Open one of our HDF5 files for reading, also beside a caller who has it open."""
    import h5py

    # Through a stream HDF5 takes no lock. Locks fail on some cluster file systems.
    with reading(path, "HDF5 file"), path.open("rb") as stream, h5py.File(stream, "r") as file:
        check_format_version(path, file.attrs["format_version"])
        yield file


def read_arrays(path: Path, *names: str) -> dict[str, Any]:
    """Read the named datasets of one of our HDF5 files, or all of them and its attributes."""
    with open_arrays(path) as file:
        attributes = {} if names else dict(file.attrs)
        return attributes | {name: _read_item(file[name]) for name in names or file}


def _read_item(item: "h5py.Group | h5py.Dataset") -> Any:
    import h5py
    import numpy as np
    import pandas as pd

    if isinstance(item, h5py.Group):
        content = {name: _read_item(inner) for name, inner in item.items()}
        return pd.DataFrame(content) if item.attrs.get("is_table") else content
    if h5py.check_string_dtype(item.dtype):
        return np.asarray(item.asstr()[()], dtype=str)[()]
    return item[()]
