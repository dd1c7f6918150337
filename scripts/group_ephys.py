"""Pool every subject's electrodes, and compare them with each other and with the BOLD pRFs."""

from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.ephys import read_bold_prfs, write_comparisons
from prfmeg.derivatives.group import read_tables
from prfmeg.ephys.tables import comparison_tables


def main(job: Job) -> None:
    prfs = read_tables(job.by_subject("prfs"))
    classic = read_tables(job.by_subject("classic")) if job.inputs("classic") else None
    bold = read_bold_prfs(job.inputs("bold"))
    job.out.table(endings.EPHYS_PRFS, prfs)
    write_comparisons(job.out, comparison_tables(prfs, job.config.ephys, classic, bold))


if __name__ == "__main__":
    run(main)
