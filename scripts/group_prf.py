"""Gather the subjects' summaries of areas, and average them."""

from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.group import read_tables
from prfmeg.prf.summary import over_subjects


def main(job: Job) -> None:
    areas = read_tables(job.by_subject("areas"))
    job.out.table(endings.PRF_AREAS, areas)
    job.out.table(endings.PRF_SUMMARY, over_subjects(areas))


if __name__ == "__main__":
    run(main)
