"""Tables of first peaks and onsets, of all peaks, and of the differences between areas."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.erf.peaks import AreaPeaks, Peak
from prfmeg.erf.tables import interval, spread

_FIRST_COLUMNS = [
    *(f"{name}{end}_ms" for name in ("onset", "first_peak") for end in ("", "_low", "_high")),
    "first_peak_model_error_ms",
    "first_peak_sign",
]
_PEAK_COLUMNS = ["area", "peak_ms", "peak_low_ms", "peak_high_ms", "sign", "weight", "p_corrected"]
_COVERAGE = 0.95


def first_peak_table(found: Mapping[str, AreaPeaks]) -> pd.DataFrame:
    """Return a row an area, which is NaN if it has no significant peak."""
    rows = [
        [
            *_bounded(peak.onset_ms),
            *_bounded(peak.time_ms),
            *_spreads([peak.misfit_ms]),
            _sign(peak),
        ]
        if (peak := area.first)
        else [np.nan] * len(_FIRST_COLUMNS)
        for area in found.values()
    ]
    table = pd.DataFrame(rows, columns=_FIRST_COLUMNS, dtype=float)
    return table.assign(n_peaks=[len(area.peaks) for area in found.values()])


def peak_table(found: Mapping[str, AreaPeaks]) -> pd.DataFrame:
    """Return a row for each significant peak of each area."""
    rows = [
        [name, *_bounded(one.time_ms), _sign(one), one.weight, one.p_corrected, one is area.first]
        for name, area in found.items()
        for one in area.peaks
    ]
    return pd.DataFrame(rows, columns=[*_PEAK_COLUMNS, "is_first"])


def first_peak_differences(found: Mapping[str, AreaPeaks]) -> pd.DataFrame:
    """Return the second area's first peak less the first's, for each pair that has both.

    Each draw's largest studentised error over the pairs sets all intervals and p-values, so they
    hold for all pairs together.
    """
    peaks = {name: area.first for name, area in found.items() if area.first}
    pairs = list(combinations(peaks, 2))
    values = np.array([peaks[b].time_ms - peaks[a].time_ms for a, b in pairs])
    difference = margin = p = np.empty(0)
    if pairs:
        difference, errors = values[:, 0], values[:, 1:] - values[:, :1]
        sd = np.sqrt(np.mean(errors**2, axis=1)).clip(1e-9)
        largest = np.sort(np.abs(errors / sd[:, None]).max(axis=0))
        margin = sd * np.quantile(largest, _COVERAGE)
        p = 1 - np.searchsorted(largest, np.abs(difference) / sd) / (len(largest) + 1)
    misfit = [peaks[b].misfit_ms - peaks[a].misfit_ms for a, b in pairs]
    return pd.DataFrame(
        {
            "first_area": [a for a, _ in pairs],
            "second_area": [b for _, b in pairs],
            "difference_ms": difference,
            "difference_low_ms": difference - margin,
            "difference_high_ms": difference + margin,
            "model_error_ms": _spreads(misfit),
            "p_corrected": p,
        }
    )


def _bounded(values: NDArray) -> list[float]:
    """Return the estimate and its interval, from the estimate followed by its draws."""
    low, high = interval(values[:1], values[1:, None])
    return [values[0], low[0], high[0]]


def _spreads(series: list[NDArray]) -> NDArray[np.float64]:
    return spread(np.array([values[1:] for values in series]).T)


def _sign(peak: Peak) -> int:
    return 1 if peak.weight > 0 else -1
