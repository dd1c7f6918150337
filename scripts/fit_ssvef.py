"""Fit the prediction to the steady-state responses, test it, and score the rival models."""

import pandas as pd
from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_table
from prfmeg.derivatives.forward import read_compared_sources, read_gain, read_prediction
from prfmeg.derivatives.ssvef import datasets, read_responses
from prfmeg.errors import concerning
from prfmeg.forward.prediction import predict_sensors
from prfmeg.ssvef.areas import fit_areas
from prfmeg.ssvef.group import SubjectFit
from prfmeg.ssvef.statistics import assess_flicker, assess_further, compare_models, predict_power
from prfmeg.study.meg.task import MegTask


def main(job: Job) -> None:
    settings, seed = job.config.ssvef, job.config.seed
    gain, prediction = read_gain(job.input("gain")), read_prediction(job.input("prediction"))
    responses = read_responses(job.input("responses"), prediction.channels)
    models = read_compared_sources(job.input("sources"))
    stimulus = MegTask(job.meg, job.config).stimulus
    total = prediction.values.sum(axis=2)

    with concerning(job.input("prediction")):
        flicker = assess_flicker(responses, total, settings, seed)
    power = predict_power(gain, next(iter(models.values())), stimulus)
    further = assess_further(responses, total, power, settings, seed)
    shared = fit_areas(responses, prediction.values, prediction.areas)
    rivals = {name: predict_sensors(gain, sources, stimulus) for name, sources in models.items()}
    reliability = read_table(job.input("quality"))["reliability"].to_numpy()

    job.out.table(endings.SSVEF_STATS, flicker.sensors.assign(r2_areas=shared.sensor_r2))
    job.out.table(endings.SSVEF_AREAS, shared.areas)
    job.out.table(endings.SSVEF_MODELS, compare_models(responses, rivals))
    for name, tested in further.items():
        job.out.table(endings.RESPONSE_STATS.format(response=name), tested.sensors)
    summary = [{"response": n, **t.summary} for n, t in {"flicker": flicker, **further}.items()]
    job.out.table(endings.SSVEF_SUMMARY, pd.DataFrame(summary))
    courses = flicker.fit.observed[None], flicker.fit.predicted[None]
    fit = SubjectFit(responses.channel, responses.label, reliability, *courses)
    job.out.arrays(endings.SENSOR_FIT.format(sweep="ssvef"), datasets(fit))


if __name__ == "__main__":
    run(main)
