"""The levels of a condition in either MEG task: whose they are, and what is said of them."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from prfmeg.errors import PrfmegError, did_you_mean
from prfmeg.forward.head_position import SAME_PLACE_M, sensor_shift_m
from prfmeg.forward.model import SensorModel
from prfmeg.stats.contrasts import (
    ALL_AREAS,
    column_name,
    contrast_table,
    level_name,
    levels_in,
    ordered_levels,
)
from prfmeg.stimulus.schedule import BLANK, Schedule

logger = logging.getLogger(__name__)

MOST_LEVELS = 12
"""A column with more values, such as reaction times, is no condition."""
BARE = "A bare prediction has no errors to allow for, so a change in one area may show in others."
"""The note on the contrasts of a fit that was given no model."""


class Place(NamedTuple):
    """The model at one level's head position, and a name for its coregistration."""

    model: SensorModel
    session: str = ""


def levels_of_epochs(epochs: mne.BaseEpochs, conditions: str | ArrayLike | None) -> list[str]:
    """Return each epoch's level or "", from a column of the metadata or from a value for each."""
    if conditions is None:
        return [""] * len(epochs.events)
    if isinstance(conditions, str):
        metadata = pd.DataFrame() if epochs.metadata is None else epochs.metadata
        names = {column_name(name): name for name in metadata}
        if column_name(conditions) not in names:
            known = list(map(str, metadata))
            raise PrfmegError(
                f"conditions is {conditions!r}, but the epochs' metadata have no such column; they "
                f"have {', '.join(known) or 'none'}.{did_you_mean(conditions, known)}"
            )
        return levels_in(metadata, names[column_name(conditions)])
    if np.shape(conditions) != (len(epochs.events),):
        raise PrfmegError(
            f"conditions must name a column of the metadata, or have one value for each of "
            f"{len(epochs.events)} epochs; got shape {np.shape(conditions)}."
        )
    return [level_name(value) or "" for value in np.asarray(conditions, dtype=object)]


def named_levels(given: Mapping[Any, Any]) -> dict[str, Any]:
    """Return the data of each level by its name, in the order of the levels."""
    named = {level_name(key): data for key, data in given.items()}
    if not given or None in named or len(named) < len(given):
        raise PrfmegError(f"Each level needs a name of its own; got {list(given)}.")
    return {name: named[name] for name in ordered_levels(named)}


def check_count(levels: Iterable[str]) -> None:
    """Refuse a condition with too many levels."""
    if len(names := ordered_levels(levels)) > MOST_LEVELS:
        raise PrfmegError(
            f"conditions has {len(names)} or more levels ({', '.join(names[:4])}, ...), and at "
            f"most {MOST_LEVELS} can be compared. Name a column with a few values."
        )


def warn_of_pooling(schedules: Sequence[Schedule], remedy: str) -> None:
    """Warn if one aperture has several trial types that no condition keeps apart."""
    columns = ("level", "aperture", "group")
    events = pd.DataFrame({n: np.concatenate([getattr(s, n) for s in schedules]) for n in columns})
    events = events[(events["aperture"] != BLANK) & (events["group"] != "")].drop_duplicates()
    mixed = events[events.duplicated(["level", "aperture"], keep=False)]
    if len(mixed):
        types = ordered_levels(mixed["group"])
        logger.warning(
            f"{mixed['aperture'].nunique()} apertures appear under several values of trial_type "
            f"({', '.join(types[:6])}{', ...' * (len(types) > 6)}), which are pooled. If the "
            f"responses differ, the results are a blend. {remedy} compares them."
        )


def placed_alike(
    model: SensorModel, infos: Mapping[str, mne.Info]
) -> tuple[SensorModel, dict[str, Place]]:
    """Return the model at the levels' mean head position and at each one's, on shared sensors."""
    sessions = {
        name: next(n for n, other in infos.items() if sensor_shift_m(other, info) <= SAME_PLACE_M)
        for name, info in infos.items()
    }
    distinct = dict.fromkeys(sessions.values())
    place = _at_only if len(distinct) > 1 else SensorModel.for_data
    placed = {name: place(model, infos[name]) for name in distinct}
    mean, *others = placed.values()
    if others:
        shared = [n for n in mean.gain.channels if all(n in one.gain.channels for one in others)]
        for name, one in placed.items():
            matrix = one.gain.matrix[pd.Index(one.gain.channels).get_indexer(shared)]
            gain = replace(one.gain, matrix=matrix, channels=tuple(shared))
            placed[name] = replace(one, gain=gain)
        matrix = np.mean([one.gain.matrix for one in placed.values()], axis=0)
        mean = replace(mean, gain=replace(mean.gain, matrix=matrix, channels=tuple(shared)))
    return mean, {name: Place(placed[session], session) for name, session in sessions.items()}


def _at_only(model: SensorModel, info: mne.Info) -> SensorModel:
    """A mean gain suits all its runs together, but would show a moved head as a changed brain."""
    positions = model.gain.head_positions
    if positions is not None and model.info is not None:
        shifts_m = [sensor_shift_m(model.info, info, position) for position in positions]
        if max(shifts_m) > SAME_PLACE_M:
            furthest = positions[[np.argmax(shifts_m)]]
            model = replace(model, gain=replace(model.gain, head_positions=furthest))
    return model.for_data(info)


def level_contrasts(
    counts: Mapping[str, int],
    left_out: Mapping[str, str],
    rows_of: Callable[[str, str], Iterable[dict[str, Any]]],
    doubt: str = "",
) -> pd.DataFrame:
    """Return the table of contrasts, with a note for each pair that cannot be compared.

    Parameters
    ----------
    counts
        The trials of every level, in order.
    left_out
        Why some levels cannot be compared.
    rows_of
        Gives the rows of a pair of the other levels.
    """

    def rows() -> Iterator[dict[str, Any]]:
        nothing = {"area": ALL_AREAS, "measure": "none"}
        if len(counts) < 2:
            only = next(iter(counts), None)
            has = f"only the level {only}" if only else "no level"
            note = f"The trials have {has}, so there is nothing to compare."
            logger.warning(note)
            yield nothing | {"first": only, "n_first": counts.get(only or ""), "note": note}
        for first, second in combinations(counts, 2):
            pair = {"first": first, "second": second}
            sizes = {"n_first": counts[first], "n_second": counts[second]}
            if why := [left_out[name] for name in (first, second) if name in left_out]:
                yield nothing | pair | sizes | {"note": " ".join(why)}
                continue
            for row in rows_of(first, second):
                notes = [row.get("note"), doubt if "difference" in row else ""]
                note = " ".join(dict.fromkeys(filter(None, notes)))
                yield row | pair | sizes | {"note": note or None}

    for why in left_out.values():
        logger.warning(why)
    return contrast_table(rows())
