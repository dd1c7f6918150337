"""Write the group's page, and the table of who is in it."""

import json

import pandas as pd
from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_sidecar, write_table
from prfmeg.report.contents import group_sections
from prfmeg.report.page import write_page
from prfmeg.report.parts import GroupView, Section, Table


def main(job: Job) -> None:
    subjects = pd.DataFrame(json.loads(job.params.attendance))
    write_table(job.out.file(endings.SUBJECTS, subjects.columns, stem="group/"), subjects)
    included, missing = subjects[subjects.included], subjects[~subjects.included]
    results = {label: job.results(f"sub-{label}") for label in included.subject}
    warned = {
        page.stem: warnings
        for page in job.inputs("reports")
        if (warnings := read_sidecar(page)["Warnings"])
    }
    items = [Table("Who is in the group", "Each has a page beside this one.", _titled(subjects))]
    if warned:
        rows = pd.Series(warned, name="warning").explode().rename_axis("subject").reset_index()
        items.append(Table("Their warnings", "These subjects are still included.", _titled(rows)))
    attendance = Section(
        "Subjects",
        items,
        {"Subjects": f"{len(included)} of {len(subjects)}"},
    )
    sections = [attendance, *group_sections(GroupView(job.results("group"), job.config, results))]
    notes = [f"sub-{row.subject} is left out. {row.note}" for row in missing.itertuples()]
    if warned:
        notes.append(f"{len(warned)} of {len(included)} subjects have warnings: see their pages.")
    write_page(job.out, sections, job.records("group"), notes, job.config.report.figure_format)


def _titled(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=str.capitalize)


if __name__ == "__main__":
    run(main)
