"""Write one subject's page."""

from job import Job, run

from prfmeg.report.contents import subject_sections
from prfmeg.report.page import write_page
from prfmeg.report.parts import SubjectView


def main(job: Job) -> None:
    sections = subject_sections(SubjectView(job.results(job.stem), job.config, job.plan))
    figure_format = job.config.report.figure_format
    write_page(job.out, sections, job.records(job.stem), job.plan.notes, figure_format)


if __name__ == "__main__":
    run(main)
