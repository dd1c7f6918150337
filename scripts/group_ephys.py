"""Pool every subject's electrodes, and compare them with each other and with the BOLD pRFs."""

from pathlib import Path

import pandas as pd
from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.ephys import read_bold_prfs
from prfmeg.derivatives.formats import read_table
from prfmeg.ephys.tables import comparison_tables


def pooled(paths: dict[str, Path]) -> pd.DataFrame:
    tables = {subject: read_table(path) for subject, path in paths.items()}
    return pd.concat(tables, names=["subject"]).reset_index("subject").reset_index(drop=True)


def main(job: Job) -> None:
    prfs = pooled(job.by_subject("prfs"))
    classic = pooled(job.by_subject("classic")) if job.inputs("classic") else None
    bold = read_bold_prfs(job.inputs("bold"))
    job.out.table(endings.EPHYS_PRFS, prfs)
    for name, table in comparison_tables(prfs, job.config.ephys, classic, bold).items():
        job.out.table(f"_desc-ephys_{name}.tsv", table)


if __name__ == "__main__":
    run(main)
