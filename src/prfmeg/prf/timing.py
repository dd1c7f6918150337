"""A check that the stimulus and the data are aligned in time."""

import logging

import numpy as np
import pandas as pd

from prfmeg.prf.fitter import Fitter
from prfmeg.prf.hrf_estimation import responsive_data

logger = logging.getLogger(__name__)

_SHIFTS = np.r_[-12:-3, -3:3.5:0.5, 4:13]
# Below these, a better fit may be chance.
_SMALLEST_R2, _SMALLEST_GAIN = 0.1, 0.01


def check_timing(fitter: Fitter) -> pd.DataFrame:
    """Shift the stimulus against the data, and warn if a volume or more fits clearly better.

    Returns `shift_volumes` (positive: the stimulus later) and `r2`, the mean over the responsive
    units of what the grid explains. The units are chosen with no shift, which favours no warning.
    """
    design, data = fitter.design, responsive_data(fitter)
    if not len(data):
        return pd.DataFrame({"shift_volumes": _SHIFTS, "r2": np.nan})
    tr = design.runs[0].tr
    shifts = _SHIFTS[np.abs(_SHIFTS) <= min(run.data.shape[1] for run in design.runs) / 4]
    shifted = (fitter.on(design.delayed(shift * tr)) for shift in shifts)
    r2 = np.array([variant.search(variant.reduce(data)).mean() for variant in shifted])
    best, as_given = r2.argmax(), r2[shifts == 0][0]
    if abs(shifts[best]) >= 1 and r2[best] >= max(as_given + _SMALLEST_GAIN, _SMALLEST_R2):
        logger.warning(
            "The data fit better with the stimulus %g volume(s) (%.2g s) %s: r2 %.2f against %.2f "
            "in the most responsive units. Check the onsets, the dummy volumes and StartTime. If "
            "they are right, the HRF is off: set prf.hrf to estimate.",
            abs(shifts[best]),
            abs(shifts[best]) * tr,
            "later" if shifts[best] > 0 else "earlier",
            r2[best],
            as_given,
        )
    return pd.DataFrame({"shift_volumes": shifts, "r2": r2})
