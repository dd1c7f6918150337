"""Say which area each vertex or voxel of a subject's prepared BOLD lies in."""

from job import Job, run

from prfmeg.derivatives.bold import write_areas
from prfmeg.study.bold.task import read_unit_areas


def main(job: Job) -> None:
    plan, config = job.plan, job.config
    write_areas(job.out, *read_unit_areas(plan.bold, plan.anatomy, config.bold, config.areas))


if __name__ == "__main__":
    run(main)
