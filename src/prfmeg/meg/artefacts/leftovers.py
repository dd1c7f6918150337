"""Patterns that differ from one blink or beat to the next, and so cancel in their average."""

import numpy as np
from numpy.typing import NDArray

from prfmeg.meg.artefacts.sketch import Sketch

_PEAK_S, _CLEAR_S = 0.06, 0.2
# A pattern counts if it has this many times the background's power, in artefacts held out from it.
_ABOVE_BACKGROUND = 4.0


class Leftovers:
    """Sums of products of the sensors: at odd artefacts, at even ones, and between them."""

    def __init__(self, n_sensors: int) -> None:
        self._products, self._counts = np.zeros((3, n_sensors, n_sensors)), np.zeros(3)

    def add(self, sketch: Sketch, rest: NDArray, peaks: NDArray[np.intp]) -> None:
        """Take in a run without its response, `rest` (sensor, sample), and its artefacts."""

        def near(some: NDArray, reach_s: float) -> NDArray[np.bool_]:
            reach, marked = round(reach_s * sketch.rate_hz), np.zeros(rest.shape[1], dtype=bool)
            marked[(some[:, None] + np.arange(-reach, reach + 1)).clip(0, len(marked) - 1)] = True
            return marked

        parts = near(peaks[::2], _PEAK_S), near(peaks[1::2], _PEAK_S), ~near(peaks, _CLEAR_S)
        for index, part in enumerate(parts):
            samples = rest[:, part & sketch.usable]
            self._products[index] += samples @ samples.T
            self._counts[index] += samples.shape[1]

    def patterns(self, removing: NDArray, most: int) -> NDArray[np.float64]:
        """Return up to `most` (pattern, row) that are left after `removing` (row, sensor)."""
        found = np.empty((0, len(removing)))
        if not self._counts.all():
            return found
        covariances = removing @ (self._products / self._counts[:, None, None]) @ removing.T
        while len(found) < most:
            odd, even, background = covariances
            trials = (_strongest(odd - background), even), (_strongest(even - background), odd)
            if not all(
                v @ held @ v > _ABOVE_BACKGROUND * (v @ background @ v) for v, held in trials
            ):
                break
            pattern = _strongest(odd + even - 2 * background)
            without = np.eye(len(pattern)) - np.outer(pattern, pattern)
            found, covariances = np.vstack([found, pattern]), without @ covariances @ without
        return found


def _strongest(covariance: NDArray) -> NDArray[np.float64]:
    return np.linalg.eigh(covariance)[1][:, -1]
