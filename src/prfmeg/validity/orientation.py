"""Which of the eight orientations of the apertures the data follow."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from prfmeg.stimulus.orientations import ORIENTATIONS
from prfmeg.validity.data import RANK_TOLERANCE, least_squares
from prfmeg.validity.reduced import Reduced

# One orientation beats another if it leads by this many standard errors.
_CLEAR_LEAD = 3
# Fits that differ by less than this share of their energy are one, up to rounding.
_SAME = 1e-8


@dataclass(frozen=True, eq=False)
class Orientations:
    """The fit of each orientation, with one weight for each area and component.

    Attributes
    ----------
    values : (datum, component)
    fitted : (orientation, datum, component)
    explained : (orientation,)
        Their share of the whitened data's energy.
    leader
        The one that explains most, or the simplest of several equal ones.
    """

    values: NDArray[np.float64]
    fitted: NDArray[np.float64]
    explained: NDArray[np.float64]
    leader: str
    _design: NDArray[np.float64]

    @classmethod
    def fit(cls, reduced: Reduced) -> Self:
        """Predict and fit each orientation."""
        values = reduced.values
        designs = [reduced.design, *(reduced.reoriented(name).design for name in ORIENTATIONS[1:])]
        fitted = np.array([x @ least_squares(x, values) for x in designs])
        explained = np.sum(fitted**2, axis=(1, 2)) / (np.sum(values**2) or 1)
        best = int(np.argmax(explained >= (1 - _SAME) * explained.max()))
        return cls(values, fitted, explained, ORIENTATIONS[best], designs[best])

    def unbeaten(self, errors: NDArray | None = None) -> list[str]:
        """Return the leader, and those that noise and `errors` (member, datum) may have put behind.

        A lead is y'(P - Q)y for two projections, so an error e changes it by 2 e'(Py - Qy).
        """
        values, best = self.values, self.fitted[ORIENTATIONS.index(self.leader)]
        apart = best - self.fitted
        lead = np.sum(apart * values, axis=(1, 2))
        noise = max(np.mean((values - best) ** 2), RANK_TOLERANCE * np.mean(values**2))
        distance = np.sum(apart**2, axis=(1, 2))
        variance = noise * distance
        if errors is not None and len(errors):
            # What the leader's own weights absorb of an error leaves its fit as good.
            beyond = [d - self._design @ least_squares(self._design, d) for d in apart]
            variance += np.mean((errors @ np.reshape(beyond, (len(apart), -1)).T) ** 2, axis=0)
        beaten = (lead > 2 * _CLEAR_LEAD * np.sqrt(variance)) & (distance > _SAME * np.sum(best**2))
        return [name for name, out in zip(ORIENTATIONS, beaten, strict=True) if not out]
