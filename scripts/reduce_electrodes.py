"""Reduce a subject's electrode recordings to one response for each signal and position."""

from job import Job, run

from prfmeg.derivatives.ephys import write_responses
from prfmeg.study.ephys.task import read_task_responses


def main(job: Job) -> None:
    (stimulus,) = job.config.stimuli.values()
    write_responses(job.out, read_task_responses(job.plan.ephys, stimulus, job.config.ephys))


if __name__ == "__main__":
    run(main)
