"""From an eye tracker's coordinates to degrees from the centre of the screen."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_DEGREES = {
    "deg": 1.0,
    "degree": 1.0,
    "°": 1.0,
    "dva": 1.0,
    "rad": 180 / np.pi,
    "radian": 180 / np.pi,
}
_PIXELS = ("pixel", "px", "pix")
_WHERE = "under StimulusPresentation in the task's _events.json"


def in_degrees(position: NDArray, unit: str, metadata: Mapping[str, Any]) -> NDArray[np.float64]:
    """Convert (x and y, sample), given the tracker's sidecar and StimulusPresentation in one.

    From an origin at an edge, a coordinate grows into the screen. From the centre, x grows to the
    right and y upward.
    """
    system = metadata.get("SampleCoordinateSystem", "gaze-on-screen")
    if system != "gaze-on-screen":
        raise PrfmegError(f"its SampleCoordinateSystem is {system!r}; only gaze-on-screen is read.")
    unit = unit.strip().lower().removesuffix("s")
    if unit not in (*_METRES, *_DEGREES, *_PIXELS):
        raise PrfmegError(
            f"the unit of its coordinates is {unit or 'not given'!r}. Give x_coordinate and "
            "y_coordinate the Units pixel, m, cm, mm, deg or rad in its sidecar."
        )
    origin = _origin(metadata)
    if unit in _DEGREES:
        # Angles have no edge to start from, but they keep the screen's directions.
        return position * _DEGREES[unit] * np.where(origin == 0, 1, -origin)[:, None]
    size_m = _numbers(metadata, "ScreenSize", 2) if unit in _PIXELS or origin.any() else np.zeros(2)
    scale = size_m / _numbers(metadata, "ScreenResolution", 2) if unit in _PIXELS else _METRES[unit]
    growth = np.where(origin == 0, 1, -origin) * scale
    from_centre_m = (origin * size_m / 2)[:, None] + growth[:, None] * position
    distance = metadata.get("ScreenDistance", ())
    distance_m = np.linalg.norm(
        _numbers(metadata, "ScreenDistance", 3 if np.size(distance) == 3 else 1)
    )
    if distance_m > 10 or size_m.max() > 10:
        raise PrfmegError(f"ScreenDistance and ScreenSize must be in metres, {_WHERE}.")
    return np.degrees(np.arctan(from_centre_m / distance_m))


def _origin(metadata: Mapping[str, Any]) -> NDArray[np.float64]:
    """Return (x, y) of the origin: -1 at the left or the bottom, 1 at the right or the top."""
    given = metadata.get("ScreenOrigin", metadata.get("EnvironmentCoordinates"))
    words = given if isinstance(given, list) else str(given).split("-")
    places = {"left": (-1, 0), "right": (1, 0), "bottom": (0, -1), "top": (0, 1), "center": (0, 0)}
    known = [places.get(str(word).lower().replace("centre", "center")) for word in words]
    if not known or None in known or np.abs(np.array(known)).sum(axis=0).max() > 1:
        raise PrfmegError(
            f'it needs a ScreenOrigin, such as ["top", "left"] or ["center", "center"], {_WHERE}; '
            f"got {given!r}."
        )
    return np.sum(np.array(known, dtype=float), axis=0)


def _numbers(metadata: Mapping[str, Any], key: str, count: int) -> NDArray[np.float64]:
    try:
        values = np.array(metadata[key], dtype=float).reshape(count)
    except (KeyError, TypeError, ValueError):
        values = np.full(count, np.nan)
    if not (np.isfinite(values).all() and (values.any() if count == 3 else (values > 0).all())):
        raise PrfmegError(f"it needs a {key} {_WHERE}; got {metadata.get(key)!r}.")
    return values
