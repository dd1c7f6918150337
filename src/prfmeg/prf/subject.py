"""The pRFs of a whole subject: the HRF and the timing once, then any model in any vertices."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from prfmeg.errors import concerning
from prfmeg.prf.fitter import LARGEST_BLOCK
from prfmeg.prf.hrf import Hrf
from prfmeg.prf.hrf_estimation import HrfShape, sample_units
from prfmeg.prf.models.base import Model
from prfmeg.prf.models.gaussian import Gaussian
from prfmeg.prf.models.registry import get_model
from prfmeg.prf.series import BoldSeries
from prfmeg.prf.settings import PrfSettings
from prfmeg.prf.setup import set_up
from prfmeg.prf.significance import with_discoveries
from prfmeg.prf.space import with_fixed
from prfmeg.prf.timing import check_timing

logger = logging.getLogger(__name__)

_UNITS_IN_MEMORY = 16 * LARGEST_BLOCK


@dataclass(frozen=True, eq=False)
class Calibration:
    """What all of a subject's models share.

    Attributes
    ----------
    shapes
        The HRF estimated from all runs, then from each fold. There are none if it was given.
    timing
        The fit when the stimulus is shifted in time.
    """

    hrf: Hrf | None
    shapes: Sequence[HrfShape]
    timing: pd.DataFrame


@dataclass(frozen=True, eq=False)
class FittedUnits:
    """A table of pRFs as `fit_prf` gives it, and how far the stimulus reached.

    `q` and `responsive` count these units alone. `with_discoveries` renews them for joined tables.
    """

    table: pd.DataFrame
    radius_deg: float


def calibrate(bold: BoldSeries, settings: PrfSettings) -> Calibration:
    """Settle the HRF with Gaussian pRFs in a sample of the vertices, and check what can be."""
    with concerning(bold.path):
        runs = bold.runs(sample_units(len(bold.units)))
        setup = set_up(
            runs, Gaussian(), settings.hrf, settings.drift_degree, settings.cross_validation
        )
        setup.warn_of_limits()
        fitter = setup.fitter
        if setup.shapes:
            fitter = fitter.on(fitter.design.with_hrf(setup.shapes[0].hrf()))
        return Calibration(fitter.design.hrf, setup.shapes, check_timing(fitter))


def fit_units(
    bold: BoldSeries,
    model: str | Model,
    settings: PrfSettings,
    shapes: Sequence[HrfShape],
    units: slice = slice(None),
) -> FittedUnits:
    """Fit consecutive units, a part at a time. `shapes` are those of `calibrate`."""
    model, bounds = get_model(model), with_fixed(settings.bounds, settings.fixed)
    own_bounds = {name: bounds[name] for name in model.names if name in bounds}
    timing = settings.hrf, settings.drift_degree, settings.cross_validation
    setup = set_up(bold.runs(slice(0)), model, *timing, own_bounds, shapes)
    (start, stop, _), mapper, tables = units.indices(len(bold.units)), setup.mapper(), []
    for first in range(start, stop, _UNITS_IN_MEMORY) or [stop]:
        part = slice(first, min(first + _UNITS_IN_MEMORY, stop))
        tables.append(mapper.table([run.data for run in bold.runs(part)]))
        logger.info(f"Fitted {part.stop - start:,} of {stop - start:,} vertices.")
    table = with_discoveries(pd.concat(tables, ignore_index=True), settings.false_discovery_rate)
    return FittedUnits(table, setup.fitter.screen.reach)
