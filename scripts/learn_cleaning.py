"""Find one task's artefacts and head movement, for its gain and its data alike."""

from job import Job, run

from prfmeg.derivatives.cleaning import write_cleaning
from prfmeg.study.meg.task import MegTask


def main(job: Job) -> None:
    keep_hz = job.config.ssvef.fitted_hz if job.params.analysis == "ssvef" else ()
    write_cleaning(job.out, MegTask(job.meg, job.config), keep_hz)


if __name__ == "__main__":
    run(main)
