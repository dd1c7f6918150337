"""Measure a subject's areas, and write them and the maps for other programs."""

from job import Job, run

from prfmeg.chain.own_areas import measure_areas, on_cortex
from prfmeg.derivatives.areas import own_or, write_measures
from prfmeg.derivatives.formats import read_sidecar, read_table
from prfmeg.derivatives.viewer_files import write_labels, write_overlays
from prfmeg.study.anatomy.cortex import cortex_under


def main(job: Job) -> None:
    settings, about = job.config.areas, read_sidecar(job.input("prfs"))
    areas = own_or(job.inputs("areas"), settings)
    cortex, mesh = cortex_under(job.plan.anatomy, about["Space"], areas)
    table = on_cortex(read_table(job.input("prfs")), cortex, about["Space"])
    radius_deg = about.get("StimulusRadius")
    measures = measure_areas(table, cortex, radius_deg=radius_deg, min_r2=settings.min_r2)
    write_measures(job.out, measures, cortex.is_template)
    write_labels(job.out, cortex.areas, mesh)
    table["field_sign"] = measures.vertices["field_sign"]
    write_overlays(job.out, table, about.get("Model", "gaussian"), mesh)


if __name__ == "__main__":
    run(main)
