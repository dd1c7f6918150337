"""A subject's HRF, timing and summaries of pRFs as files."""

from pathlib import Path

import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_arrays
from prfmeg.derivatives.writer import Outputs
from prfmeg.prf.hrf_estimation import HrfShape
from prfmeg.prf.overview import Overview
from prfmeg.prf.subject import Calibration


def write_calibration(out: Outputs, calibration: Calibration) -> None:
    """Write the check of the timing, and the HRF if there is one."""
    out.table(endings.PRF_TIMING, calibration.timing)
    if hrf := calibration.hrf:
        density = hrf.samples / (hrf.samples.sum() * hrf.step_s)
        table = pd.DataFrame({"lag_s": hrf.lag_s, "hrf": density})
        out.table(endings.PRF_HRF, table, TimeToPeak=hrf.peak_s)


def read_hrf_shapes(path: Path) -> list[HrfShape]:
    """Read the estimated HRFs from the work file `endings.WORK_PRF_DESIGN`."""
    return [HrfShape(*row) for row in read_arrays(path)["hrf_shapes"]]


def write_overview(out: Outputs, overview: Overview) -> None:
    """Write the table of areas, and any comparison and coverage."""
    if comparison := overview.comparison:
        out.table(endings.BEST_MODEL, comparison.best, Models=comparison.models)
        out.table(endings.PRF_COMPARISON, comparison.tests)
    out.table(endings.PRF_AREAS, overview.areas, StimulusRadius=overview.radius_deg)
    if overview.coverage:
        out.arrays(endings.PRF_COVERAGE, vars(overview.coverage))
