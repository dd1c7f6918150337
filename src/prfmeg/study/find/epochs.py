"""Finds epochs that were cleaned elsewhere."""

import re
from pathlib import Path

from prfmeg.study.find.patterns import find_all
from prfmeg.study.plan import MegPlan

# MNE opens the later parts of a split file by itself.
_LATER_PART = re.compile(r"_split-0*([2-9]|[1-9]\d+)_|epo-\d+\.fif")


def find_epochs(pattern: str | None, plan: MegPlan) -> list[Path]:
    """Return the files that `erf.epochs` names for a task, in the order of their runs."""
    if pattern is None:
        return []
    entities = dict(part.split("-", 1) for part in Path(plan.stem).name.split("_"))
    found = find_all(pattern, plan.bids_dir, entities, "erf.epochs")
    return [path for path in found if not _LATER_PART.search(path.name)] or found
