"""Which of a subject's vertices get a Bayesian pRF."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from prfmeg.bayes.bold_inversion import clean_data, inversion_of
from prfmeg.bayes.inversion import Inversion
from prfmeg.bayes.responsive import NineSquares
from prfmeg.bayes.settings import BayesSettings
from prfmeg.compiled import map_blocks
from prfmeg.errors import PrfmegError, check_choice
from prfmeg.prf.hrf import make_hrf
from prfmeg.prf.series import BoldSeries

logger = logging.getLogger(__name__)

_UNITS_AT_ONCE = 8192
_N_TYPICAL = 2000


@dataclass(frozen=True, eq=False)
class Selection:
    """A `table` with each unit's test and `selected`, and the range of the selected series."""

    table: pd.DataFrame
    data_range: float

    @property
    def rows(self) -> NDArray[np.intp]:
        """The rows of the selected units."""
        return np.flatnonzero(self.table["selected"])


def select_units(
    bold: BoldSeries,
    settings: BayesSettings,
    drift_degree: int | None = None,
    seed: int = 0,
    r2: ArrayLike | None = None,
) -> Selection:
    """Select as `settings.selection` says. `r2` is that of each unit's ordinary pRF."""
    for area in settings.areas or ():
        check_choice("An area of bayes.areas", area, bold.areas)
    if settings.selection == "r2" and r2 is None:
        raise PrfmegError("A selection by r2 needs the r2 of each unit's ordinary pRF.")
    table = bold.units[["hemi", "vertex", "area"]].reset_index(drop=True)
    inside = np.ones(len(table), dtype=bool)
    if settings.areas or settings.selection == "area":
        inside = table["area"].isin(settings.areas or bold.areas).to_numpy()
    inversion = inversion_of(bold, settings, drift_degree, seed)
    screened = _screen(bold, inversion, np.flatnonzero(inside), settings.selection == "glm")
    screened = screened.reindex(table.index)

    selected = screened["lowest"].notna()
    if settings.selection == "glm":
        corrected = (screened["p"] * selected.sum()).clip(upper=1)
        table = table.assign(f=screened["f"], p_corrected=corrected)
        selected = corrected < settings.alpha
    elif settings.selection == "r2":
        table = table.assign(r2=np.asarray(r2))
        selected &= table["r2"] >= settings.min_r2
    if not selected.any():
        logger.warning(
            "No vertex is selected for a Bayesian pRF. Check the stimulus, and bayes.selection "
            "and bayes.areas."
        )
    data_range = screened["highest"][selected].max() - screened["lowest"][selected].min()
    return Selection(table.assign(selected=selected), data_range)


def _screen(bold: BoldSeries, inversion: Inversion, rows: NDArray, test: bool) -> pd.DataFrame:
    """Return the extremes of the series of some units, and perhaps their F-test."""
    if test:
        design = inversion.design.with_hrf(make_hrf("spm", 1.0))
        typical = clean_data(bold, inversion, rows[:: len(rows) // _N_TYPICAL + 1])
        squares = NineSquares(design, inversion.noise, typical)

    def describe(block: slice) -> pd.DataFrame:
        data = clean_data(bold, inversion, rows[block])
        columns = {"lowest": data.min(axis=1), "highest": data.max(axis=1)}
        if test:
            columns["f"], columns["p"] = squares.test(data)
        return pd.DataFrame(columns, rows[block])

    return pd.concat(map_blocks(describe, max(len(rows), 1), _UNITS_AT_ONCE))
