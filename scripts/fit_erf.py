"""Fit the evoked fields, and find each area's latency."""

from job import Job, run

from prfmeg.derivatives.cleaning import read_cleaning
from prfmeg.derivatives.erf import write_fit, write_sweeps
from prfmeg.derivatives.forward import read_model
from prfmeg.erf.fit import fit_averages, fit_bundles
from prfmeg.errors import concerning
from prfmeg.study.meg.evoked import read_averages, read_bundles
from prfmeg.study.meg.task import MegTask


def main(job: Job) -> None:
    task = MegTask(job.meg, job.config, read_cleaning(job.inputs("cleaning")))
    model = read_model(job.inputs("model"))
    settings, seed = job.config.erf, job.config.seed
    images = job.config.stimuli[job.meg.task]
    with concerning(job.meg.fitted[0].recording):
        if job.meg.evoked:
            delay_s = job.config.meg.delay_of(job.meg.task)
            fit = fit_averages(*read_averages(task), model, settings, seed, delay_s, images)
        else:
            bundles = read_bundles(task, model.prediction, job.config)
            fit = fit_bundles(bundles, model, settings, seed, images)
    write_fit(job.out, fit)
    if settings.sweeps:
        write_sweeps(job.out, fit, job.config.sweeps)


if __name__ == "__main__":
    run(main)
