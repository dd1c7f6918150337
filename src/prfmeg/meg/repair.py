"""Bad windows of single sensors, replaced by interpolation from their neighbours."""

import numpy as np
from numpy.typing import NDArray

from prfmeg.meg.sensors import Sensors

_N_NEIGHBOURS = 6
_REACH_M = 0.08
# Coils at one place, or nearly at right angles, would otherwise get wild weights.
_NEAREST_M = 0.01
_MIN_ALIGNMENT = 0.3


def repair(data: NDArray, bad: NDArray[np.bool_], sensors: Sensors) -> None:
    """Replace the `bad` (epoch, sensor) windows of `data` (epoch, sensor, ...) in place.

    Good neighbours of the same type are weighted by inverse distance, and by the cosine between
    the directions, which matters for planar gradiometers. With no neighbour the window is NaN.
    """
    distance = np.linalg.norm(sensors.position_m[:, None] - sensors.position_m, axis=-1)
    cosine = sensors.direction @ sensors.direction.T
    related = (
        (sensors.types[:, None] == sensors.types)
        & (distance <= _REACH_M)
        & (np.abs(cosine) >= _MIN_ALIGNMENT)
    )
    for epoch, sensor in np.argwhere(bad):
        donors = np.flatnonzero(related[sensor] & ~bad[epoch])
        donors = donors[np.argsort(distance[sensor, donors], kind="stable")[:_N_NEIGHBOURS]]
        if not len(donors):
            data[epoch, sensor] = np.nan
            continue
        alignment = cosine[sensor, donors]
        weights = alignment / np.maximum(distance[sensor, donors], _NEAREST_M)
        data[epoch, sensor] = np.tensordot(weights / (weights @ alignment), data[epoch, donors], 1)
