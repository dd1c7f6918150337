"""Which runs and events belong to which level, and whether a level has enough of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.prf.design import Design
from prfmeg.prf.design_limits import open_position
from prfmeg.prf.good_runs import can_locate
from prfmeg.prf.line import LineStimulus
from prfmeg.prf.run import Run
from prfmeg.prf.run_apertures import with_resting_screen
from prfmeg.stats.contrasts import level_name, ordered_levels
from prfmeg.stimulus.schedule import BLANK, Schedule
from prfmeg.stimulus.stimulus import Stimulus

NO_LEVEL = ""
FEWEST_VOLUMES = 30
_RESPONSE_S = 10.0


@dataclass(frozen=True, eq=False)
class Piece:
    """What one run showed under one level. `shown` is that run with no data and no other event."""

    run: int
    level: str
    shown: Run


@dataclass(frozen=True, eq=False)
class Levels:
    """The runs, cut by level.

    Attributes
    ----------
    pieces
        Those of the `usable` levels. What else their runs show is a piece of `NO_LEVEL`, which is
        modelled so that its response is credited to no level.
    n_runs
        For every level, in order, how many runs show it.
    notes
        Why each of the other levels is left out.
    """

    pieces: list[Piece]
    n_runs: dict[str, int]
    notes: dict[str, str]

    @property
    def usable(self) -> list[str]:
        """The levels that have enough data."""
        return [level for level in self.n_runs if level not in self.notes]


def event_levels(runs: Sequence[Run], conditions: Any) -> list[NDArray[np.str_]]:
    """Return the level of each event of each run, from the `conditions` of `fit_prf`."""
    events = [run.stimulus.events(run.tr) for run in runs]
    if isinstance(conditions, str):
        if conditions != "trial_type":
            raise PrfmegError(
                "conditions must be a list with an entry for each run, or 'trial_type' for the "
                f"groups of the stimulus's schedule; got {conditions!r}."
            )
        conditions = [schedule.group for schedule in events]
    if not pd.api.types.is_list_like(conditions) or isinstance(conditions, dict | set):
        raise PrfmegError(f"conditions must have an entry for each run; got {conditions!r}.")
    conditions = list(conditions)
    if len(runs) == 1 and len(conditions) == len(events[0]):
        conditions = [conditions]
    if len(conditions) != len(runs):
        raise PrfmegError(f"conditions has {len(conditions)} entries, but data {len(runs)} runs.")
    levels = []
    for number, (given, schedule) in enumerate(zip(conditions, events, strict=True), start=1):
        values = list(given) if pd.api.types.is_list_like(given) else [given] * len(schedule)
        if len(values) != len(schedule):
            raise PrfmegError(
                f"conditions has {len(values)} levels for run {number}, whose stimulus has "
                f"{len(schedule)} frames or events. Give one for each, or one for the run."
            )
        levels.append(np.array([level_name(value) or NO_LEVEL for value in values], dtype=str))
    return levels


def split_runs(runs: Sequence[Run], levels: Sequence[NDArray[np.str_]]) -> Levels:
    """Cut the runs by the `levels` of their events. No data are looked at."""
    runs = [replace(run, data=run.data[:0]) for run in runs]
    pieces = _pieces(runs, levels)
    names = ordered_levels(piece.level for piece in pieces)
    own = {name: [k for k, piece in enumerate(pieces) if piece.level == name] for name in names}
    notes = {}
    if names:
        design = Design([piece.shown for piece in pieces], None, 0)
        is_open = bool(open_position(runs))
        notes = {name: why for name in names if (why := _lack(name, design, own[name], is_open))}
    if notes:
        pieces = _pieces(runs, [np.where(np.isin(of, [*notes]), NO_LEVEL, of) for of in levels])
    return Levels(pieces, {name: len(own[name]) for name in names}, notes)


def _pieces(runs: Sequence[Run], levels: Sequence[NDArray[np.str_]]) -> list[Piece]:
    pieces = []
    for number, (run, of_events) in enumerate(zip(runs, levels, strict=True)):
        names = sorted(set(of_events[is_lit(run)].tolist()))
        if len(names) == 1 and names != [NO_LEVEL]:
            pieces.append(Piece(number, names[0], run))
        elif len(names) > 1:
            pieces += [Piece(number, name, _only(run, of_events == name)) for name in names]
    return pieces


def is_lit(run: Run) -> NDArray[np.bool_]:
    """Mark the events of a run that show something."""
    has_light = np.append(run.stimulus.apertures.any(axis=(1, 2)), False)
    return has_light[run.stimulus.events(run.tr).aperture]


def _only(run: Run, kept: NDArray[np.bool_]) -> Run:
    stimulus, events = run.stimulus, with_resting_screen(run.stimulus, run.tr)
    schedule = Schedule(events.onset_s, events.duration_s, np.where(kept, events.aperture, BLANK))
    if isinstance(stimulus, LineStimulus):
        axis = stimulus.values, stimulus.scale
        shown: Stimulus = LineStimulus(stimulus.apertures[:, 0], *axis, schedule=schedule)
    else:
        shown = Stimulus(stimulus.apertures, stimulus.radius_deg, schedule=schedule)
    return replace(run, stimulus=shown)


def _lack(level: str, design: Design, pieces: list[int], all_are_open: bool) -> str:
    """Say why a level cannot be fitted, if so."""
    runs = [design.runs[k] for k in pieces]
    if (count := sum(map(_responding_volumes, runs))) < FEWEST_VOLUMES:
        return (
            f"Level '{level}' has too little data: {count} usable volumes follow its stimuli, and "
            f"{FEWEST_VOLUMES} are needed."
        )
    if not can_locate(design, pieces) or (open_position(runs) and not all_are_open):
        return (
            f"Level '{level}' has too little data: its apertures alone cannot locate a pRF, as "
            "wedges without rings or bars of one orientation cannot."
        )
    return ""


def _responding_volumes(run: Run) -> int:
    events, read_s = run.stimulus.events(run.tr)[is_lit(run)], run.read_s[:, None]
    follows = (read_s > events.onset_s) & (
        read_s < events.onset_s + events.duration_s + _RESPONSE_S
    )
    return int(np.sum(follows.any(axis=1), where=run.censored is None or ~run.censored))
