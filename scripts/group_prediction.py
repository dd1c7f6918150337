"""Gather every subject's coregistration and counts of vertices for one MEG task."""

import pandas as pd
from job import Job, run

from prfmeg.derivatives.formats import read_table

ENDINGS = {"runs": "_desc-coregistration_runs.tsv", "counts": "_desc-selection_counts.tsv"}


def main(job: Job) -> None:
    for name, ending in ENDINGS.items():
        tables = {subject: read_table(path) for subject, path in job.by_subject(name).items()}
        job.out.table(ending, pd.concat(tables, names=["subject"]).reset_index("subject"))


if __name__ == "__main__":
    run(main)
