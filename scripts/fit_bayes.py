"""Fit the Bayesian pRFs of one shard of the selected vertices."""

from job import Job, run

from prfmeg.bayes.inversion import BLOCK_SIZE
from prfmeg.bayes.subject import fit_selected
from prfmeg.derivatives.bayes import read_selection, shard_arrays
from prfmeg.derivatives.bold import PreparedBold


def main(job: Job) -> None:
    config, bold = job.config, PreparedBold(job.input("bold"), with_areas=False)
    selection = read_selection(job.input("selection"))
    part = job.shard(len(selection.rows), BLOCK_SIZE)
    fitted = fit_selected(bold, selection, config.bayes, config.prf.drift_degree, config.seed, part)
    job.write_work(shard_arrays(fitted))


if __name__ == "__main__":
    run(main)
