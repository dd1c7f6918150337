"""A check that a fixed HRF does not distort the pRFs' sizes."""

import logging

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.prf.design import Array
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.hrf_estimation import HrfShape, explained_by
from prfmeg.prf.refine import refine

logger = logging.getLogger(__name__)

_MOST_UNITS, _FEWEST_UNITS, _LOWEST_R2 = 48, 8, 0.25
_STEP_S, _MOST_STEPS, _PEAKS_S = 0.5, 8, (2.0, 9.0)
# Shares of the unexplained variance: what earns another step, and what is clearly better.
_WORTH_A_STEP, _CLEARLY_BETTER = 0.005, 0.03
_MOST_OF_THE_UNITS, _NOTABLE_CHANGE = 0.7, 1.15


def check_hrf(fitter: Fitter, table: pd.DataFrame | None = None) -> None:
    """Warn if another HRF fits clearly better, and moves sizes by over 15%.

    A few well-fitted units decide. They come from `table`, the fit of the design's units, if there
    is one. Each step shifts the HRF by half a second or gives it the usual shape for its peak,
    whichever helps most, and refits the pRFs.
    """
    if (given := fitter.design.hrf) is None:
        return
    data, first = _good_units(fitter, table)
    if len(data) < _FEWEST_UNITS:
        return
    design, points, peak_s, response = (
        fitter.design,
        first,
        given.peak_s,
        fitter.gain(first, data)[1],
    )
    left = before = 1 - explained_by(response, design, data)
    for _ in range(_MOST_STEPS):
        usual = HrfShape.usual(max(peak_s, _PEAKS_S[0])).hrf()
        options = [(design.delayed(step), peak_s + step) for step in (-_STEP_S, _STEP_S)]
        options = [option for option in options if _PEAKS_S[0] <= option[1] <= _PEAKS_S[1]]
        options.append((fitter.design.with_hrf(usual), peak_s))
        held = [np.mean(1 - explained_by(response, option, data)) for option, _ in options]
        if min(held) > (1 - _WORTH_A_STEP) * left.mean():
            break
        design, peak_s = options[int(np.argmin(held))]
        variant = fitter.on(design)
        points, explained = refine(variant.problem, points, variant.reduce(data))
        response, left = variant.gain(points, data)[1], 1 - explained
    ratio = np.median(_sizes(fitter, first) / _sizes(fitter, points))
    is_better = left.mean() < (1 - _CLEARLY_BETTER) * before.mean()
    is_shared = np.mean(left < before) >= _MOST_OF_THE_UNITS
    if is_better and is_shared and max(ratio, 1 / ratio) > _NOTABLE_CHANGE:
        logger.warning(
            f"Another HRF, with its peak at about {peak_s:.1f} s, fits better than the given one, "
            f"which peaks at {given.peak_s:.1f} s (r2 {1 - left.mean():.2f} against "
            f"{1 - before.mean():.2f} in {len(data)} well-fitted units). With the given HRF, sizes "
            f"are about {ratio:.2f} times as large. Set prf.hrf, or fit_prf's hrf, to estimate."
        )


def _good_units(fitter: Fitter, table: pd.DataFrame | None) -> tuple[Array, Array]:
    """Return their rows of `Design.data`, and their points."""
    if table is None:
        data = fitter.design.data()
        data = data[np.isfinite(data[:, 0])]
        data = data[_spread_over_good(fitter.search(fitter.reduce(data)))]
        return data, fitter.fit(fitter.reduce(data))[0]
    rows = _spread_over_good(table["r2"].fillna(0).to_numpy())
    data = fitter.design.data(rows)
    whole = np.isfinite(data[:, 0])
    values = {name: table[name].to_numpy()[rows[whole]] for name in fitter.model.names}
    return data[whole], fitter.space.points(values)


def _spread_over_good(r2: Array) -> NDArray[np.intp]:
    """Choose evenly among good units. The very best have large pRFs, which an HRF moves least."""
    good = np.flatnonzero(r2 >= max(_LOWEST_R2, r2.max(initial=0) / 2))
    return good[:: max(-(-len(good) // _MOST_UNITS), 1)]


def _sizes(fitter: Fitter, points: Array) -> Array:
    values = fitter.space.values(points)
    return {**values, **fitter.model.derived(values)}.get("size", np.ones(len(points)))
