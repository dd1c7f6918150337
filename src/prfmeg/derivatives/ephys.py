"""The responses of electrodes, and the BOLD pRFs that theirs are compared with."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_arrays, read_table
from prfmeg.derivatives.writer import Outputs
from prfmeg.ephys.fit import Responses
from prfmeg.errors import InputError
from prfmeg.stimulus.stimulus import Stimulus

if TYPE_CHECKING:
    from prfmeg.study.ephys.task import TaskResponses

RESPONSES = endings.EPHYS_RESPONSES
_COMPARISONS = {
    "summary": endings.EPHYS_SUMMARY,
    "models": endings.EPHYS_MODELS,
    "signals": endings.EPHYS_SIGNALS,
    "signs": endings.EPHYS_SIGNS,
    "exponents": endings.EPHYS_EXPONENTS,
    "slopes": endings.EPHYS_SLOPES,
}
_NEEDED = ("area", "eccentricity", "sigma", "gain", "r2")
_USED = (*_NEEDED, "x", "y", "r2_cv", "size", "peak", "exponent")


def write_responses(out: Outputs, task: "TaskResponses") -> None:
    """Write the responses, and for recordings the state of each channel and system."""
    responses = task.responses
    arrays = {
        "response": dict(responses.values),
        "baseline": task.baselines,
        "run": np.array(task.runs),
        "channels": responses.channels,
        "apertures": responses.stimulus.apertures,
    }
    out.arrays(RESPONSES, arrays, radius_deg=responses.stimulus.radius_deg)
    if len(task.quality):
        out.table(endings.EPHYS_QUALITY, task.quality)
        out.table(endings.EPHYS_RECORDINGS, task.systems)


def read_responses(path: Path) -> Responses:
    """Read what `fit_electrodes` takes."""
    stored = read_arrays(path)
    stimulus = Stimulus(stored["apertures"], float(stored["radius_deg"]))
    return Responses(stored["response"], stimulus, stored["channels"])


def write_comparisons(out: Outputs, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write the tables of `comparison_tables`."""
    for name, table in tables.items():
        out.table(_COMPARISONS[name], table)


def read_bold_prfs(paths: Iterable[Path]) -> dict[str, pd.DataFrame]:
    """Pool the fitted vertices or voxels of `_desc-<model>_prf.tsv` files, for each model."""
    tables = defaultdict(list)
    for path in paths:
        if not (named := re.search(r"_desc-([A-Za-z0-9]+)_prf\.tsv$", path.name)):
            raise InputError(path, "must end in _desc-<model>_prf.tsv, which names its model.")
        table = read_table(path).filter(_USED)
        if missing := [name for name in _NEEDED if name not in table]:
            raise InputError(path, f"has no column {', '.join(missing)}.")
        table = table.dropna(subset=["area", "eccentricity"])
        tables[named[1]].append(table.assign(subject=path.name.split("_")[0]))
    return {model: pd.concat(each, ignore_index=True) for model, each in tables.items()}
