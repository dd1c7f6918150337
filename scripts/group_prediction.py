"""Gather every subject's coregistration and counts of vertices for one MEG task."""

from job import Job, run

from prfmeg.derivatives.group import read_tables

ENDINGS = {"runs": "_desc-coregistration_runs.tsv", "counts": "_desc-selection_counts.tsv"}


def main(job: Job) -> None:
    for name, ending in ENDINGS.items():
        job.out.table(ending, read_tables(job.by_subject(name)))


if __name__ == "__main__":
    run(main)
