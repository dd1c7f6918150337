"""Gather the subjects' micro-probing summaries, and compare the groups of participants.tsv."""

import logging

from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.group import read_tables
from prfmeg.errors import PrfmegError
from prfmeg.microprobing.groups import compare_groups
from prfmeg.study.participants import read_groups

logger = logging.getLogger("prfmeg")


def main(job: Job) -> None:
    areas, column = read_tables(job.by_subject("areas")), job.config.microprobe.group_column
    groups = {}
    if job.inputs("participants"):
        groups = read_groups(job.input("participants"), column or "group", required=bool(column))
    elif column:
        raise PrfmegError(
            f"microprobe.group_column is '{column}', but there is no participants.tsv."
        )
    areas.insert(1, "group", areas["subject"].map(groups))
    if groups and len(left_out := areas["subject"][areas["group"].isna()].unique()):
        logger.warning(
            f"participants.tsv gives no group for sub-{', sub-'.join(left_out)}, so the comparison "
            "of groups goes without."
        )
    job.out.table(endings.MICROPROBE_AREAS, areas)
    job.out.table(endings.MICROPROBE_GROUPS, compare_groups(areas, job.config.seed))


if __name__ == "__main__":
    run(main)
