"""Fit one model to one shard of a subject's vertices."""

import pandas as pd
from job import Job, run

from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.formats import read_arrays
from prfmeg.prf.design import configured_design
from prfmeg.prf.fitter import LARGEST_BLOCK, Fitter
from prfmeg.prf.folds import make_folds
from prfmeg.prf.hrf_estimation import HrfShape
from prfmeg.prf.mapping import Mapper
from prfmeg.prf.models.registry import get_model
from prfmeg.prf.space import with_fixed

UNITS_IN_MEMORY = 16 * LARGEST_BLOCK


def main(job: Job) -> None:
    settings, model = job.config.prf, get_model(job.wildcards.model)
    bold = PreparedBold(job.input("bold"))
    design = configured_design(bold.runs(slice(0)), settings)
    bounds = with_fixed(settings.bounds, settings.fixed)
    fitter = Fitter(design, model, {name: bounds[name] for name in model.names if name in bounds})
    shapes = [HrfShape(*row) for row in read_arrays(job.input("design"))["hrf_shapes"]]
    folds = make_folds(design, settings.cross_validation)
    mapper = Mapper(fitter, folds, shapes, hrf_for_each=settings.hrf == "estimate_each")

    shard, tables = job.shard(len(bold.units), LARGEST_BLOCK), []
    for first in range(shard.start, shard.stop, UNITS_IN_MEMORY) or [shard.stop]:
        units = slice(first, min(first + UNITS_IN_MEMORY, shard.stop))
        tables.append(mapper.table([each.data for each in bold.runs(units)]))
        print(f"Fitted {units.stop - shard.start:,} of {shard.stop - shard.start:,} vertices.")
    job.write_work({"table": pd.concat(tables), "radius_deg": fitter.screen.reach})


if __name__ == "__main__":
    run(main)
