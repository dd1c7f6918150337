"""Probe and cluster one shard of a subject's vertices."""

import numpy as np
import pandas as pd
from job import Job, run

from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.microprobe import analysis_of, probed_rows
from prfmeg.microprobing.analysis import BLOCK_SIZE

UNITS_IN_MEMORY = 64 * BLOCK_SIZE


def main(job: Job) -> None:
    config, bold = job.config, PreparedBold(job.input("bold"))
    rows = probed_rows(bold, config.microprobe)
    rows = rows[job.shard(len(rows), BLOCK_SIZE)]
    analysis = analysis_of(bold, job.input("design"), config.prf, config.microprobe, config.seed)
    vertices, clusters = [], []
    for chunk in np.split(rows, range(UNITS_IN_MEMORY, len(rows), UNITS_IN_MEMORY)):
        table, found = analysis.tables([each.data for each in bold.runs(chunk)])
        vertices.append(table.assign(unit=chunk))
        clusters.append(found.assign(unit=chunk[found["unit"]]))
        print(f"Probed {sum(map(len, vertices)):,} of {len(rows):,} vertices.")
    job.write_work({"vertices": pd.concat(vertices), "clusters": pd.concat(clusters)})


if __name__ == "__main__":
    run(main)
