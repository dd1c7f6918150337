"""Repeat the steady-state fit with rotated, scaled and shuffled pRFs."""

from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.forward import read_model
from prfmeg.derivatives.ssvef import SWEEP_ENDINGS, datasets, read_reliability, read_responses
from prfmeg.errors import concerning
from prfmeg.ssvef.analysis import sweep_model


def main(job: Job) -> None:
    model, responses = read_model(job.inputs("model")), read_responses(job.input("responses"))
    reliability = read_reliability(job.input("quality"), responses.channel)

    with concerning(job.input("responses")):
        swept = sweep_model(responses, model, reliability, job.config.sweeps, job.config.seed)

    for name, ending in SWEEP_ENDINGS.items():
        job.out.table(ending, swept.tables[name])
        job.out.arrays(endings.SENSOR_FIT.format(sweep=name), datasets(swept.fits[name]))
    job.out.table(endings.SHUFFLE_CONTROL, swept.shuffles)


if __name__ == "__main__":
    run(main)
