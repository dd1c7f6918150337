"""The level of each fMRI run or event, from the runs' names or from their events.tsv."""

import logging
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.config.stimuli import StimulusSettings
from prfmeg.errors import InputError, did_you_mean
from prfmeg.stats.contrasts import column_name, levels_in, ordered_levels
from prfmeg.stimulus.schedule import BLANK, Schedule
from prfmeg.study.files.text import read_numbers, read_table
from prfmeg.study.find.names import LONG_NAMES, canonical, entities_in
from prfmeg.study.plan import BoldPlan, BoldRun
from prfmeg.study.stimuli.events import read_schedule

logger = logging.getLogger(__name__)

_SLACK_S = 0.005


class BoldLevels:
    """The levels of `conditions` in one subject's runs. `stimuli` has each task's settings.

    An entity that the name of any run has comes before a column of the same name.
    """

    def __init__(
        self, plan: BoldPlan, stimuli: Mapping[str, StimulusSettings], conditions: str
    ) -> None:
        self._runs, self._conditions = plan.runs, conditions
        column = column_name(conditions)
        key = LONG_NAMES.get(column, column)
        self._known = {name for run in plan.runs for name in _entities(run)} - {"sub"}
        self._rows: list[pd.DataFrame] = []
        is_entity = key in self._known
        for run in plan.runs:
            if is_entity or run.stimulus.events is None:
                level = canonical(key, _entities(run)[key]) if key in _entities(run) else ""
                self._rows.append(pd.DataFrame({"onset": [0.0], "end": np.inf, "level": level}))
                continue
            events = read_table(run.stimulus.events)
            self._known |= set(events)
            settings = stimuli[_entities(run)["task"]]
            self._rows.append(_labelled(events, column, settings, run.stimulus.events))
        self.is_known = is_entity or column in self._known

    @property
    def of_runs(self) -> list[list[str]]:
        """The levels that each run has."""
        return [ordered_levels(rows["level"]) for rows in self._rows]

    @property
    def n_runs(self) -> dict[str, int]:
        """How many runs have each level, in the levels' order."""
        counts = Counter(level for levels in self.of_runs for level in levels)
        return {level: counts[level] for level in ordered_levels(counts)}

    @property
    def notes(self) -> list[str]:
        """Which runs have no level."""
        name = self._conditions
        if not self.is_known:
            return [
                f"prf.conditions is '{name}', which is neither in the names of the fMRI runs nor a "
                f"column of their events.{did_you_mean(name, self._known)}"
            ]
        return [
            f"{run.name} has no level of '{name}', so it counts only in the pooled pRFs."
            for run, levels in zip(self._runs, self.of_runs, strict=True)
            if not levels
        ]

    def of_events(self, schedules: Sequence[Schedule]) -> list[NDArray[np.str_]]:
        """Return the level of each event of each run's schedule, or "", and warn of `notes`.

        An event takes the level of the last row that has begun by its middle, if that row lasts
        until the event starts. So one row can label a whole block of a stack that plays in order.
        """
        for note in self.notes:
            logger.warning(note)
        return [_at(rows, events) for rows, events in zip(self._rows, schedules, strict=True)]


def _entities(run: BoldRun) -> dict[str, str]:
    return entities_in(run.name.split("_"))


