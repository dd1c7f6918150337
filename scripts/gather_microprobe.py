"""Join the shards of micro-probing into its tables and maps, and summarise the areas."""

import logging

import pandas as pd
from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.formats import read_arrays
from prfmeg.derivatives.maps import write_maps
from prfmeg.derivatives.microprobe import analysis_of, write_probe_maps
from prfmeg.microprobing.summary import area_table, best_of_each_count

logger = logging.getLogger("prfmeg")


def main(job: Job) -> None:
    config, bold = job.config, PreparedBold(job.input("bold"))
    shards = [read_arrays(path) for path in job.inputs("shards")]
    units = bold.units.drop(columns="mean_bold")
    vertices, clusters = (
        units.join(pd.concat(shard[name] for shard in shards).set_index("unit"), how="right")
        for name in ("vertices", "clusters")
    )
    clusters = clusters.join(vertices[["n_clusters", "r2"]])
    if clusters.empty:
        logger.warning(
            f"sub-{job.subject}: micro-probing found no cluster. Check the stimulus and its timing."
        )
    job.out.table(endings.MICROPROBE_VERTICES, vertices, Space=bold.space)
    job.out.table(endings.MICROPROBE_CLUSTERS, clusters, Space=bold.space)
    write_maps(job.out, bold, vertices, "microprobe", "vertices")
    areas = config.microprobe.areas or bold.areas
    job.out.table(endings.MICROPROBE_AREAS, area_table(vertices, clusters, areas))

    stored = vertices.index[best_of_each_count(vertices, config.microprobe.n_maps)]
    analysis = analysis_of(bold, job.input("design"), config.prf, config.microprobe, config.seed)
    write_probe_maps(job.out, bold, analysis, stored.to_numpy())


if __name__ == "__main__":
    run(main)
