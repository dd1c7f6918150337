"""Choose the vertices that get a Bayesian pRF."""

from job import Job, run

from prfmeg.bayes.selection import select_units
from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.formats import read_table


def main(job: Job) -> None:
    config = job.config
    bold = PreparedBold(job.input("bold"), with_areas=bool(job.inputs("areas")))
    r2 = read_table(job.input("prfs"))["r2"] if job.inputs("prfs") else None
    selection = select_units(bold, config.bayes, config.prf.drift_degree, config.seed, r2)
    job.write_work(vars(selection))


if __name__ == "__main__":
    run(main)
