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
_LONGEST_LAG_MS = 150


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
    colour = _colour(noise[:, areas] / np.sqrt(variance[areas, None]), times_ms)
    ridge = _RIDGE * _RIDGE_SAMPLE_MS / (times_ms[1] - times_ms[0]) * np.eye(len(times_ms))

    def of_area(area: int) -> Matches:
        # The waveform and the leaks must not hold this area's noise, or they would match it.
        sources = weights - np.outer(between[area] / variance[area], weights[area])
        delayed = np.interp(times_ms - DELAYS_MS[:, None], times_ms, sources[clearest], 0, 0)
        leaks = errors.leaks(area, sources) / np.sqrt(variance[area] * len(errors.between))
        covariance = colour + leaks.T @ leaks + ridge
        # The second term outweighs rounding where the leaks dwarf the noise.
        covariance[np.diag_indices_from(covariance)] += 1e-10 * np.trace(covariance)
        filters = linalg.cho_solve(linalg.cho_factor(covariance), delayed.T)
        noise_gain = np.sum(filters * (colour @ filters), axis=0)
        passed = noise[:, area] @ filters
        # A standard error that is low by chance would make a match with the noise significant.
        level = ratio(np.mean(passed**2, axis=0), noise_gain)
        passed *= np.sqrt(np.maximum(ratio(np.full_like(level, np.median(level)), level), 1))
        through = errors.through(area, filters, noise_gain)
        return Matches(delayed, weights[area] @ filters, passed, through)

    others = set(areas) - {clearest} if clearest in areas else set()
    return [of_area(area) if area in others else None for area in range(len(weights))]


def _colour(noise: NDArray, times_ms: NDArray) -> NDArray[np.float64]:
    """Return a covariance (time, time) of `noise` (..., time) that has only a smooth spectrum.

    A closer one would shape a filter to these very draws, which would then understate its noise.
    """
    power = np.abs(np.fft.rfft(noise.reshape(-1, len(times_ms)), 2 * len(times_ms))) ** 2
    by_lag = np.fft.irfft(power.sum(axis=0))[: len(times_ms)] / max(noise.size, 1)
    return linalg.toeplitz(by_lag * np.exp(-(times_ms - times_ms[0]) / _LONGEST_LAG_MS))
