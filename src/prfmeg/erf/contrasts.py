"""Paired contrasts of each area's evoked response between two levels of a condition.

All trials together choose the areas and the peaks, so neither level is favoured. A draw gives both
levels the same member of the ensemble, so only errors that the change itself causes remain.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from prfmeg.erf import tables
from prfmeg.erf.ensemble_inference import Noise
from prfmeg.erf.inference import ratio
from prfmeg.erf.peaks import half_rise, lobe_centre
from prfmeg.erf.settings import ErfSettings
from prfmeg.validity.paired import TAIL_DF

MEASURES = ("latency_ms", "onset_ms", "first_peak_ms", "amplitude")
# A level's peak has a time only if it lies this many standard errors above the noise.
_CLEAR = 3.0
# Two pooled peaks are one that moved, if each level has less than this share of the other's.
_ABSENT = 0.5


@dataclass(frozen=True, eq=False)
class Side:
    """One level's weights of all areas.

    Attributes
    ----------
    weights : (area, time)
    errors : (member, area, time)
        What other areas leak into them.
    own : (member, area)
        The share by which each area's own weight is off.
    placement : (member, area, time)
        The errors from its session's coregistration.
    determined : (area,)
    """

    name: str
    n_trials: float
    weights: NDArray[np.float64]
    noise: Noise
    errors: NDArray[np.float64]
    own: NDArray[np.float64]
    placement: NDArray[np.float64]
    determined: NDArray[np.bool_]
    session: str = ""


class Pair:
    """Two levels, and draws of their weights."""

    def __init__(self, first: Side, second: Side, times_s: NDArray, settings: ErfSettings) -> None:
        self._sides, self._times_s, self._settings = (first, second), times_s, settings
        self._determined = first.determined & second.determined
        own, is_apart = (second.own - first.own)[..., None] / 2, first.session != second.session
        self._errors = [
            side.errors + sign * own * side.weights + is_apart * side.placement
            for sign, side in zip((-1, 1), self._sides, strict=True)
        ]
        counts = [first.n_trials, second.n_trials]
        self._pooled = np.average([first.weights, second.weights], axis=0, weights=counts)

    def rows(self, row: Any, area: int, peaks: pd.DataFrame) -> Iterator[dict[str, Any]]:
        """Yield the contrasts of one area, from its `row` and its `peaks` in the pooled fit."""
        found: dict[str, NDArray | str] = dict.fromkeys(MEASURES, "")
        if not (row.significant and len(peaks)):
            found = dict.fromkeys(found, "The area has no significant response in all trials.")
        elif not self._determined[area]:
            found = dict.fromkeys(found, "The stimuli of a level cannot tell the area from others.")
        else:
            main = self._landmarks(area, row.latency_ms, np.sign(row.peak_weight), peaks)
            first = self._landmarks(area, row.first_peak_ms, row.first_peak_sign, peaks)
            found = dict(zip(MEASURES, (main[0], first[1], first[0], main[2]), strict=True))
        caution = row.verdict_reason if isinstance(row.verdict_reason, str) else ""
        for measure, values in found.items():
            result: dict[str, Any] = {"note": values}
            if not isinstance(values, str):
                result = _tested(values, len(self._errors[0])) | {"note": caution}
            yield {"area": row.area, "measure": measure} | result

    def _landmarks(
        self, area: int, time_ms: float, sign: float, peaks: pd.DataFrame
    ) -> tuple[NDArray | str, NDArray | str, NDArray]:
        """Return the changes of one peak's centre, onset and height: the estimate, then draws."""
        times_ms = 1000 * self._times_s
        draws = [sign * self._draws(number, area) for number in range(2)]
        alike = peaks["peak_ms"][peaks["sign"] == sign].to_numpy()
        span, level = _span(
            sign * self._pooled[area], [d[0] for d in draws], times_ms, time_ms, alike
        )
        centres, onsets, faint = [], [], []
        for side, values in zip(self._sides, draws, strict=True):
            centre = lobe_centre(values[:, span], times_ms[span], level)
            rise = centre - half_rise(values[:, : span.stop], times_ms[: span.stop], span.start)
            # Smoothing widens a peak in quadrature.
            onsets.append(
                centre - np.sqrt((rise**2 - (self._settings.smoothing_ms / 2) ** 2).clip(0))
            )
            centres.append(centre)
            top = span.start + values[0, span].argmax()
            is_peak = values[0, top] >= values[0, max(top - 1, 0) : top + 2].max()
            if not (is_peak and values[0, top] >= _CLEAR * side.noise.sd[area, top]):
                faint.append(side.name)
        # A maximum grows with the noise, so the level with fewer trials would seem the stronger.
        places = [np.full(len(centres[0]), time_ms)] * 2 if faint else centres
        low, high = (_at(values, times_ms, at) for values, at in zip(draws, places, strict=True))
        amplitude = ratio(high - low, (np.abs(high) + np.abs(low)) / 2)
        if faint:
            why = f"Level {faint[0]} has no clear peak near {time_ms:.0f} ms."
            return why, why, amplitude
        return centres[1] - centres[0], onsets[1] - onsets[0], amplitude

    def _draws(self, number: int, area: int) -> NDArray[np.float64]:
        """Return one level's weights, then their draws, and then each member's shared error."""
        side, shared = (
            self._sides[number],
            (self._errors[0][:, area] + self._errors[1][:, area]) / 2,
        )
        noise, errors = side.noise.draws[:, area], self._errors[number][:, area] - shared
        either_sign = np.resize(np.stack([errors, -errors], axis=1), noise.shape)
        return side.weights[area] + np.vstack([0 * noise[0], noise + either_sign, -shared])

    def courses(self, areas: list[str], n_pairs: int) -> pd.DataFrame:
        """Return the weights' difference over time, tested over all areas, times and pairs."""
        first, second = self._sides
        errors, change = self._errors[1] - self._errors[0], second.weights - first.weights
        se = np.sqrt(first.noise.sd**2 + second.noise.sd**2 + np.mean(errors**2, axis=0))
        null = second.noise.null - first.noise.null
        null += np.resize(np.stack([errors, -errors], axis=1), null.shape)
        largest = np.sort(ratio(np.abs(null), se)[:, self._determined].max((1, 2), initial=0))
        p = 1 - np.searchsorted(largest, ratio(np.abs(change), se)) / (len(largest) + 1)
        change[~self._determined] = np.nan
        reach = stats.t.ppf(0.975, TAIL_DF) * se
        columns = {
            "difference": change,
            "low": change - reach,
            "high": change + reach,
            "p_corrected": np.minimum(n_pairs * p, 1),
        }
        table = tables.by_time("area", areas, self._times_s, columns).dropna(subset="difference")
        table.insert(1, "first", first.name)
        table.insert(2, "second", second.name)
        return table


