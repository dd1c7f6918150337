"""Join the shards of one model's fit into its table and maps."""

import pandas as pd
from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.formats import read_arrays
from prfmeg.derivatives.maps import write_maps
from prfmeg.errors import InputError
from prfmeg.prf.significance import with_discoveries
from prfmeg.study.anatomy.orientation import check_orientation


def main(job: Job) -> None:
    model, bold = job.wildcards.model, PreparedBold(job.input("bold"))
    shards = [read_arrays(path) for path in job.inputs("shards")]
    fits = pd.concat([shard["table"] for shard in shards], ignore_index=True)
    if fits["r2"].isna().all():
        raise InputError(bold.path, "every vertex is flat or NaN, so no pRF can be fitted.")
    fits = with_discoveries(fits, job.config.prf.false_discovery_rate)
    table = pd.concat([bold.units, fits], axis=1)
    stimulus = next(iter(job.config.stimuli.values()))
    check_orientation(table, job.plan.anatomy, bold.space, stimulus)
    job.out.table(
        endings.PRF_TABLE.format(model=model),
        table,
        Model=model,
        Space=bold.space,
        Areas=bold.areas,
        StimulusRadius=shards[0]["radius_deg"],
    )
    write_maps(job.out, bold, table, model, "prf")


if __name__ == "__main__":
    run(main)
