"""Write pRFs that were fitted elsewhere in place of the Gaussian fit."""

from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.areas import own_areas_on
from prfmeg.derivatives.maps import write_surface_maps
from prfmeg.study.anatomy.imported_prfs import read_imported_prfs
from prfmeg.study.anatomy.orientation import check_orientation


def main(job: Job) -> None:
    plan, config = job.plan, job.config
    table, space, areas = read_imported_prfs(
        plan.bold, plan.anatomy, config.imported_prfs, config.areas
    )
    if job.inputs("areas"):
        table["area"] = own_areas_on(job.input("areas"), plan.anatomy, space)
    check_orientation(table, plan.anatomy, space, None)
    job.out.table(endings.PRF_TABLE.format(model="gaussian"), table, Space=space, Areas=areas.names)
    write_surface_maps(job.out, table.drop(columns=["peak", "mean_bold"]), space, "gaussian", "prf")


if __name__ == "__main__":
    run(main)