def _tested(values: NDArray, n_members: int) -> dict[str, float]:
    """Test a difference, which is followed by its draws and then by its value under each member.

    An error that both levels share can enlarge or shrink a difference, but cannot make one. So it
    widens the interval, and has no part in the test.
    """
    drawn, shared = np.split(values[1:] - values[0], [-n_members])
    if_none = max(np.sqrt(np.mean(drawn**2)), 1e-9)
    se = np.hypot(if_none, np.quantile(np.abs(shared), 0.95) / stats.norm.ppf(0.975))
    p = 2 * stats.t.sf(abs(values[0]) / if_none, TAIL_DF)
    return {"difference": values[0], "se": se, "df": TAIL_DF, "p": p}


def _span(
    pooled: NDArray, levels: list[NDArray], times_ms: NDArray, time_ms: float, peaks_ms: NDArray
) -> tuple[slice, float]:
    """Return the positive lobe at `time_ms`, and the share above which it is whole."""
    top, *others = np.abs(times_ms - np.append(time_ms, peaks_ms)[:, None]).argmin(axis=1)
    below = np.flatnonzero(pooled <= 0)
    start, stop = below[below < top].max(initial=0), below[below > top].min(initial=len(pooled) - 1)
    others = sorted(others, key=lambda other: abs(other - top))[1:]
    level = 0.5
    for other in others:
        a, b = (values[[top, other]] for values in levels)
        has_moved = any(
            x[1] < _ABSENT * x[0] and y[0] < _ABSENT * y[1] for x, y in ((a, b), (b, a))
        )
        if start < other < stop and not has_moved:
            first, last = sorted((top, other))
            dip = first + pooled[first : last + 1].argmin()
            start, stop = (start, dip) if other > top else (dip, stop)
            level = max(level, pooled[dip] / pooled[top])
    return slice(int(start), int(stop) + 1), min(level, 0.9)


def _at(values: NDArray, times_ms: NDArray, at_ms: NDArray) -> NDArray[np.float64]:
    """Read each row of `values` at its own time."""
    position = np.interp(at_ms, times_ms, np.arange(len(times_ms)))
    before = np.minimum(position.astype(np.intp), len(times_ms) - 2)
    earlier, later = (values[np.arange(len(values)), before + step] for step in (0, 1))
    return earlier + (position - before) * (later - earlier)
