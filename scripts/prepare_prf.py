"""Settle a subject's HRF and check the timing, once for all models and shards."""

import numpy as np
import pandas as pd
from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.bold import PreparedBold
from prfmeg.errors import concerning
from prfmeg.prf.design import configured_design
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.folds import make_folds
from prfmeg.prf.hrf_estimation import sample_units
from prfmeg.prf.mapping import estimate_shapes
from prfmeg.prf.models.gaussian import Gaussian
from prfmeg.prf.settings import ESTIMATED_HRFS
from prfmeg.prf.timing import check_timing


def main(job: Job) -> None:
    settings, bold = job.config.prf, PreparedBold(job.input("bold"))
    with concerning(bold.path):
        design = configured_design(bold.runs(sample_units(len(bold.units))), settings)
        fitter, shapes = Fitter(design, Gaussian()), []
        if settings.hrf in ESTIMATED_HRFS:
            shapes = estimate_shapes(fitter, make_folds(design, settings.cross_validation))
            fitter = fitter.on(design.with_hrf(shapes[0].hrf()))
        job.out.table(endings.PRF_TIMING, check_timing(fitter))
    if hrf := fitter.design.hrf:
        density = hrf.samples / (hrf.samples.sum() * hrf.step_s)
        table = pd.DataFrame({"lag_s": hrf.lag_s, "hrf": density})
        job.out.table(endings.PRF_HRF, table, TimeToPeak=hrf.peak_s)
    job.write_work({"hrf_shapes": np.array(shapes)})


if __name__ == "__main__":
    run(main)
