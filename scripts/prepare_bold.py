"""Convert a subject's fMRI runs to percent signal change, and store them with their stimuli."""

from job import Job, run

from prfmeg.derivatives.bold import write_bold
from prfmeg.study.bold.task import BoldTask


def main(job: Job) -> None:
    plan, config = job.plan, job.config
    task = BoldTask(plan.bold, plan.anatomy, config.stimuli, config.bold, areas=None)
    write_bold(job.out, task, config.bold.half_precision)


if __name__ == "__main__":
    run(main)
