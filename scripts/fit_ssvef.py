"""Fit the prediction to the steady-state responses, test it, and score the rival models."""

from dataclasses import replace

from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.forward import read_compared_sources, read_model, read_prediction
from prfmeg.derivatives.level_gains import read_places
from prfmeg.derivatives.ssvef import datasets, read_reliability, read_responses, write_levels
from prfmeg.errors import concerning
from prfmeg.ssvef.analysis import analyse
from prfmeg.ssvef.conditions import with_levels


def main(job: Job) -> None:
    model, prediction = read_model(job.inputs("model")), read_prediction(job.input("prediction"))
    responses = read_responses(job.input("responses"))
    reliability = read_reliability(job.input("quality"), responses.channel)
    compared = read_compared_sources(job.input("sources"))

    settings, seed = job.config.ssvef, job.config.seed
    known = {
        "model": model,
        "reliability": reliability,
        "images": job.config.stimuli[settings.task],
    }
    with concerning(job.input("prediction")):
        fit = analyse(responses, prediction, settings, seed, **known)
    if (places := read_places(job.inputs("levels"), model)) is not None:
        write_levels(job.out, with_levels(fit, prediction, settings, places))
    rivals = {name: replace(model, sources=sources) for name, sources in compared.items()}

    job.out.table(endings.SSVEF_STATS, fit.table)
    job.out.table(endings.SSVEF_AREAS, fit.areas)
    job.out.table(endings.MODEL_SUMMARY, fit.model_summary)
    job.out.table(endings.SSVEF_MODELS, fit.compare(rivals))
    for name, table in fit.further.items():
        job.out.table(endings.RESPONSE_STATS.format(response=name), table)
    job.out.table(endings.SSVEF_SUMMARY, fit.summary)
    job.out.arrays(endings.SENSOR_FIT.format(sweep="ssvef"), datasets(fit.for_group))


if __name__ == "__main__":
    run(main)
