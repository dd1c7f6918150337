"""How the results of one level of a condition are named."""

import re
from collections.abc import Sequence

ENTITY = "cond"
_IN_NAME = re.compile(rf"_{ENTITY}-([A-Za-z0-9+]+)(?=_[^_]+$)")


def level_labels(levels: Sequence[str]) -> dict[str, str]:
    """Return each level's label in file names: its letters and digits.

    Levels that would share a label, even on a disk that ignores case, get their place added.
    """
    plain = [re.sub(r"[^A-Za-z0-9]", "", level) for level in levels]
    folded = [label.lower() for label in plain]
    return {
        level: label if label and folded.count(label.lower()) == 1 else f"{label}+{place}"
        for place, (level, label) in enumerate(zip(levels, plain, strict=True), start=1)
    }


def of_level(ending: str, label: str) -> str:
    """Return an ending for one level, such as `_desc-erf_cond-attended_latency.tsv`.

    The entity stands last, so that the usual ending still finds the results of all levels together.
    The label `*` finds every level.
    """
    start, _, suffix = ending.rpartition("_")
    return f"{start}_{ENTITY}-{label}_{suffix}"


def without_level(name: str) -> str:
    """Return a name or an ending without its level."""
    return _IN_NAME.sub("", name)
