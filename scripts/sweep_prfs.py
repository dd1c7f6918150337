"""Repeat the steady-state fit with rotated, scaled and shuffled pRFs."""

from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_table
from prfmeg.derivatives.forward import read_gain, read_sources
from prfmeg.derivatives.ssvef import datasets, read_responses
from prfmeg.ssvef.group import SubjectFit
from prfmeg.ssvef.sweeps import run_sweeps, shuffle_control, sweep_table
from prfmeg.study.meg.task import MegTask


def main(job: Job) -> None:
    settings, gain = job.config.sweeps, read_gain(job.input("gain"))
    responses = read_responses(job.input("responses"), gain.channels)
    reliability = read_table(job.input("quality"))["reliability"].to_numpy()
    model = gain, read_sources(job.input("sources")), MegTask(job.meg, job.config).stimulus

    for name, sweep in run_sweeps(responses, *model, settings).items():
        job.out.table(f"_desc-{name}_sweep.tsv", sweep_table(name, sweep, reliability, settings))
        courses = sweep.observed, sweep.predicted
        fit = SubjectFit(responses.channel, responses.label, reliability, *courses)
        job.out.arrays(endings.SENSOR_FIT.format(sweep=name), datasets(fit))
    control = shuffle_control(responses, *model, settings, job.config.seed)
    job.out.table(endings.SHUFFLE_CONTROL, control)


if __name__ == "__main__":
    run(main)