def _labelled(
    events: pd.DataFrame, column: str, settings: StimulusSettings, path: Path
) -> pd.DataFrame:
    """Return onset, end and level of the rows that say which level a stimulus has."""
    rows = pd.DataFrame({"level": levels_in(events, column)}, events.index)
    if not any(rows["level"]):
        return pd.DataFrame(columns=["onset", "end", "level"])
    rows["onset"] = read_numbers(events, "onset", path)
    for line in rows.index[rows["onset"].isna() & (rows["level"] != "")][:1]:
        raise InputError(path, f"line {line}: the event has a level, but no onset.")
    duration = read_numbers(events, "duration", path).fillna(0)
    rows["end"] = rows["onset"] + duration.where(duration > 0, settings.frame_duration_s or 0)
    types = pd.Series(levels_in(events, "trial_type"), events.index).str.casefold()
    shown = ~types.isin([settings.blank.casefold(), settings.blink.casefold()])
    columns = ["stim_file_index", "stim_file", str(settings.feature).lower()]
    naming = next((c for c in columns if c in events and events[c].notna().any()), None)
    stimuli = shown & events[naming].notna() if naming else shown & False
    if any(rows["level"][stimuli]):
        return rows[stimuli].dropna().sort_values("onset", kind="stable")
    # The level is then that of blocks. Key presses, which have no duration, are none.
    blocks = shown & (rows["level"] != "")
    blocks &= (duration > 0) | ~(duration[blocks] > 0).any()
    rows = rows[blocks].dropna().sort_values("onset", kind="stable")
    return rows.assign(end=rows["end"].where(duration[rows.index] > 0, np.inf))


def _at(rows: pd.DataFrame, events: Schedule) -> NDArray[np.str_]:
    levels = rows["level"].to_numpy(str)
    if len(set(levels)) < 2:
        return np.full(len(events), levels[0] if len(levels) else "")
    onset_s, end_s = rows["onset"].to_numpy(float), rows["end"].to_numpy(float)
    row = np.searchsorted(onset_s, events.onset_s + events.duration_s / 2, "right") - 1
    return np.where((row >= 0) & (events.onset_s < end_s[row] - _SLACK_S), levels[row], "")


def pooling_notes(
    plan: BoldPlan, stimuli: Mapping[str, StimulusSettings], conditions: str | None
) -> list[str]:
    """Say which sessions and trial types no fit keeps apart, and how to compare them."""
    of_runs = BoldLevels(plan, stimuli, conditions).of_runs if conditions else None
    sessions: dict[tuple, set[str]] = defaultdict(set)
    types: dict[tuple, set[str]] = defaultdict(set)
    for number, run in enumerate(plan.runs):
        levels, entities = tuple(of_runs[number] if of_runs else ()), _entities(run)
        sessions[levels].add(entities.get("ses", ""))
        settings = stimuli[entities["task"]]
        # A stack that plays in order needs no events, so faults in them must stop nothing.
        with suppress(InputError):
            for *shown, trial_type in _trial_types(run, settings, conditions):
                types[levels, entities["task"], run.stimulus.apertures, *shown].add(trial_type)
    notes = []
    if pooled := _mixed(sessions):
        notes.append(
            f"The pRFs pool the fMRI sessions {pooled}. To fit each and compare them, with their "
            "test-retest agreement, set `prf.conditions: ses`."
        )
    if pooled := _mixed(types):
        notes.append(
            f"The pRFs pool fMRI events that show the same aperture under the trial types {pooled}."
            " To fit each and compare them, set `prf.conditions: trial_type`."
        )
    return notes


def _trial_types(run: BoldRun, settings: StimulusSettings, conditions: str | None) -> set[tuple]:
    """Return what a run shows, each with its trial type last."""
    if (path := run.stimulus.events) is None or conditions == "trial_type":
        return set()
    if not settings.feature and (events := read_schedule(run.stimulus, settings, conditions)):
        events = events[(events.aperture != BLANK) & (events.group != "")]
        return set(zip(events.level, events.aperture, events.group, strict=True))
    table = read_table(path)
    rows = _labelled(table, "trial_type", settings, path)
    types = rows["level"].str.casefold()
    if settings.feature:
        return set(zip(table[settings.feature.lower()][rows.index], types, strict=True))
    # Every run plays the same stack, so its frames differ in type if the runs do.
    return set(enumerate(types[types != types.shift()]))


def _mixed(values: Mapping[tuple, set[str]]) -> str:
    names = ordered_levels(name for own in values.values() if len(own) > 1 for name in own)
    return ", ".join(names[:8]) + " and more" * (len(names) > 8)
