"""The pickup coils of each sensor, as points at which to sample the field."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import apply_trans
from numpy.typing import NDArray

from prfmeg.cortex.surface import unit_vectors
from prfmeg.errors import PrfmegError
from prfmeg.forward.contacts import has_position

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

    def moved(self, matrix: NDArray) -> "Coils":
        """Return the coils in another frame, by a rigid (4, 4) matrix."""
        centres, points = apply_trans(matrix, self.centres), apply_trans(matrix, self.points)
        return Coils(centres, points, apply_trans(matrix, self.normals, move=False), self.first)


def place_coils(info: mne.Info, channels: Sequence[str]) -> Coils:
    """Put the coils of `channels` where they were relative to the head."""
    if info["dev_head_t"] is None:
        raise PrfmegError(
            "The recording does not say where the head was (it has no device-to-head transform). "
            "A KIT recording needs its _markers file and its acq-ELP _headshape file beside it."
        )
    to_head = info["dev_head_t"]["trans"]
    by_name = {channel["ch_name"]: channel for channel in info["chs"]}
    coil_types = [int(by_name[name]["coil_type"]) & _COIL_TYPE_BITS for name in channels]
    for name, coil_type in zip(channels, coil_types, strict=True):
        if coil_type not in _definitions():
            raise PrfmegError(f"Sensor {name} has coil type {coil_type}, which MNE does not know.")
    locations = np.array([by_name[name]["loc"][:12] for name in channels], dtype=float)
    centres = locations[:, :3] @ to_head[:3, :3].T + to_head[:3, 3]
    axes = locations[:, 3:].reshape(-1, 3, 3) @ to_head[:3, :3].T
    shapes = [_definitions()[coil_type] for coil_type in coil_types]
    counts = [len(shape) for shape in shapes]
    sensor = np.repeat(np.arange(len(channels)), counts)
    weight, point, normal = np.split(np.vstack(shapes), [1, 4], axis=1)
    points = centres[sensor] + np.einsum("pi,pij->pj", point, axes[sensor])
    normals = weight * np.einsum("pi,pij->pj", unit_vectors(normal), axes[sensor])
    return Coils(centres, points, normals, np.cumsum([0, *counts]))


def is_placed(channel: dict) -> bool:
    """Whether an entry of `info["chs"]` has a position and, if it is a coil, an orientation."""
    if channel["kind"] == FIFF.FIFFV_EEG_CH:
        return has_position(channel)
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
