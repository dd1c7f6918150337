"""The levels of a whole subject, under the HRF and the settings of its pooled fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.errors import concerning
from prfmeg.prf.conditions.compare import LevelComparison, PooledFit, compare_levels
from prfmeg.prf.hrf_estimation import HrfShape
from prfmeg.prf.models.registry import get_model
from prfmeg.prf.series import BoldSeries
from prfmeg.prf.settings import PrfSettings
from prfmeg.prf.setup import set_up
from prfmeg.prf.space import with_fixed


def compare_subject(
    bold: BoldSeries,
    of_events: Sequence[NDArray[np.str_]],
    table: pd.DataFrame,
    settings: PrfSettings,
    shapes: Sequence[HrfShape],
) -> LevelComparison:
    """Compare the levels. `table` is the first model's fit, and `shapes` those of `calibrate`."""
    model, bounds = get_model(settings.models[0]), with_fixed(settings.bounds, settings.fixed)
    bounds = {name: bounds[name] for name in model.names if name in bounds}
    with concerning(bold.path):
        timing = settings.hrf, settings.drift_degree
        hrfs = set_up(bold.runs(slice(0)), model, *timing, "none", bounds, shapes).mapper().hrfs
        rate = settings.false_discovery_rate
        pooled = PooledFit(table, model, hrfs, bounds, settings.drift_degree, rate)
        return compare_levels(bold.runs, of_events, pooled, bold.areas, settings.summary_min_r2)
