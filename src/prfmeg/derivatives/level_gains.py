"""The gain of each level of a condition, whose runs may have seen the head from elsewhere."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_arrays
from prfmeg.derivatives.writer import Outputs
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Gain
from prfmeg.meg.levels import Place, check_count
from prfmeg.study.meg.levels import MegLevels


def write_level_gains(
    out: Outputs,
    levels: MegLevels,
    opened: Sequence[Any],
    gain: Gain,
    gain_of: Callable[[list[int]], Gain],
) -> None:
    """Write each level's session, and its gain if that is not the task's. `gain_of` takes files."""
    files = levels.files_of_levels(opened)
    check_count(files)
    own = {}
    for level, numbers in files.items():
        if len(numbers) < len(opened):
            matrix = gain_of(numbers).matrix
            if np.nanmax(np.abs(matrix - gain.matrix)) > 1e-4 * np.nanmax(np.abs(gain.matrix)):
                own[level] = matrix
    arrays = {
        "level": np.array(list(files), dtype=str),
        "session": np.array([levels.session_of(numbers) for numbers in files.values()], dtype=str),
        "has_gain": np.array([level in own for level in files], dtype=bool),
        "gain": np.array(list(own.values()), dtype=np.float32),
    }
    out.arrays(endings.LEVEL_GAINS, arrays)


def read_places(paths: Sequence[Path], model: SensorModel) -> dict[str, Place] | None:
    """Return the model and the session of each level, or None if there is no such file."""
    if not paths:
        return None
    arrays, places = read_arrays(paths[0]), {}
    gains = iter(arrays["gain"])
    for level, session, has_gain in zip(
        *(arrays[n] for n in ("level", "session", "has_gain")), strict=True
    ):
        own = replace(model, gain=replace(model.gain, matrix=next(gains))) if has_gain else model
        places[str(level)] = Place(own, str(session))
    return places
