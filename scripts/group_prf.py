"""Gather the subjects' summaries of areas, and average them."""

import pandas as pd
from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_table
from prfmeg.prf.summary import over_subjects


def main(job: Job) -> None:
    tables = {subject: read_table(path) for subject, path in job.by_subject("areas").items()}
    areas = pd.concat(tables, names=["subject"]).reset_index("subject")
    job.out.table(endings.PRF_AREAS, areas)
    job.out.table(endings.PRF_SUMMARY, over_subjects(areas))


if __name__ == "__main__":
    run(main)
