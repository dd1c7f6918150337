"""Average the sweeps over subjects."""

from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.group import read_tables
from prfmeg.derivatives.ssvef import read_fit
from prfmeg.ssvef.group import Group
from prfmeg.ssvef.sweeps import STEP_COLUMNS


def main(job: Job) -> None:
    for name in STEP_COLUMNS:
        fits = [read_fit(path) for path in job.inputs(name)]
        group = Group(fits, job.config.ssvef.n_bootstraps, job.config.seed)
        table = group.named_sweep_table(name, job.config.sweeps)
        job.out.table(endings.GROUP_SWEEP.format(sweep=name), table)
    job.out.table(endings.SHUFFLE_CONTROL, read_tables(job.by_subject("shuffles")))


if __name__ == "__main__":
    run(main)
