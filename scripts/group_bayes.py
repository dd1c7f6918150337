"""Gather the subjects' Bayesian tables, and select a model over subjects."""

from job import Job, run

from prfmeg.bayes.regions import over_subjects
from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import write_table
from prfmeg.derivatives.group import read_tables


def main(job: Job) -> None:
    tables = {name: read_tables(job.by_subject(name)) for name in ("areas", "models", "retest")}
    for name, table in tables.items():
        job.out.table(f"_desc-bayes_{name}.tsv", table)
    job.out.table(endings.BAYES_FREQUENCIES, over_subjects(tables["models"]))
    for name, task in (("r2", job.config.ssvef.task), ("latencies", job.config.erf.task)):
        if job.inputs(name):
            table = read_tables(job.by_subject(name))
            path = job.out.file(f"_desc-bayes_{name}.tsv", table, stem=f"group/task-{task}")
            write_table(path, table)


if __name__ == "__main__":
    run(main)
