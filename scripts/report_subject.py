"""Write one subject's page."""

from job import Job, run

from prfmeg.report.contents import subject_sections
from prfmeg.report.page import write_page
from prfmeg.report.parts import SubjectView
from prfmeg.study.bold.levels import pooling_notes


def main(job: Job) -> None:
    sections = subject_sections(SubjectView(job.results(job.stem), job.config, job.plan))
    figure_format = job.config.report.figure_format
    notes = [*job.plan.notes]
    if job.plan.bold:
        notes += pooling_notes(job.plan.bold, job.config.stimuli, job.config.prf.conditions)
    write_page(job.out, sections, job.records(job.stem), notes, figure_format)


if __name__ == "__main__":
    run(main)
