"""Convert a subject's fMRI runs to percent signal change, and store them with their stimuli."""

from job import Job, run

from prfmeg.derivatives.bold import write_bold
from prfmeg.study.bold.task import BoldTask


def main(job: Job) -> None:
    (stimulus,) = job.config.stimuli.values()
    task = BoldTask(job.plan.bold, job.plan.anatomy, stimulus, job.config.bold, areas=None)
    write_bold(job.out, task)


if __name__ == "__main__":
    run(main)
