"""What the errors of the model do to the areas' weights over time, in one data set."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import stats

QUIET_QUANTILE = 0.2
"""At least this share of the window is taken to hold only noise."""

# A residual counts as unexplained beyond this many times the energy that the ensemble expects,
# and beyond this quantile of the noise's. The ensemble's own energy varies that much by chance.
_EXPECTED_TIMES, _NOISE_QUANTILE = 2, 0.84
# A source with this share of the noise's energy would go unseen, so one is always allowed for.
_UNSEEN = 0.3


@dataclass(frozen=True, eq=False)
class ErrorCourses:
    """Leaks between the areas, and those of cortex outside them.

    The time course of the second kind is unknown, but it also shows in the residual.

    Attributes
    ----------
    weights : (area, time)
    between : (member, area, source area)
        The share of each source's weight that leaks into another area.
    lag_samples
        How much earlier or later than its source a leak may come.
    outside : (member, area)
        The weights that cortex outside the areas gets, for a `residual` of length 1.
    residual : (pattern, time)
        The data in the patterns in which such cortex shows best.
    expected : (area, time)
        Its squares sum to the energy that the areas' own errors put into `residual`.
    """

    weights: NDArray[np.float64]
    between: NDArray[np.float64]
    lag_samples: float
    outside: NDArray[np.float64]
    residual: NDArray[np.float64]
    expected: NDArray[np.float64]

    def leaks(self, area: int, sources: NDArray) -> NDArray[np.float64]:
        """Return what leaks into an area (member, time) from `sources` (source area, time)."""
        shares, slopes = self.between[:, area], np.gradient(sources, axis=1)
        return shares @ sources + np.roll(shares, 1, axis=0) @ slopes * self.lag_samples

    @cached_property
    def at_each_time(self) -> NDArray[np.float64]:
        """Each member's error of the weights (member, area, time)."""
        unexplained = self._unexplained(self.residual, self.expected, 1.0)
        leaks = np.stack([self.leaks(a, self.weights) for a in range(len(self.weights))], axis=1)
        return leaks + self.outside[..., None] * unexplained

    def through(self, area: int, filters: NDArray, noise_gain: NDArray) -> NDArray[np.float64]:
        """Return the errors (member, filter) of an area's weight after `filters` (time, filter).

        `noise_gain` (filter,) is the variance of noise after each, over that of a single time.
        """
        unexplained = self._unexplained(
            self.residual @ filters, self.expected @ filters, noise_gain
        )
        leaks = self.leaks(area, self.weights) @ filters
        return leaks + self.outside[:, area, None] * unexplained

    def _unexplained(
        self, residual: NDArray, expected: NDArray, noise_gain: NDArray | float
    ) -> NDArray[np.float64]:
        energy = np.sum(residual**2, axis=0) - _EXPECTED_TIMES * np.sum(expected**2, axis=0)
        noise = self._noise_energy * noise_gain
        return np.sqrt(np.maximum(energy - noise, _UNSEEN * noise))

    @cached_property
    def _noise_energy(self) -> float:
        quiet, high = stats.chi2.ppf([QUIET_QUANTILE, _NOISE_QUANTILE], max(len(self.residual), 1))
        return float(np.quantile(np.sum(self.residual**2, axis=0), QUIET_QUANTILE) * high / quiet)
