"""Join the shards of micro-probing into its tables and maps, and summarise the areas."""

from job import Job, run

from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.microprobe import analysis_of, read_shard, write_probe_maps, write_probed
from prfmeg.microprobing.subject import join_probed


def main(job: Job) -> None:
    config, bold = job.config, PreparedBold(job.input("bold"))
    analysis = analysis_of(bold, job.input("design"), config.prf, config.microprobe, config.seed)
    probed = join_probed(bold, list(map(read_shard, job.inputs("shards"))), config.microprobe)
    write_probed(job.out, bold, probed)
    write_probe_maps(job.out, bold, analysis, probed.best_rows)


if __name__ == "__main__":
    run(main)
