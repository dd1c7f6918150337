"""What each output holds. Sidecars, `.bidsignore` and the manual are made from these YAML files.

An entry is keyed by its name in `endings.py`, and has `about` and `fields`. A field's
description may end in its unit, in square brackets. `{name}` in an ending or a field stands for
any label. The field `from the models` stands for what the pRF models say of their own `columns`,
or for the `medians` of those.
"""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from prfmeg.derivatives import endings
from prfmeg.derivatives.levels import without_level
from prfmeg.prf.models.registry import model_columns, summarised_columns


@dataclass(frozen=True)
class Entry:
    """One kind of output file."""

    stage: str
    ending: str
    about: str
    fields: dict[str, str]

    def describe(self, field: str) -> dict[str, str]:
        """Return the BIDS description of a column or dataset."""
        text = self.fields.get(field) or next(
            (text for name, text in self.fields.items() if _pattern(name, ".+").fullmatch(field)),
            None,
        )
        if text is None:
            raise LookupError(f"catalog/{self.stage}.yaml lacks {field!r} of {self.ending}.")
        if with_unit := re.fullmatch(r"(.*?)\s*\[([^\[\]]+)\]", text.strip(), re.DOTALL):
            return {"Description": with_unit[1], "Units": with_unit[2]}
        return {"Description": text.strip()}


@cache
def entries() -> tuple[Entry, ...]:
    """Return every entry, by stage."""
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return tuple(
        Entry(path.stem, getattr(endings, name), entry["about"].strip(), _fields(entry))
        for path in sorted(Path(__file__).parent.glob("*.yaml"))
        for name, entry in yaml.load(path.read_text(encoding="utf-8"), loader).items()
    )


def _fields(entry: dict[str, Any]) -> dict[str, str]:
    fields = {}
    for name, text in entry.get("fields", {}).items():
        if name != "from the models":
            fields[name] = text
            continue
        for column in model_columns().values() if text == "columns" else summarised_columns():
            median = f"The median {column.name.replace('_', ' ')}."
            about = column.description if text == "columns" else median
            fields[column.name] = f"{about} [{column.unit}]" if column.unit else about
    return fields


def entry_for(ending: str) -> Entry:
    """Return the entry of an ending. Of several that match, the most literal one wins."""
    ending = without_level(ending)
    matching = [entry for entry in entries() if _pattern(entry.ending, "[^_/]+").fullmatch(ending)]
    if not matching:
        raise LookupError(f"No file in derivatives/catalog describes the ending {ending!r}.")
    return min(matching, key=lambda entry: entry.ending.count("{"))


@cache
def _pattern(template: str, label: str) -> re.Pattern[str]:
    return re.compile(label.join(re.escape(text) for text in re.split(r"\{\w+\}", template)))
