"""A paused recording on its true clock."""

import numpy as np
from numpy.typing import NDArray

from prfmeg.ephys.stream import Voltage


def on_true_clock(stored: Voltage, stretches_s: NDArray[np.float64]) -> Voltage:
    """Move stretches that were stored end to end to their own start and end, (stretch, 2).

    A straight line bridges each pause, since a step would ring through the filters.
    """
    if len(stretches_s) == 1:
        return stored
    starts = np.rint(stretches_s[:, 0] * stored.sfreq).astype(int)
    lengths = np.rint(np.diff(stretches_s)[:, 0] * stored.sfreq).astype(int)
    true_edges = np.c_[starts, starts + lengths - 1].ravel()
    stored_edges = np.c_[lengths.cumsum() - lengths, lengths.cumsum() - 1].ravel()

    def read(start: int, stop: int) -> NDArray:
        place = np.interp(np.arange(start, stop), true_edges, stored_edges)
        before, after = np.floor(place).astype(int), np.ceil(place).astype(int)
        block = stored.read(before[0], after[-1] + 1)
        first, second = block[:, before - before[0]], block[:, after - before[0]]
        return first + (place - before) * (second - first)

    return Voltage(read, stored.scale, stored.sfreq, int(true_edges[-1]) + 1)
