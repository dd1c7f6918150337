"""The eight ways to lay the apertures on the screen, named by the config keys that give them."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import check_choice
from prfmeg.stimulus.axes import as_seen
from prfmeg.stimulus.settings import ImageSettings
from prfmeg.stimulus.stimulus import Stimulus

AS_GIVEN = "as_given"
ORIENTATIONS = (
    AS_GIVEN,
    "flip_x",
    "flip_y",
    "transpose",
    "flip_x+flip_y",
    "transpose+flip_x",
    "transpose+flip_y",
    "transpose+flip_x+flip_y",
)
"""The simplest come first. As in the config, `transpose` is applied before the flips."""

_KEYS = ("transpose", "flip_x", "flip_y")


def reoriented(stimulus: Stimulus, orientation: str) -> Stimulus:
    """Return the stimulus as it is read with these keys set. `radius_deg` stays at the top edge."""
    return Stimulus(_turned(stimulus.apertures, orientation), stimulus.radius_deg)


def config_changes(orientation: str, current: ImageSettings | None = None) -> dict[str, bool]:
    """Return the keys to change, so that images read with `current` gain this orientation."""
    current = current or ImageSettings()
    marked = np.arange(6).reshape(1, 2, 3)
    wanted = _turned(as_seen(marked, current), orientation)
    choices = (dict(zip(_KEYS, on, strict=True)) for on in product((False, True), repeat=3))
    keys = next(c for c in choices if np.array_equal(as_seen(marked, _with(c)), wanted))
    return {key: value for key, value in keys.items() if value != getattr(current, key)}


def _turned(frames: NDArray, orientation: str) -> NDArray:
    check_choice("orientation", orientation, ORIENTATIONS)
    return as_seen(frames, _with({key: key in orientation.split("+") for key in _KEYS}))


def _with(keys: dict[str, bool]) -> ImageSettings:
    return ImageSettings().model_copy(update=keys)
