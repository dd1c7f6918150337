"""Choose the vertices that get a Bayesian pRF."""

import logging

import numpy as np
import pandas as pd
from job import Job, run

from prfmeg.bayes.inversion import Inversion
from prfmeg.bayes.responsive import NineSquares
from prfmeg.compiled import map_blocks
from prfmeg.derivatives import endings
from prfmeg.derivatives.bayes import clean_data, inversion_of
from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.formats import read_table
from prfmeg.errors import check_choice
from prfmeg.prf.hrf import make_hrf

logger = logging.getLogger("prfmeg")

UNITS_AT_ONCE = 8192
N_TYPICAL = 2000


def main(job: Job) -> None:
    settings, bold = job.config.bayes, PreparedBold(job.input("bold"))
    for area in settings.areas or ():
        check_choice("An area of bayes.areas", area, bold.areas)
    table = bold.units[["hemi", "vertex", "area"]]
    inside = np.ones(len(table), dtype=bool)
    if settings.areas or settings.selection == "area":
        inside = table["area"].isin(settings.areas or bold.areas).to_numpy()
    inversion = inversion_of(bold, settings, job.config.prf.drift_degree, job.config.seed)
    screened = screen(bold, inversion, np.flatnonzero(inside), settings.selection == "glm")
    screened = screened.reindex(table.index)

    selected = screened["lowest"].notna()
    if settings.selection == "glm":
        corrected = (screened["p"] * selected.sum()).clip(upper=1)
        table, selected = (
            table.assign(f=screened["f"], p_corrected=corrected),
            corrected < settings.alpha,
        )
    elif settings.selection == "r2":
        table = table.assign(r2=read_table(job.input("prfs"))["r2"])
        selected &= table["r2"] >= settings.min_r2
    if not selected.any():
        logger.warning(
            f"sub-{job.subject}: no vertex is selected for a Bayesian pRF. Check the stimulus, "
            "and bayes.selection and bayes.areas."
        )
    data_range = screened["highest"][selected].max() - screened["lowest"][selected].min()
    job.out.table(endings.BAYES_SELECTION, table.assign(selected=selected), DataRange=data_range)


def screen(bold: PreparedBold, inversion: Inversion, rows: np.ndarray, test: bool) -> pd.DataFrame:
    """Return the extremes of the series of some units, and perhaps their F-test."""
    if test:
        design = inversion.design.with_hrf(make_hrf("spm", 1.0))
        typical = clean_data(bold, inversion, rows[:: len(rows) // N_TYPICAL + 1])
        squares = NineSquares(design, inversion.noise, typical)

    def describe(block: slice) -> pd.DataFrame:
        data = clean_data(bold, inversion, rows[block])
        columns = {"lowest": data.min(axis=1), "highest": data.max(axis=1)}
        if test:
            columns["f"], columns["p"] = squares.test(data)
        return pd.DataFrame(columns, rows[block])

    return pd.concat(map_blocks(describe, max(len(rows), 1), UNITS_AT_ONCE))


if __name__ == "__main__":
    run(main)
