"""Fit the evoked fields, and find each area's latency."""

from job import Job, run

from prfmeg.derivatives.cleaning import read_cleaning
from prfmeg.derivatives.erf import write_fit, write_levels, write_sweeps
from prfmeg.derivatives.forward import read_model
from prfmeg.derivatives.level_gains import read_places
from prfmeg.erf.fit import fit_averages, fit_bundles, fit_level_averages
from prfmeg.errors import concerning
from prfmeg.study.meg.evoked import read_averages, read_bundles, read_level_averages
from prfmeg.study.meg.task import MegTask


def main(job: Job) -> None:
    settings, seed = job.config.erf, job.config.seed
    task = MegTask(job.meg, job.config, read_cleaning(job.inputs("cleaning")), settings.conditions)
    model = read_model(job.inputs("model"))
    images, places = job.config.stimuli[job.meg.task], read_places(job.inputs("levels"), model)
    with concerning(job.meg.fitted[0].recording):
        if job.meg.evoked:
            known = model, settings, seed, job.config.meg.delay_of(job.meg.task), images
            if places is None:
                fit = fit_averages(*read_averages(task), *known)
            else:
                fit = fit_level_averages(*read_level_averages(task), *known, places=places)
        else:
            bundles = read_bundles(task, model.prediction, job.config)
            fit = fit_bundles(bundles, model, settings, seed, images, places)
    write_fit(job.out, fit)
    if places is not None:
        write_levels(job.out, fit)
    if settings.sweeps:
        write_sweeps(job.out, fit, job.config.sweeps)


if __name__ == "__main__":
    run(main)
