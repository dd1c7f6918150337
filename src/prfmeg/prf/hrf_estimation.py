"""The HRF from the data: one for a subject, and a range around it for single units."""

import logging
from typing import NamedTuple

import numpy as np
import scipy

from prfmeg.errors import PrfmegError
from prfmeg.prf.design import Design
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.hrf import Hrf, two_gammas
from prfmeg.prf.models.base import Array
from prfmeg.prf.refine import refine

logger = logging.getLogger(__name__)

_MOST_SEARCHED, _MOST_USED, _FEWEST_USED, _SHARE_OF_BEST = 20_000, 300, 20, 0.5
_FIRST_PEAKS_S = (2.5, 3.0, 4.0, 5.0, 6.0, 7.0, 8.5)
_USUAL_PEAK_S = (2.5, 7.5)
_DIP_WIDTH_PER_LAG = 0.6
_WEAK_R2 = 0.15
_WIDTH_SPREAD = 0.15
_NUDGE = 1e-5


class HrfShape(NamedTuple):
    """Two gammas that start at `onset_s`. The defaults are close to SPM's."""

    rise_s: float = 5.0
    width_per_rise: float = 1.05
    dip_lag_per_rise: float = 3.0
    dip_area_share: float = 1 / 6
    onset_s: float = 0.0

    @classmethod
    def usual(cls, peak_s: float) -> "HrfShape":
        """Return the shape with the width that suits this time to peak."""
        return cls(peak_s, _usual_width_s(peak_s) / peak_s)

    def hrf(self) -> Hrf:
        """Return the HRF of this shape."""
        width_s, dip_s = self.width_per_rise * self.rise_s, self.dip_lag_per_rise * self.rise_s
        dip_width_s = _DIP_WIDTH_PER_LAG * dip_s
        dip = self.dip_area_share * width_s / dip_width_s
        return two_gammas(self.rise_s, width_s, dip_s, dip_width_s, dip, self.onset_s)

    def oddness(self) -> float:
        """Return -2 log prior, for each unit, of a width that does not suit the time to peak.

        Moving bars barely tell a wide HRF from a wide pRF. Noise then favours small pRFs, however
        many units there are, so the prior counts once for each of them.
        """
        usual_width_s = _usual_width_s(self.rise_s + self.onset_s)
        return (np.log(self.width_per_rise * self.rise_s / usual_width_s) / _WIDTH_SPREAD) ** 2

    def neighbours(self) -> list["HrfShape"]:
        """Return this shape, then the same stretched in time by up to 1.6 either way."""
        steps = sorted(range(-10, 11), key=abs)
        return [self._replace(rise_s=self.rise_s * 1.6 ** (step / 10)) for step in steps]


_LOWEST, _HIGHEST = HrfShape(2.5, 0.4, 1.6, 0.0, -1.0), HrfShape(9.0, 1.6, 5.0, 0.6, 3.0)


def sample_units(n_units: int) -> slice:
    """Return evenly spread units, enough to find the responsive ones among them."""
    return slice(0, n_units, max(-(-n_units // _MOST_SEARCHED), 1))


def responsive_data(fitter: Fitter) -> Array:
    """Return rows of `Design.data`, at length 1, for the units that the grid explains best."""
    data = fitter.design.data(sample_units(fitter.design.n_units))
    data = data[np.isfinite(data[:, 0])]
    explained = fitter.search(fitter.reduce(data))
    order = np.argsort(-explained, kind="stable")[:_MOST_USED]
    good = explained[order] >= _SHARE_OF_BEST * explained[order[:_FEWEST_USED]].min(initial=1)
    best = data[order[good]]
    return best / np.linalg.norm(best, axis=1, keepdims=True)


def estimate_hrf(fitter: Fitter, *, warn: bool = True) -> HrfShape:
    """Find the shape under which the responsive units, each refitted, are explained best."""
    design, data = fitter.design, responsive_data(fitter)
    if not len(data):
        raise PrfmegError("No HRF can be estimated: every unit is flat or NaN.")

    def under(shape: HrfShape) -> tuple[Fitter, Array]:
        variant = fitter.on(design.with_hrf(shape.hrf()))
        return variant, variant.reduce(data)

    firsts = [HrfShape(peak_s) for peak_s in _FIRST_PEAKS_S]
    first = max(firsts, key=lambda shape: Fitter.search(*under(shape)).sum())
    points = Fitter.fit(*under(first))[0]
    low, span = np.array(_LOWEST), np.subtract(_HIGHEST, _LOWEST)
    nudges = np.vstack([np.zeros(len(low)), _NUDGE * np.eye(len(low))])

    def loss(place: Array) -> tuple[float, Array]:
        variant, reduced = under(HrfShape(*low + span * place))
        refitted = refine(variant.problem, points, reduced)[0]
        response = variant.gain(refitted, data)[1]
        # The pRFs are at their best, so the gradient may hold them still.
        shapes = [HrfShape(*low + span * (place + step)) for step in nudges]
        designs = [variant.design, *(design.with_hrf(shape.hrf()) for shape in shapes[1:])]
        left = np.array([1 - explained_by(response, each, data).mean() for each in designs])
        losses = design.n_free * np.log(left + 1e-6) + [shape.oddness() for shape in shapes]
        return losses[0], (losses[1:] - losses[0]) / _NUDGE

    options = {"maxfun": 40, "ftol": 1e-5}
    start, bounds = (np.array(first) - low) / span, [(0, 1)] * len(low)
    best = scipy.optimize.minimize(loss, start, jac=True, bounds=bounds, options=options)
    shape = HrfShape(*map(float, low + span * best.x))
    if warn:
        _warn_if_doubtful(
            shape.hrf().peak_s, 1 - np.exp((best.fun - shape.oddness()) / design.n_free)
        )
    return shape


def explained_by(response: Array, design: Design, data: Array) -> Array:
    """Return the share of each row of `data` that its response explains, at its best gain."""
    prediction = response @ design.matrix.T
    powers = np.vecdot(prediction, prediction) * np.vecdot(data, data)
    return np.vecdot(prediction, data) ** 2 / np.maximum(powers, 1e-300)


def _usual_width_s(peak_s: float) -> float:
    return 1.05 * np.sqrt(5 * max(peak_s, 1))


def _warn_if_doubtful(peak_s: float, r2: float) -> None:
    if r2 < _WEAK_R2:
        logger.warning("The HRF was estimated from weak responses (mean r2 %.2f): check it.", r2)
    elif not _USUAL_PEAK_S[0] <= peak_s <= _USUAL_PEAK_S[1]:
        logger.warning(
            "The estimated HRF peaks at %.1f s, which is unusual. It may be making up for a "
            "mistimed stimulus: check the onsets, the dummy volumes and the TR.",
            peak_s,
        )
