"""Map each electrode's classic receptive field from its responses to thin moving bars."""

from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.study.ephys.thin_bars import ThinBars


def main(job: Job) -> None:
    task = ThinBars(job.plan.classic, job.config.ephys)
    job.out.table(endings.CLASSIC_FIELDS, task.fields(task.traces()))


if __name__ == "__main__":
    run(main)
