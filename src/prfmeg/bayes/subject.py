"""The Bayesian pRFs of a subject's selected vertices, and of two halves of the runs."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.bayes.bold_inversion import clean_data, inversion_of
from prfmeg.bayes.inversion import BLOCK_SIZE, BayesianFit, Inversion, join_fits
from prfmeg.bayes.selection import Selection
from prfmeg.bayes.settings import BayesSettings
from prfmeg.errors import PrfmegError
from prfmeg.prf.series import BoldSeries

logger = logging.getLogger(__name__)

_UNITS_AT_ONCE = 32 * BLOCK_SIZE


@dataclass(frozen=True, eq=False)
class SelectedFits:
    """The fits of selected units.

    Attributes
    ----------
    fits
        By model.
    residual : (unit, volume)
        Of the first model.
    halves
        That model's tables for the `odd` and the `even` runs. It is empty without a retest.
    """

    fits: dict[str, BayesianFit]
    residual: NDArray[np.float32]
    halves: dict[str, pd.DataFrame]


def fit_selected(
    bold: BoldSeries,
    selection: Selection,
    settings: BayesSettings,
    drift_degree: int | None = None,
    seed: int = 0,
    part: slice = slice(None),
) -> SelectedFits:
    """Fit every model to the selected units, or to a `part` of them."""
    rows, first = selection.rows[part], settings.models[0]
    chunks = np.split(rows, range(_UNITS_AT_ONCE, len(rows), _UNITS_AT_ONCE))
    inversion = inversion_of(bold, settings, drift_degree, seed)
    parts, residuals = [], []
    for chunk in chunks:
        data = clean_data(bold, inversion, chunk)
        parts.append(inversion.fit(data, selection.data_range))
        residuals.append((data - inversion.predict(parts[-1][first].posterior)).astype(np.float32))
    fits = {name: join_fits([each.pop(name) for each in parts]) for name in list(parts[0])}

    halves = {}
    for name, (runs, half) in _halves(bold, inversion, settings, drift_degree).items():
        series = (clean_data(bold, half, chunk, runs) for chunk in chunks)
        tables = (half.fit(data, selection.data_range)[first].table for data in series)
        halves[name] = pd.concat(tables, ignore_index=True)
    return SelectedFits(fits, np.concatenate(residuals), halves)


def _halves(
    bold: BoldSeries, whole: Inversion, settings: BayesSettings, drift_degree: int | None
) -> dict[str, tuple[list[int], Inversion]]:
    """Return the odd and the even runs with an inversion for each, if both can be fitted."""
    usable = [i for i in range(len(whole.design.runs)) if whole.design.keeps_any(i)]
    if not settings.retest or len(usable) < 2:
        return {}
    first = settings.model_copy(update={"models": settings.models[:1]})
    try:
        return {
            name: (runs, inversion_of(bold, first, drift_degree, whole.seed, runs))
            for name, runs in (("odd", usable[::2]), ("even", usable[1::2]))
        }
    except PrfmegError as error:
        logger.warning(f"The odd and even runs cannot be fitted apart. {error}")
        return {}
