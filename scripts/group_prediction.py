"""Gather every subject's coregistration and counts of vertices for one MEG task."""

from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.group import read_tables

ENDINGS = {"runs": endings.COREGISTRATION_RUNS, "counts": endings.SELECTION_COUNTS}


def main(job: Job) -> None:
    for name, ending in ENDINGS.items():
        job.out.table(ending, read_tables(job.by_subject(name)))


if __name__ == "__main__":
    run(main)
