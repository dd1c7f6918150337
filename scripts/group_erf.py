"""Gather the subjects' latencies, and test their order."""

from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.erf import write_group
from prfmeg.derivatives.group import read_tables


def main(job: Job) -> None:
    latencies, differences, validations = (
        read_tables(job.by_subject(name)) for name in ("latencies", "differences", "validations")
    )
    n_permutations, seed = job.config.erf.n_permutations, job.config.seed
    write_group(job.out, latencies, differences, validations, n_permutations, seed)
    job.out.table(endings.MODEL_SUMMARY, read_tables(job.by_subject("model_tests")))


if __name__ == "__main__":
    run(main)
