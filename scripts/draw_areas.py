"""Draw a subject's areas from the first model's fit, or from imported maps."""

import pandas as pd
from job import Job, run

from prfmeg.chain.own_areas import draw_areas
from prfmeg.derivatives.areas import write_own_areas
from prfmeg.derivatives.bold import PreparedBold, write_areas
from prfmeg.derivatives.formats import read_arrays
from prfmeg.prf.significance import with_discoveries
from prfmeg.study.anatomy.cortex import cortex_under
from prfmeg.study.anatomy.imported_prfs import read_imported_prfs
from prfmeg.study.anatomy.surfaces import carry


def main(job: Job) -> None:
    anatomy, settings, radius_deg = job.plan.anatomy, job.config.areas, None
    if shards := [read_arrays(path) for path in job.inputs("shards")]:
        bold = PreparedBold(job.input("bold"), with_areas=False)
        fits = pd.concat([shard["table"] for shard in shards], ignore_index=True)
        fits = with_discoveries(fits, job.config.prf.false_discovery_rate)
        table, space = pd.concat([bold.units, fits], axis=1), bold.space
        radius_deg = float(shards[0]["radius_deg"])
    else:
        table, space, _ = read_imported_prfs(
            job.plan.bold, anatomy, job.config.imported_prfs, settings
        )
    cortex, mesh = cortex_under(anatomy, space, settings)
    options = {"radius_deg": radius_deg, "min_r2": settings.min_r2, "groups": settings.groups}
    own = draw_areas(table, cortex, space=space, **options)
    write_own_areas(job.out, own, mesh)
    if shards:
        write_areas(job.out, carry(own.table, anatomy, mesh, space), own.names)


if __name__ == "__main__":
    run(main)
