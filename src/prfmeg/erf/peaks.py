"""The peaks of an area's weight, and the onset of the first.

Every time here is read at a fraction of the peak's own height, so strength does not move it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from prfmeg.erf.inference import Inference, ratio
from prfmeg.erf.settings import ErfSettings

# Two peaks of one sign are told apart if the dip between them is this many standard errors deep.
_DISTINCT = 3.0
# A filter's ringing before a strong peak can be significant, but stays below this share of it.
_LEAST_SHARE = 0.1
# The centre of a smoothed, lopsided peak misses its top by about this share of its half width.
_SHAPE_ERROR = 0.07
# An earlier lobe that is this clear and this high may be the true first peak.
_HINT_Z, _HINT_SHARE = 2.5, 0.3


@dataclass(frozen=True, eq=False)
class Peak:
    """A significant peak. Each of the three times has the estimate first, and then its draws.

    Attributes
    ----------
    index
        The sample at which the weight is largest.
    time_ms, onset_ms : (1 + draw,)
        The centre, and when the weight first reaches half of the peak. With noise and model error.
    misfit_ms : (1 + draw,)
        The centre under model error alone.
    at_edge
        Whether the weight is above half of the peak at an end of the window.
    holds
        Whether it is significant with the usual margin for model error.
    """

    index: int
    weight: float
    p_corrected: float
    time_ms: NDArray[np.float64]
    onset_ms: NDArray[np.float64]
    misfit_ms: NDArray[np.float64]
    at_edge: bool
    holds: bool


@dataclass(frozen=True, eq=False)
class AreaPeaks:
    """An area's significant `peaks` in their order, and the `first` that is not tiny.

    `earlier_ms` is the time of a lobe before that one which falls short of the test, or NaN.
    """

    peaks: list[Peak]
    first: Peak | None
    earlier_ms: float = np.nan


def area_peaks(
    inference: Inference,
    area: int,
    times_s: NDArray,
    settings: ErfSettings,
    rng: np.random.Generator,
) -> AreaPeaks:
    """Find the peaks of one area's weight, and follow each through the draws."""
    weights, p = inference.weights[area], inference.p_corrected[area]
    alpha, smoothing_ms = settings.alpha, settings.smoothing_ms
    if not (p <= alpha).any():
        return AreaPeaks([], None)
    times_ms, noise_sd = 1000 * times_s, inference.noise_sd[area]
    both, alone = (
        np.vstack([weights, draws[:, area]]) for draws in (inference.draws, inference.misfit_draws)
    )
    lobes = sorted(lobe for sign in (1, -1) for lobe in _lobes(sign * weights, noise_sd))
    peaks = []
    for index, start, stop in lobes:
        if p[start:stop].min() > alpha:
            continue
        height, span = weights[index], slice(start, stop)
        # Above the dip to a neighbour, the lobe is whole on both sides.
        dips = [weights[end] / height for end in (start, stop - 1) if 0 < end < len(weights) - 1]
        level = min(max([0.5, *dips]), 0.9)
        centres, misfit = (
            lobe_centre(np.sign(height) * w[:, span], times_ms[span], level) for w in (both, alone)
        )
        before = slice(0, stop)
        rise = centres - half_rise(np.sign(height) * both[:, before], times_ms[before], start)
        centres[1:] += _SHAPE_ERROR * rise[0] * rng.standard_normal(len(rise) - 1)
        # Smoothing widens a peak in quadrature.
        onsets = centres - np.sqrt((rise**2 - (smoothing_ms / 2) ** 2).clip(0))
        at_edge = any(
            (weights[part] / height > 0.5).all() for part in (np.s_[: index + 1], np.s_[index:])
        )
        holds = inference.p_assumed[area, span].min() <= alpha
        peaks.append(Peak(index, height, p[span].min(), centres, onsets, misfit, at_edge, holds))
    if not peaks:  # It is significant only on a shoulder at an end of the window.
        return AreaPeaks([], None)
    largest = max(abs(peak.weight) for peak in peaks)
    first = next(peak for peak in peaks if abs(peak.weight) >= _LEAST_SHARE * largest)
    clarity = ratio(np.abs(weights), np.hypot(noise_sd, inference.misfit_sd[area]))
    hints = [
        times_ms[index]
        for index, _, _ in lobes
        if index < first.index
        and clarity[index] >= _HINT_Z
        and abs(weights[index]) >= _HINT_SHARE * abs(first.weight)
    ]
    return AreaPeaks(peaks, first, hints[-1] if hints else np.nan)


def _lobes(values: NDArray, noise_sd: NDArray) -> list[tuple[int, int, int]]:
    """Return the top, start and stop of each distinct lobe of the positive `values`."""
    padded = np.pad(values.clip(0), 1)
    tops, found = find_peaks(padded, prominence=0)
    tops, dips = tops - 1, found["prominences"]
    tops = tops[(dips >= _DISTINCT * noise_sd[tops]) | (dips == values[tops])]
    lobes = []
    for number, top in enumerate(tops):
        left = tops[number - 1] if number else 0
        right = tops[number + 1] if number + 1 < len(tops) else len(values) - 1
        # The first lowest point on each side: a zero, or the dip to the next top.
        start = top - np.argmin(values[left : top + 1].clip(0)[::-1])
        stop = top + np.argmin(values[top : right + 1].clip(0)) + 1
        lobes.append((int(top), int(start), int(stop)))
    return lobes


def lobe_centre(values: NDArray, times_ms: NDArray, level: float) -> NDArray[np.float64]:
    """Return for each row the centroid of the power above `level` times its peak."""
    top = values.argmax(axis=1, keepdims=True)
    relative = 1 + ratio(
        values - values.max(1, keepdims=True), np.abs(values.max(1, keepdims=True))
    )
    stretch = np.cumsum(relative <= level, axis=1)
    inside = (relative > level) & (stretch == np.take_along_axis(stretch, top, axis=1))
    power = np.where(inside, relative**2 - level**2, 0)
    return power @ times_ms / power.sum(axis=1)


def half_rise(values: NDArray, times_ms: NDArray, start: int) -> NDArray[np.float64]:
    """Return when each row last rises through half of its peak, which lies from `start` on."""
    rows, samples = np.arange(len(values)), np.arange(values.shape[1])
    top = start + values[:, start:].argmax(axis=1)
    half = values[rows, top] / 2
    below = np.where((values < half[:, None]) & (samples < top[:, None]), samples, 0).max(axis=1)
    above = np.minimum(below + 1, top)
    share = ratio(half - values[rows, below], values[rows, above] - values[rows, below]).clip(0, 1)
    return times_ms[below] + share * (times_ms[above] - times_ms[below])
