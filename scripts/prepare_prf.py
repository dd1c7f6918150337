"""Settle a subject's HRF and check the timing, once for all models and shards."""

import numpy as np
from job import Job, run

from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.prf import write_calibration
from prfmeg.prf.subject import calibrate


def main(job: Job) -> None:
    calibration = calibrate(PreparedBold(job.input("bold"), with_areas=False), job.config.prf)
    write_calibration(job.out, calibration)
    job.write_work({"hrf_shapes": np.array(calibration.shapes)})


if __name__ == "__main__":
    run(main)
