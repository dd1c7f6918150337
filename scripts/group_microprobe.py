"""Gather the subjects' micro-probing summaries, and compare the groups of participants.tsv."""

from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.group import read_tables
from prfmeg.errors import PrfmegError
from prfmeg.microprobing.groups import compare_groups, with_groups
from prfmeg.study.participants import read_groups


def main(job: Job) -> None:
    areas = read_tables(job.by_subject("areas"))
    column = job.config.microprobe.group_column or job.config.group_column
    groups = {}
    if job.inputs("participants"):
        groups = read_groups(job.input("participants"), column or "group", required=bool(column))
    elif column:
        raise PrfmegError(
            f"microprobe.group_column is '{column}', but there is no participants.tsv."
        )
    areas = with_groups(areas, groups)
    job.out.table(endings.MICROPROBE_AREAS, areas)
    job.out.table(endings.MICROPROBE_GROUPS, compare_groups(areas, job.config.seed))


if __name__ == "__main__":
    run(main)
