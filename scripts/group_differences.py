"""Compare the groups of participants.tsv in one stage."""

from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.group import read_tables
from prfmeg.groups.between import assign_groups, compare_values
from prfmeg.groups.values import stage_values
from prfmeg.study.participants import read_groups


def main(job: Job) -> None:
    stage, areas = job.params.stage, read_tables(job.by_subject("areas"))
    contrasts = read_tables(job.by_subject("contrasts")) if job.inputs("contrasts") else None
    groups = read_groups(job.input("participants"), job.config.group_column, required=True)
    values = assign_groups(stage_values(stage, areas, contrasts), groups)
    job.out.table(endings.GROUP_VALUES.format(stage=stage), values)
    job.out.table(endings.GROUP_DIFFERENCES.format(stage=stage), compare_values(values))


if __name__ == "__main__":
    run(main)
