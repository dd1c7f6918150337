"""Average the steady-state fit over subjects, and gather their tables."""

from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.group import read_tables
from prfmeg.derivatives.ssvef import read_fit
from prfmeg.ssvef.group import Group
from prfmeg.ssvef.settings import SweepSettings


def main(job: Job) -> None:
    fits = [read_fit(path) for path in job.inputs("fits")]
    group = Group(fits, job.config.ssvef.n_bootstraps, job.config.seed)
    job.out.table(endings.SSVEF_SENSORS, group.fit_table())
    best = group.sweep_table(SweepSettings()).query("selection != 'default'")
    job.out.table(endings.SSVEF_BEST, best.drop(columns="step"))
    for name in ("summary", "areas", "models", "quality"):
        job.out.table(f"_desc-ssvef_{name}.tsv", read_tables(job.by_subject(name)))


if __name__ == "__main__":
    run(main)
