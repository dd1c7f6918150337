"""Test one stage's contrasts between levels over subjects."""

from job import Job, run

from prfmeg.derivatives.formats import read_table
from prfmeg.groups.within import group_contrasts


def main(job: Job) -> None:
    contrasts, areas = (
        {subject: read_table(path) for subject, path in job.by_subject(name).items()}
        for name in ("contrasts", "areas")
    )
    job.out.table(job.params.ending, group_contrasts(contrasts, areas))


if __name__ == "__main__":
    run(main)
