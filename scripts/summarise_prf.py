"""Summarise each model's pRFs by area, and compare the models."""

from job import Job, run

from prfmeg.derivatives.formats import read_sidecar, read_table
from prfmeg.derivatives.prf import write_overview
from prfmeg.prf.overview import summarise_models


def main(job: Job) -> None:
    paths, settings = job.inputs("tables"), job.config.prf
    tables = {path.name.split("_")[-2].removeprefix("desc-"): read_table(path) for path in paths}
    about = read_sidecar(paths[0])
    overview = summarise_models(
        tables,
        settings.summary_min_r2,
        settings.best_model_margin,
        about.get("Areas"),
        about.get("StimulusRadius"),
    )
    write_overview(job.out, overview)


if __name__ == "__main__":
    run(main)
