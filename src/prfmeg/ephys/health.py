"""Dead, saturated and broken channels."""

import numpy as np
from numpy.typing import NDArray

from prfmeg.ephys.filters import Array

GOOD, DEAD, SATURATED, NOT_FINITE = "good", "dead", "saturated", "not finite"
# Of the standard deviation of a typical channel.
_FAINTEST = 0.02
# A smooth signal may repeat its rounded peak once, but not for this many samples.
_SHORTEST_CLIP = 3


class Health:
    """Collects, block by block, how much each channel varies and how often it clips."""

    def __init__(self, n_channels: int) -> None:
        self._n_samples, self._squares, self._clipped = np.zeros((3, n_channels))

    def add(self, channels: slice, voltage: Array) -> None:
        """Take in the next (channel, sample) of these channels."""
        for channel, row in enumerate(voltage, channels.start):
            low, high = row.min(), row.max()
            extreme = np.flatnonzero((row == low) | (row == high))
            reach = _SHORTEST_CLIP - 1
            self._clipped[channel] += np.count_nonzero(extreme[reach:] - extreme[:-reach] == reach)
            self._squares[channel] += row.var() * len(row) if low != high else 0
            self._n_samples[channel] += len(row)

    @property
    def sd(self) -> Array:
        """Each channel's standard deviation within blocks, in volts."""
        return np.sqrt(self._squares / np.maximum(self._n_samples, 1))

    @property
    def clipped(self) -> Array:
        """The share of each channel's samples that stay at its highest or lowest value."""
        return self._clipped / np.maximum(self._n_samples, 1)

    def status(self, max_clipped: float) -> NDArray[np.str_]:
        """Return `GOOD`, or what is wrong, for each channel."""
        sd, saturated = self.sd, self.clipped > max_clipped
        usual = sd[(sd > 0) & ~saturated]
        faint = sd <= _FAINTEST * (np.median(usual) if len(usual) else 0)
        return np.select([~np.isfinite(sd), faint, saturated], [NOT_FINITE, DEAD, SATURATED], GOOD)
