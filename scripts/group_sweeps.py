"""Average the sweeps over subjects."""

import numpy as np
from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.group import read_tables
from prfmeg.derivatives.ssvef import read_fit
from prfmeg.ssvef.group import Group
from prfmeg.ssvef.sweeps import STEP_COLUMNS


def main(job: Job) -> None:
    settings = job.config.sweeps
    for name, column in STEP_COLUMNS.items():
        fits = [read_fit(path) for path in job.inputs(name)]
        table = Group(fits, job.config.ssvef.n_bootstraps, job.config.seed).sweep_table(settings)
        steps = np.array(settings.rotations_deg if name == "rotation" else settings.scales)
        table.insert(2, column, steps[table.pop("step")])
        job.out.table(endings.GROUP_SWEEP.format(sweep=name), table)
    job.out.table(endings.SHUFFLE_CONTROL, read_tables(job.by_subject("shuffles")))


if __name__ == "__main__":
    run(main)
