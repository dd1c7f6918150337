"""Write the group's page, and the table of who is in it."""

import json

import pandas as pd
from job import Job, run

from prfmeg.derivatives.formats import write_table
from prfmeg.report.contents import group_sections
from prfmeg.report.page import write_page
from prfmeg.report.parts import GroupView, Section, Table


def main(job: Job) -> None:
    subjects = pd.DataFrame(json.loads(job.params.attendance))
    write_table(job.out.file("subjects.tsv", subjects.columns, stem="group/"), subjects)
    included, missing = subjects[subjects.included], subjects[~subjects.included]
    results = {label: job.results(f"sub-{label}") for label in included.subject}
    attendance = Section(
        "Subjects",
        [Table("Who is in the group", "Each has a page beside this one.", subjects)],
        {"Subjects": f"{len(included)} of {len(subjects)}"},
    )
    sections = [attendance, *group_sections(GroupView(job.results("group"), job.config, results))]
    notes = [f"sub-{row.subject} is left out. {row.note}" for row in missing.itertuples()]
    write_page(job.out, sections, job.records("group"), notes, job.config.report.figure_format)


if __name__ == "__main__":
    run(main)
