"""Join the shards of the Bayesian pRFs, write their maps, and summarise them by region."""

from dataclasses import replace

from job import Job, run

from prfmeg.bayes.overview import summarise_fits
from prfmeg.derivatives.bayes import (
    read_selection,
    read_shards,
    write_fits,
    write_overview,
    write_selection,
)
from prfmeg.derivatives.bold import PreparedBold


def main(job: Job) -> None:
    config, bold = job.config, PreparedBold(job.input("bold"))
    selection = read_selection(job.input("selection"))
    fitted = read_shards(job.inputs("shards"), config.bayes.models)
    overview = summarise_fits(
        bold, selection, fitted, config.bayes, config.prf.drift_degree, config.seed
    )
    labelled = selection.table.assign(area=bold.units["area"])
    write_selection(job.out, replace(selection, table=labelled))
    write_fits(job.out, bold, selection, fitted)
    write_overview(job.out, overview)


if __name__ == "__main__":
    run(main)
