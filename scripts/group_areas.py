"""Gather the subjects' measures of their areas, and average them."""

from job import Job, run

from prfmeg.areas.group import summarise_measures
from prfmeg.derivatives import endings
from prfmeg.derivatives.group import read_tables


def main(job: Job) -> None:
    areas, curves = (read_tables(job.by_subject(name)) for name in ("areas", "magnification"))
    job.out.table(endings.AREA_MEASURES, areas)
    job.out.table(endings.MAGNIFICATION, curves)
    job.out.table(endings.AREA_SUMMARY, summarise_measures(areas, curves))


if __name__ == "__main__":
    run(main)
