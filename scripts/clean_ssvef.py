"""Clean the flicker runs one at a time, and keep each epoch's Fourier components."""

from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.cleaning import read_cleaning
from prfmeg.derivatives.ssvef import datasets
from prfmeg.ssvef.reliability import split_half_reliability
from prfmeg.study.meg.steady_state import clean_task
from prfmeg.study.meg.task import MegTask


def main(job: Job) -> None:
    task = MegTask(
        job.meg, job.config, read_cleaning(job.inputs("cleaning")), job.config.ssvef.conditions
    )
    cleaned = clean_task(task, job.config)
    responses, window = cleaned.responses, cleaned.window
    reliability = split_half_reliability(responses, job.config.ssvef.n_splits, job.config.seed)
    stimulus, blank = cleaned.spectra
    spectra = {"frequency_hz": window.frequencies_hz, "stimulus": stimulus, "blank": blank}

    job.out.arrays(endings.SSVEF_RESPONSES, datasets(responses), window_s=window.duration_s)
    job.out.arrays(endings.SSVEF_SPECTRA, {"channel": responses.channel, **spectra})
    job.out.table(endings.SSVEF_QUALITY, cleaned.sensors.assign(reliability=reliability))
    job.out.table(endings.SSVEF_CLEANING, cleaned.record)
    job.out.table(endings.SSVEF_NOISEPOOL, cleaned.noisepool)


if __name__ == "__main__":
    run(main)
