"""Fit the evoked fields, and find each area's latency."""

from job import Job, run

from prfmeg.derivatives.erf import write_fit
from prfmeg.derivatives.formats import read_table
from prfmeg.derivatives.forward import read_gain, read_prediction, read_sources
from prfmeg.erf.analysis import ErfFit, analyse
from prfmeg.errors import concerning
from prfmeg.forward.prediction import predict_sensors
from prfmeg.stimulus.stimulus import Stimulus
from prfmeg.study.meg.evoked import read_bundles
from prfmeg.study.meg.task import MegTask


def main(job: Job) -> None:
    task = MegTask(job.meg, job.config)
    prediction = read_prediction(job.input("prediction"))
    areas = read_table(job.input("counts"))["area"].tolist()
    bundles = read_bundles(task, prediction, job.config)
    with concerning(job.meg.fitted[0].recording):
        fit = analyse(bundles, prediction, job.config.erf, job.config.seed, areas)
    write_fit(job.out, fit)
    if job.config.erf.sweeps:
        write_sweeps(job, fit, task.stimulus)


def write_sweeps(job: Job, fit: ErfFit, stimulus: Stimulus) -> None:
    gain, sources = read_gain(job.input("gain")), read_sources(job.input("sources"))
    for name, column, steps, alter in (
        ("rotation", "rotation_deg", job.config.sweeps.rotations_deg, sources.fields.rotated),
        ("scaling", "scale", job.config.sweeps.scales, sources.fields.scaled),
    ):
        altered = (sources.with_fields(alter(step)) for step in steps)
        predictions = (predict_sensors(gain, one, stimulus) for one in altered)
        job.out.table(f"_desc-{name}_timesweep.tsv", fit.sweep(column, steps, predictions))


if __name__ == "__main__":
    run(main)
