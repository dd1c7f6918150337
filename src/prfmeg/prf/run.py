"""One recording of many units, with the stimulus that drove it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.stimulus.stimulus import Stimulus


@dataclass(frozen=True, eq=False)
class Run:
    """What every pRF method takes for one run.

    Parameters
    ----------
    data : (unit, volume)
    stimulus
        Time 0 is the start of the first volume.
    tr
        Seconds from one volume to the next.
    start_time_s
        Volume k is read at `k * tr + start_time_s`. None reads the middle of the volume.
    confounds : (volume, confound), optional
    censored : (volume,), optional
        True for volumes to leave out, dummy volumes included.
    """

    data: NDArray[np.floating]
    stimulus: Stimulus
    tr: float
    start_time_s: float | None = None
    confounds: NDArray[np.floating] | None = None
    censored: NDArray[np.bool_] | None = None
