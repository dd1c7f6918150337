"""Write the group's page, and the table of who is in it."""

import json

import pandas as pd
from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import write_table
from prfmeg.report.group_page import write_group_page
from prfmeg.report.parts import GroupView


def main(job: Job) -> None:
    subjects = pd.DataFrame(json.loads(job.params.attendance))
    write_table(job.out.file(endings.SUBJECTS, subjects.columns, stem="group/"), subjects)
    included, missing = subjects[subjects.included], subjects[~subjects.included]
    results = {label: job.results(f"sub-{label}") for label in included.subject}
    view = GroupView(job.results("group"), job.config, results)
    left_out = dict(zip(missing.subject, missing.note, strict=True))
    write_group_page(job.out, view, job.records("group"), left_out)


if __name__ == "__main__":
    run(main)
