"""What cleaning must know of the sensors: their types, places and directions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from prfmeg.eeg.positions import electrode_positions


@dataclass(frozen=True, eq=False)
class Sensors:
    """A sensor array.

    Attributes
    ----------
    names, types : (sensor,)
        Sensors of one type share a unit.
    position_m : (sensor, 3)
    direction : (sensor, 3)
        The coil's normal or, for a planar gradiometer, the direction of its gradient. A potential
        has no direction, so all electrodes have the same.
    """

    names: NDArray[np.str_]
    types: NDArray[np.str_]
    position_m: NDArray[np.float64]
    direction: NDArray[np.float64]

    @classmethod
    def from_info(cls, info: Any) -> Self:
        """Read the channels of an `mne.Info`, which calls only planar gradiometers "grad"."""
        types = np.array(info.get_channel_types())
        coils = np.array([channel["loc"] for channel in info["chs"]])
        direction = np.where((types == "grad")[:, None], coils[:, 3:6], coils[:, 9:12])
        names, position_m = np.array(info["ch_names"]), coils[:, :3]
        if (electrodes := types == "eeg").any():
            position_m[electrodes] = electrode_positions(info, names[electrodes].tolist())
            direction[electrodes] = 0, 0, 1
        return cls(names, types, position_m, direction)

    def __len__(self) -> int:
        return len(self.names)


def of_each_type(types: NDArray[np.str_]) -> Iterator[NDArray[np.intp]]:
    """Yield the indices of the sensors of each type."""
    for name in np.unique(types):
        yield np.flatnonzero(types == name)
