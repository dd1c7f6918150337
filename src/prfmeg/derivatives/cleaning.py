"""What was learnt of a task's artefacts: written once, and read by the gain and the data."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_arrays
from prfmeg.derivatives.writer import Outputs
from prfmeg.meg.artefacts.patterns import as_projection
from prfmeg.meg.artefacts.review import before_and_after, notched_spectra
from prfmeg.meg.maxwell import displacement_m
from prfmeg.study.meg.cleaning import Cleaning
from prfmeg.study.meg.samples import read_samples
from prfmeg.study.meg.task import MegTask


def write_cleaning(out: Outputs, task: MegTask, keep_hz: Sequence[float] = ()) -> None:
    """Learn and write a task's cleaning, with what it changes. `keep_hz` are fitted responses."""
    cleaning, found = task.learn()
    projectors = {
        one["desc"]: {"channel": one["data"]["col_names"], "vector": one["data"]["data"][0]}
        for one in cleaning.projectors
    }
    runs = dict(zip((run.name for run in task.opened.runs), task.opened.raws, strict=True))
    moved = {
        name: {
            "time_s": positions[:, 0] - runs[name].first_time,
            "distance_mm": 1e3 * displacement_m(positions, runs[name].info),
        }
        for name, positions in cleaning.positions.items()
    }
    arrays = {"projectors": projectors, "head_positions": cleaning.positions, "movement": moved}
    out.arrays(endings.CLEANING, arrays)
    if len(found.table):
        out.table(endings.ARTEFACTS, found.table)
    changes = [before_and_after(found)] if found.averages else []
    notches = task.notches(0, keep_hz)
    if notches.removed_hz:
        data = read_samples(task.opened, 0, cleaning.positions.get(task.plan.runs[0].name))
        changes.append(notched_spectra(data, task.opened.info, notches))
    if changes:
        out.table(
            endings.CLEANING_CHANGES,
            pd.concat(changes, ignore_index=True),
            NotchedHz=notches.removed_hz,
            SparedHz=notches.spared_hz,
        )


def read_cleaning(paths: Sequence[Path]) -> Cleaning:
    """Read a `_desc-artefacts_cleaning.h5`. With no file, nothing is cleaned."""
    if not paths:
        return Cleaning()
    stored = read_arrays(paths[0], "projectors", "head_positions")
    projectors = [
        as_projection(np.asarray(one["vector"]), one["channel"].tolist(), name)
        for name, one in stored["projectors"].items()
    ]
    return Cleaning(projectors, stored["head_positions"])
