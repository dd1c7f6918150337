"""The small files of a BIDS dataset."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from prfmeg.simulate.tasks import TaskSpec


def run_path(root: Path, label: str, task: TaskSpec, datatype: str, run: int, ending: str) -> Path:
    """Return the path of one of a run's files, and make its folder. Runs count from 1."""
    folder = root / f"sub-{label}" / f"ses-{task.session}" / datatype
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"sub-{label}_ses-{task.session}_task-{task.task}_run-{run:02}_{ending}"


def write_json(path: Path, values: Mapping[str, Any]) -> None:
    """Write a sidecar."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(values, indent=2) + "\n", encoding="utf-8")


def write_table(path: Path, table: pd.DataFrame) -> None:
    """Write a TSV file, with n/a for what is missing or empty."""
    path.parent.mkdir(parents=True, exist_ok=True)
    table.mask(table == "").to_csv(path, sep="\t", index=False, na_rep="n/a", float_format="%.9g")
