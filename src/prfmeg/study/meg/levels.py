"""Which levels of a condition each MEG file has, from its name, its events or its metadata."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from prfmeg.errors import did_you_mean
from prfmeg.stats.contrasts import column_name, levels_in, ordered_levels
from prfmeg.study.files.text import read_table
from prfmeg.study.find.names import LONG_NAMES, canonical, entities_in
from prfmeg.study.plan import MegPlan, MegRun


@dataclass(frozen=True)
class MegLevels:
    """The levels of `conditions` in one task. An entity comes before a column of the same name."""

    plan: MegPlan
    conditions: str | None = None

    @property
    def entity(self) -> str | None:
        """The entity that holds the levels, if one does."""
        name = column_name(self.conditions)
        key = LONG_NAMES.get(name, name)
        files = (*self.plan.fitted, *self.plan.runs)
        return key if self.conditions and any(key in _entities(run) for run in files) else None

    @property
    def column(self) -> str | None:
        """Or else the column that holds them."""
        return column_name(self.conditions) if self.conditions and not self.entity else None

    def of_name(self, run: MegRun) -> str:
        """Return the level that a file's name gives, or ""."""
        key = self.entity
        return canonical(key, _entities(run)[key]) if key and key in _entities(run) else ""

    def of_metadata(self, epochs: Any) -> list[str]:
        """Return the level that the metadata give each epoch, or ""."""
        metadata = getattr(epochs, "metadata", None)
        if metadata is None:
            return [""] * len(getattr(epochs, "events", ()))
        return levels_in(metadata.rename(columns=column_name), self.column)

    def files_of_levels(self, opened: Sequence[Any] = ()) -> dict[str, list[int]]:
        """Return which of the fitted files hold each level. `opened` are their epochs, if any."""
        files = defaultdict(list)
        for number, run in enumerate(self.plan.fitted):
            named = self.of_metadata(opened[number]) if opened else []
            if self.column and not self.plan.epochs:
                named = levels_in(_events(run), self.column)
                named = [n.casefold() for n in named] if self.column == "trial_type" else named
            for level in ordered_levels([self.of_name(run), *named]):
                files[level].append(number)
        return {level: files[level] for level in ordered_levels(files)}

    def session_of(self, files: Sequence[int]) -> str:
        """Name the sessions of some fitted files."""
        return "+".join(ordered_levels(_entities(self.plan.fitted[n]).get("ses") for n in files))

    def notes(self, section: str, opened: Sequence[Any] = ()) -> list[str]:
        """Say if sessions are pooled, or if the files know nothing of the condition."""
        notes, files = [], self.files_of_levels(opened) if self.conditions else {}
        parts = files.values() or [list(range(len(self.plan.fitted)))]
        if pooled := [names for part in parts if "+" in (names := self.session_of(part))]:
            notes.append(
                f"Task {self.plan.task} pools the sessions {pooled[0].replace('+', ', ')}. To fit "
                f"each at its own head position and compare them, set `{section}.conditions: ses`."
            )
        if self.conditions and not files and not self.plan.epochs:
            known = {name for run in self.plan.fitted for name in (*_entities(run), *_events(run))}
            notes.append(
                f"{section}.conditions is '{self.conditions}', but no name or event of task "
                f"{self.plan.task} gives it a value.{did_you_mean(self.conditions, known)}"
            )
        return notes


def _entities(run: MegRun) -> dict[str, str]:
    return run.entities or entities_in(run.name.split("_"))


def _events(run: MegRun) -> pd.DataFrame:
    return pd.DataFrame() if run.stimulus.events is None else read_table(run.stimulus.events)
