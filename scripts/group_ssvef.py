"""Average the steady-state fit over subjects, and gather their tables."""

from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.group import read_tables
from prfmeg.derivatives.ssvef import read_fit
from prfmeg.ssvef.group import Group

GATHERED = {
    "summary": endings.SSVEF_SUMMARY,
    "areas": endings.SSVEF_AREAS,
    "models": endings.SSVEF_MODELS,
    "model_tests": endings.MODEL_SUMMARY,
    "quality": endings.SSVEF_QUALITY,
}


def main(job: Job) -> None:
    fits = [read_fit(path) for path in job.inputs("fits")]
    group = Group(fits, job.config.ssvef.n_bootstraps, job.config.seed)
    job.out.table(endings.SSVEF_SENSORS, group.fit_table())
    job.out.table(endings.SSVEF_BEST, group.best_table())
    for name, ending in GATHERED.items():
        job.out.table(ending, read_tables(job.by_subject(name)))


if __name__ == "__main__":
    run(main)
