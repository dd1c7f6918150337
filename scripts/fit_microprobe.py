"""Probe and cluster one shard of a subject's vertices."""

from job import Job, run

from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.microprobe import analysis_of
from prfmeg.microprobing.analysis import BLOCK_SIZE
from prfmeg.microprobing.subject import probe_units, probed_rows


def main(job: Job) -> None:
    config = job.config
    bold = PreparedBold(job.input("bold"), with_areas=bool(job.inputs("areas")))
    rows = probed_rows(bold, config.microprobe)
    analysis = analysis_of(bold, job.input("design"), config.prf, config.microprobe, config.seed)
    job.write_work(vars(probe_units(bold, analysis, rows[job.shard(len(rows), BLOCK_SIZE)])))


if __name__ == "__main__":
    run(main)
