"""Leaves out runs by a column such as fixation quality."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from prfmeg.errors import InputError
from prfmeg.study.files.text import read_numbers, read_table
from prfmeg.study.find.names import Entities, is_within, join, parse, without
from prfmeg.study.find.search import Findings, Study

_WORDS = {"true": "1", "yes": "1", "good": "1", "false": "0", "no": "0", "bad": "0"}


def read_quality(table: pd.DataFrame, column: str, path: Path) -> pd.Series:
    """Return a column as numbers. True, yes and good are 1, and their opposites 0."""
    cells = table[column.lower()].map(lambda cell: _WORDS.get(str(cell).lower(), cell))
    text = cells.dropna().astype(str).astype(object).reindex(table.index)
    return read_numbers(text.to_frame(column), column, path)


def is_good_run(
    study: Study,
    run: Entities,
    datatype: str,
    minimums: Mapping[str, float],
    findings: Findings,
) -> bool:
    """Tell whether a run reaches each minimum in scans.tsv.

    An fMRI run may have the column in its events instead, whose mean over time then counts. In
    the events of electrodes it selects trials, later on.
    """
    for column, minimum in minimums.items():
        with findings.recorded():
            value = _of_run(study, run, datatype, column)
            if value < minimum:
                findings.notes.append(
                    f"{join(run)} is left out: its {column} is {value:.3g}, below {minimum:g}."
                )
                return False
    return True


def _of_run(study: Study, run: Entities, datatype: str, column: str) -> float:
    values = []
    for file in study.raw.inherited(run, datatype, "scans", [".tsv"]):
        scans = read_table(file.path)
        if column.lower() in scans and "filename" in scans:
            own = [_names_run(name, run, datatype) for name in scans.filename]
            values += list(read_quality(scans, column, file.path)[own].dropna())
    if values:
        return float(min(values))
    path = study.raw.table(run, datatype, "events")
    if path and column.lower() in (events := read_table(path)):
        quality = read_quality(events, column, path).dropna()
        if datatype != "func":
            return np.inf
        if len(quality):
            seconds = read_numbers(events, "duration", path)[quality.index].fillna(0)
            return float(np.average(quality, weights=seconds if seconds.sum() > 0 else None))
    raise InputError(
        path or study.root / f"sub-{run['sub']}" / f"{join(run)}_events.tsv",
        f"min_quality needs this run's {column}, but neither scans.tsv nor its events give it.",
    )


def _names_run(filename: object, run: Entities, datatype: str) -> bool:
    path = Path(str(filename).replace("\\", "/"))
    entities = without(parse(path).entities, "echo", "part")
    return path.parent.name in (datatype, "") and "task" in entities and is_within(entities, run)
