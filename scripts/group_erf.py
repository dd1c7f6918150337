"""Gather the subjects' latencies, and test their order."""

from job import Job, run

from prfmeg.derivatives.group import read_tables
from prfmeg.erf.group import area_summary, difference_summary, order_tests


def main(job: Job) -> None:
    latencies = read_tables(job.by_subject("latencies"))
    differences = read_tables(job.by_subject("differences"))
    order = order_tests(latencies, job.config.erf.n_permutations, job.config.seed)
    job.out.table("_desc-erf_latencies.tsv", latencies)
    job.out.table("_desc-erf_summary.tsv", area_summary(latencies))
    job.out.table("_desc-erf_order.tsv", order)
    job.out.table("_desc-erf_pairs.tsv", difference_summary(differences))
    job.out.table("_desc-erf_validations.tsv", read_tables(job.by_subject("validations")))


if __name__ == "__main__":
    run(main)
