"""The levels of a simulated MEG condition, with their known effects."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.errors import check_choice
from prfmeg.simulate.meg import add_responses, time_courses
from prfmeg.simulate.spec import AreaSpec
from prfmeg.simulate.tasks import MegLevelSpec, MegTaskSpec
from prfmeg.stimulus.schedule import BLANK, Schedule


def with_levels(
    events: Schedule, task: MegTaskSpec, run: int, rng: np.random.Generator
) -> Schedule:
    """Give each stimulus a level: in turns by run, or at random among each aperture's trials."""
    turns = [name for name, level in task.levels.items() for _ in range(level.share)]
    level = np.full(len(events), "", dtype=object)
    for aperture in np.unique(events.aperture[events.aperture != BLANK]) if turns else ():
        trials = rng.permutation(np.flatnonzero(events.aperture == aperture))
        earlier = (run - 1) * len(trials)
        level[trials] = np.take(turns, earlier + np.arange(len(trials)), mode="wrap")
    return replace(events, level=level)


def changed_areas(areas: Mapping[str, AreaSpec], level: MegLevelSpec) -> list[AreaSpec]:
    """Return how the areas respond in a level. `strength` becomes the factor on their own."""
    for name in (*level.delay_ms, *level.phase_deg, *level.amplitude):
        check_choice("each area of a level", name, areas)
    return [
        area.model_copy(
            update={
                "latency_ms": area.latency_ms + level.delay_ms.get(name, 0),
                "phase_deg": area.phase_deg + level.phase_deg.get(name, 0),
                "strength": level.amplitude.get(name, 1),
            }
        )
        for name, area in areas.items()
    ]


def level_courses(task: MegTaskSpec, areas: Mapping[str, AreaSpec]) -> dict[str, NDArray]:
    """Return each level's time courses (area, sample). Without levels, the only key is empty."""
    courses = {}
    for level, effects in task.levels.items():
        changed = changed_areas(areas, effects)
        courses[level] = time_courses(task, changed) * [[area.strength] for area in changed]
    return courses or {"": time_courses(task, list(areas.values()))}


def add_level_responses(
    data: NDArray,
    events: Schedule,
    sfreq_hz: float,
    fields: NDArray,
    courses: Mapping[str, NDArray],
) -> None:
    """Do as `add_responses`, with the time courses of each event's own level."""
    for level, own in courses.items():
        add_responses(data, events[events.level == level], sfreq_hz, fields, own)


def levels_truth(task: MegTaskSpec, areas: Mapping[str, AreaSpec]) -> pd.DataFrame:
    """Return a row for each level and area."""
    return pd.DataFrame(
        {"level": level, "area": name, "amplitude": area.strength}
        | area.model_dump(include={"latency_ms", "phase_deg"})
        for level, effects in task.levels.items()
        for name, area in zip(areas, changed_areas(areas, effects), strict=True)
    )
