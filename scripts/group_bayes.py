"""Gather the subjects' Bayesian tables, and select a model over subjects."""

from job import Job, run

from prfmeg.bayes.group import over_subjects
from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import write_table
from prfmeg.derivatives.group import read_tables


def main(job: Job) -> None:
    models = read_tables(job.by_subject("models"))
    job.out.table(endings.BAYES_AREAS, read_tables(job.by_subject("areas")))
    job.out.table(endings.BAYES_MODELS, models)
    job.out.table(endings.BAYES_RETEST, read_tables(job.by_subject("retest")))
    job.out.table(endings.BAYES_FREQUENCIES, over_subjects(models))
    for name, ending, task in (
        ("r2", endings.BAYES_R2, job.config.ssvef.task),
        ("latencies", endings.BAYES_LATENCIES, job.config.erf.task),
    ):
        if job.inputs(name):
            table = read_tables(job.by_subject(name))
            write_table(job.out.file(ending, table, stem=f"group/task-{task}"), table)


if __name__ == "__main__":
    run(main)
