"""Tables and sidecars, as people save them."""

import csv
import io
import json
import logging
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from prfmeg.config.encoding import MAYBE_THOUSANDS, MISSING_WORDS, parse_number, read_text
from prfmeg.errors import InputError, reading
from prfmeg.study.files.table_header import find_header

logger = logging.getLogger(__name__)

MAX_TABLE_BYTES = 100_000_000
MAX_JSON_BYTES = 20_000_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 20_000_000

TEXT_COLUMNS = ("name", "trial_type", "stim_file", "filename", "participant_id")


def read_table(path: Path, text_columns: Collection[str] = TEXT_COLUMNS) -> pd.DataFrame:
    """Read a TSV file.

    Column names come in lower case, with `_` for spaces. `n/a` and empty cells are NaN.
    A column of numbers, with decimal points or commas, is numeric unless it is in `text_columns`.
    The index is each row's line number in the file.
    """
    lines, cells = read_cells(path)
    columns = {name: _column(cells[name], lines, name in text_columns, path) for name in cells}
    return pd.DataFrame(columns, index=lines)


def read_cells(path: Path) -> tuple[list[int], dict[str, list[str]]]:
    """Return the rows' line numbers and each column as text, with "" for a missing value."""
    lines, header, rows = _read_rows(path)
    columns = {}
    for place, name in enumerate(header):
        if name in columns:
            raise InputError(path, f"the column '{name}' appears twice.")
        if name:
            cells = [row[place] if place < len(row) else "" for row in rows]
            columns[name] = ["" if cell.lower() in MISSING_WORDS else cell for cell in cells]
    return lines, columns


def _read_rows(path: Path) -> tuple[list[int], list[str], list[list[str]]]:
    text = read_text(path, "table", MAX_TABLE_BYTES)
    n_above, delimiter = find_header(text)
    *above, text = text.split("\n", n_above)
    if title := next((line.strip() for line in above if line.strip("\t;, \r")), None):
        logger.warning(
            f"{path}: line {n_above + 1} is taken to name the columns, and what stands above it "
            f"is passed over ({title[:40]!r})."
        )
    text = re.sub(r"^ *# *(?=\w)", "", text).rstrip().removesuffix("\n```")
    first_line = text.partition("\n")[0]
    n_rows, n_columns = text.rstrip().count("\n"), first_line.count(delimiter) + 1
    if n_rows > MAX_ROWS or n_columns > MAX_COLUMNS or n_rows * n_columns > MAX_CELLS:
        raise InputError(
            path,
            f"{n_rows:,} rows of {n_columns:,} columns pass the limit of {MAX_ROWS:,} rows, "
            f"{MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells.",
        )
    rows = {}
    with reading(path, "a table"):
        reader = csv.reader(io.StringIO(text.rstrip()), delimiter=delimiter, strict=True)
        for row in reader:
            if any(cells := list(map(str.strip, row))):
                rows[n_above + reader.line_num] = cells
    if not rows:
        raise InputError(path, "the table is empty. It needs at least a row of column names.")
    header = [re.sub(r"\s+", "_", name.lower()) for name in rows.pop(min(rows))]
    width = max(place for place, name in enumerate(header) if name) + 1
    for line, cells in rows.items():
        if any(cells[width:]):
            raise InputError(
                path,
                f"line {line} has more cells than the column names {header[:width][:8]}. The "
                "columns must be named in one line, with tabs between them.",
            )
    return list(rows), header, list(rows.values())


def _column(cells: list[str], lines: list[int], as_text: bool, path: Path) -> pd.Series:
    present = set(cells) - {""}
    numbers = {cell: parse_number(cell) for cell in present}
    if as_text or None in numbers.values():
        return pd.Series([cell if cell in present else np.nan for cell in cells], lines, object)
    if any("." in cell for cell in present):
        for cell in sorted(filter(MAYBE_THOUSANDS.fullmatch, present))[:1]:
            raise InputError(
                path,
                f"line {lines[cells.index(cell)]}: '{cell}' stands among numbers with decimal "
                "points, so its comma may mark thousands. Write it without the comma.",
            )
    return pd.Series([numbers.get(cell, np.nan) for cell in cells], lines, float)


def read_numbers(table: pd.DataFrame, column: str, path: Path) -> pd.Series:
    """Return a column of `read_table` as finite numbers or NaN; other cells are refused."""
    if column not in table:
        raise InputError(path, f"has no column '{column}'; it has {list(table.columns)[:12]}.")
    cells = table[column].dropna()
    if cells.dtype == object:
        numbers = pd.Series([parse_number(cell) for cell in cells], cells.index, float)
    else:
        numbers = cells
    for line in numbers.index[~np.isfinite(numbers)][:1]:
        raise InputError(path, f"line {line}: {column} must be a number; got '{cells[line]}'.")
    return numbers.reindex(table.index)


def read_json(path: Path) -> dict[str, Any]:
    """Read a JSON sidecar."""
    text = read_text(path, "JSON file", MAX_JSON_BYTES)
    with reading(path, "JSON"):
        content = json.loads(text)
    if not isinstance(content, dict):
        raise InputError(path, "must hold a JSON object, between { and }.")
    return content
