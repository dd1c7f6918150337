"""Carry posterior samples of the pRFs to the sensors, and on to r2 or the latencies."""

from dataclasses import replace

from job import Job, run

from prfmeg.bayes.sensor_intervals import sample_intervals
from prfmeg.derivatives import endings
from prfmeg.derivatives.erf import read_averages
from prfmeg.derivatives.formats import read_table
from prfmeg.derivatives.forward import read_model
from prfmeg.derivatives.sensor_intervals import read_vertex_posteriors, write_intervals
from prfmeg.derivatives.ssvef import read_responses
from prfmeg.study.anatomy.surfaces import NATIVE, carry


def main(job: Job) -> None:
    model, is_ssvef = read_model(job.inputs("model")), job.params.analysis == "ssvef"
    posteriors, space = read_vertex_posteriors(job.input("posterior"))
    intervals = sample_intervals(
        model,
        replace(posteriors, rows=carry(posteriors.rows, job.plan.anatomy, space, NATIVE)),
        read_responses(job.input("responses"), model.gain.channels)
        if is_ssvef
        else read_averages(job.input("averages")),
        read_table(job.input("fit")),
        job.config.bayes.n_samples,
        job.config.seed,
        getattr(job.config, job.params.analysis).vertices.unit_height,
    )
    write_intervals(job.out, endings.BAYES_R2 if is_ssvef else endings.BAYES_LATENCIES, intervals)


if __name__ == "__main__":
    run(main)
