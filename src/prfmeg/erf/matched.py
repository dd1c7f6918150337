"""Look for the clearest area's waveform, delayed, in each other area's weight.

One moment of a weight holds little evidence. The whole waveform holds more, and above all its
delay: a leak comes at the time of its source, and a response need not.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from prfmeg.erf.error_courses import ErrorCourses
from prfmeg.erf.inference import ratio

DELAYS_MS = np.arange(-32, 140, 8)

# White noise that is added in shaping a filter, as a share of the noise in a sample of this length.
# Without it the filter would lean on frequencies that smoothing has all but removed.
_RIDGE, _RIDGE_SAMPLE_MS = 0.01, 8


@dataclass(frozen=True, eq=False)
class Matches:
    """One area's weight after a filter for each delay.

    Attributes
    ----------
    waveforms : (delay, time)
        What each filter looks for.
    values : (delay,)
    noise : (draw, delay)
    errors : (member, delay)
    """

    waveforms: NDArray[np.float64]
    values: NDArray[np.float64]
    noise: NDArray[np.float64]
    errors: NDArray[np.float64]


def matched(
    weights: NDArray, noise: NDArray, errors: ErrorCourses, tested: NDArray, times_s: NDArray
) -> list[Matches | None]:
    """Filter `weights` (area, time), given draws of their `noise` (draw, area, time).

    The clearest area gets None, since its own waveform would always match it.
    """
    between = np.tensordot(noise, noise, axes=((0, 2), (0, 2))) / noise[:, 0].size
    variance, times_ms = np.diag(between), 1000 * times_s
    clearest = int(np.argmax(ratio(np.sum(weights**2, axis=1), variance) * tested))
    areas = np.flatnonzero(tested & (variance > 0)).tolist()
    over_time = {a: noise[:, a].T @ noise[:, a] / (len(noise) * variance[a]) for a in areas}
    pooled = np.sum(list(over_time.values()), axis=0)
    ridge = _RIDGE * _RIDGE_SAMPLE_MS / (times_ms[1] - times_ms[0]) * np.eye(len(times_ms))

    def of_area(area: int) -> Matches:
        # Neither the waveform nor the filter may know this area's noise, or they would match it.
        sources = weights - np.outer(between[area] / variance[area], weights[area])
        colour = (pooled - over_time[area]) / (len(areas) - 1)
        delayed = np.interp(times_ms - DELAYS_MS[:, None], times_ms, sources[clearest], 0, 0)
        leaks = errors.leaks(area, sources) / np.sqrt(variance[area] * len(errors.between))
        covariance = colour + leaks.T @ leaks + ridge
        # The second term outweighs rounding where the leaks dwarf the noise.
        covariance[np.diag_indices_from(covariance)] += 1e-10 * np.trace(covariance)
        filters = linalg.cho_solve(linalg.cho_factor(covariance), delayed.T)
        noise_gain = np.sum(filters * (colour @ filters), axis=0)
        return Matches(
            delayed,
            weights[area] @ filters,
            noise[:, area] @ filters,
            errors.through(area, filters, noise_gain),
        )

    others = set(areas) - {clearest} if clearest in areas else set()
    return [of_area(area) if area in others else None for area in range(len(weights))]
