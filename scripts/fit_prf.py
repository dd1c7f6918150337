"""Fit one model to one shard of a subject's vertices."""

from job import Job, run

from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.prf import read_hrf_shapes
from prfmeg.prf.fitter import LARGEST_BLOCK
from prfmeg.prf.subject import fit_units


def main(job: Job) -> None:
    bold = PreparedBold(job.input("bold"), with_areas=False)
    shapes = read_hrf_shapes(job.input("design"))
    shard = job.shard(len(bold.units), LARGEST_BLOCK)
    # The rate applies once the shards are joined, so that a new one costs no fit.
    settings = job.config.prf.model_copy(update={"false_discovery_rate": 1})
    job.write_work(vars(fit_units(bold, job.wildcards.model, settings, shapes, shard)))


if __name__ == "__main__":
    run(main)
