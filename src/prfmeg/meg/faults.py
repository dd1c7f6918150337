"""Bad epochs and sensors, found by their variance (Kupers et al. 2021)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.meg.sensors import of_each_type
from prfmeg.meg.settings import FaultSettings

# A sensor that is bad in more than this share of the epochs says nothing about any one of them.
_BROKEN = 0.8


@dataclass(frozen=True, eq=False)
class Faults:
    """What is wrong with a set of epochs.

    Attributes
    ----------
    bad : (epoch, sensor)
    dropped_epochs : (epoch,)
    dropped_sensors : (sensor,)
    """

    bad: NDArray[np.bool_]
    dropped_epochs: NDArray[np.bool_]
    dropped_sensors: NDArray[np.bool_]


def typical_variance(variance: NDArray, types: NDArray[np.str_]) -> NDArray[np.float64]:
    """Return for each sensor the median of `variance` (epoch, sensor) over its whole type.

    Flat windows are left out; a type that has no others gets NaN.
    """
    typical = np.full(len(types), np.nan)
    for sensors in of_each_type(types):
        values = variance[:, sensors]
        values = values[np.isfinite(values) & (values > 0)]
        if len(values):
            typical[sensors] = np.median(values)
    return typical


def within_limits(ratio: NDArray, settings: FaultSettings) -> NDArray[np.bool_]:
    """Tell whether each variance, given as a multiple of the typical one, is good. NaN is not."""
    highest = settings.max_variance_ratio or np.finfo(float).max
    return (ratio >= settings.min_variance_ratio) & (ratio <= highest)


def find_faults(ratio: NDArray, settings: FaultSettings) -> Faults:
    """Drop epochs with many bad sensors, then sensors that are bad in many of the rest.

    `ratio` (epoch, sensor) is the variance over `typical_variance`.
    """
    bad = ~within_limits(ratio, settings)
    working = bad.mean(axis=0) <= _BROKEN
    dropped_epochs = np.ones(len(bad), dtype=bool)
    if working.any():
        dropped_epochs = bad[:, working].mean(axis=1) > settings.max_bad_sensors
    return Faults(bad, dropped_epochs, often_bad(bad[~dropped_epochs], settings))


def often_bad(bad: NDArray[np.bool_], settings: FaultSettings) -> NDArray[np.bool_]:
    """Tell which sensors are bad in too many epochs of `bad` (epoch, sensor)."""
    return bad.sum(axis=0) > settings.max_bad_epochs * len(bad)
