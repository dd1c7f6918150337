"""The pickup coils of each sensor, as points at which to sample the field."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError

_ACCURATE = 2
# CTF keeps the compensation grade in the upper bits of the coil type.
_COIL_TYPE_BITS = 0xFFFF


@dataclass(frozen=True, eq=False)
class Coils:
    """A sensor reads sum(field(points) . normals) over its points. All in head metres.

    Attributes
    ----------
    centres : (sensor, 3)
    points, normals : (point, 3)
        The length of a normal is its point's weight.
    first : (sensor + 1,)
        Sensor s has the points from `first[s]` up to `first[s + 1]`.
    """

    centres: NDArray[np.float64]
    points: NDArray[np.float64]
    normals: NDArray[np.float64]
    first: NDArray[np.intp]


def place_coils(info: mne.Info, channels: Sequence[str]) -> Coils:
    """Put the coils of `channels` where they were relative to the head."""
    if info["dev_head_t"] is None:
        raise PrfmegError(
            "The recording does not say where the head was (it has no device-to-head transform). "
            "A KIT recording needs its _markers file and its acq-ELP _headshape file beside it."
        )
    to_head = info["dev_head_t"]["trans"]
    by_name = {channel["ch_name"]: channel for channel in info["chs"]}
    centres, points, normals = [], [], []
    for name in channels:
        coil_type = int(by_name[name]["coil_type"]) & _COIL_TYPE_BITS
        if coil_type not in _definitions():
            raise PrfmegError(
                f"Sensor {name} has coil type {coil_type}, which MNE does not define."
            )
        weight, point, normal = np.split(_definitions()[coil_type], [1, 4], axis=1)
        location = by_name[name]["loc"]
        centre = to_head[:3, :3] @ location[:3] + to_head[:3, 3]
        axes = location[3:12].reshape(3, 3) @ to_head[:3, :3].T
        centres.append(centre)
        points.append(centre + point @ axes)
        normals.append(weight * (normal / np.linalg.norm(normal, axis=1, keepdims=True)) @ axes)
    first = np.cumsum([0, *map(len, points)])
    return Coils(np.array(centres), np.vstack(points), np.vstack(normals), first)


def is_placed(channel: dict) -> bool:
    """Whether an entry of `info["chs"]` has a position and an orientation."""
    return bool(np.isfinite(channel["loc"][:12]).all() and channel["loc"][9:12].any())


@cache
def _definitions() -> dict[int, NDArray[np.float64]]:
    """Read MNE's table: for each coil type, rows of weight, position and normal."""
    text = (files("mne") / "data" / "coil_def.dat").read_text()
    lines = (line.split() for line in text.splitlines() if line.strip() and line[0] != "#")
    definitions = {}
    for header in lines:
        _, coil_type, accuracy, n_points = map(int, header[:4])
        rows = [next(lines) for _ in range(n_points)]
        if accuracy == _ACCURATE:
            definitions[coil_type] = np.array(rows, dtype=float)
    return definitions
