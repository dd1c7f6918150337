"""The responses that a plan assumes, in the units of a sensor model."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.errors import check_choice
from prfmeg.forward.model import SensorModel
from prfmeg.planning.settings import PlanSettings
from prfmeg.simulate.faults import MODERATE
from prfmeg.simulate.spec import HIERARCHY, AreaSpec
from prfmeg.simulate.waveforms import evoked_course, landmarks
from prfmeg.stimulus.stimulus import Stimulus

_UNKNOWN_AREA = HIERARCHY["hV4"]
_SAMPLED_SOURCES, _SCREENS_ACROSS = 300, 3


@dataclass(frozen=True, eq=False)
class Responses:
    """Each area's assumed response, in the order of the model's areas.

    Attributes
    ----------
    table
        `area`, `assumed_peak_ms` and `assumed_strength`.
    heights : (area,)
        The weight of each area's prediction at its first peak.
    weights : (area, time)
    """

    table: pd.DataFrame
    heights: NDArray[np.float64]
    weights: NDArray[np.float64]

    @classmethod
    def of(cls, model: SensorModel, settings: PlanSettings, times_s: NDArray) -> Self:
        """Scale a `model` whose sources are weighted by their area in square millimetres."""
        names = model.sources.areas
        for name in settings.responses:
            listed = names if model.counts is None else model.counts["area"]
            check_choice("Each key of responses", name, listed)
        areas = [_assumed(name, settings) for name in names]
        strengths = np.array([area.strength for area in areas])
        full = np.array([_full_response(model, name) for name in names])
        heights = 1e-9 * settings.density_nam_mm2 * strengths / full
        courses = [evoked_course(area, settings.width_ms, 1e3 * times_s) for area in areas]
        peaks = [landmarks(area, settings.width_ms)["first_peak_ms"] for area in areas]
        table = {"area": names, "assumed_peak_ms": peaks, "assumed_strength": strengths}
        return cls(pd.DataFrame(table), heights, heights[:, None] * courses)


def _assumed(name: str, settings: PlanSettings) -> AreaSpec:
    area = (HIERARCHY | settings.responses).get(name, _UNKNOWN_AREA)
    later = MODERATE.later_peaks if area.later_peaks is None else area.later_peaks
    return area.model_copy(update={"later_peaks": later})


def _full_response(model: SensorModel, area: str) -> float:
    """Return the mean over an area's cortex of the response of a pRF that is wholly covered."""
    stimulus, rows = model.stimulus, np.flatnonzero(model.sources.area == area)
    rows = rows[:: -(-len(rows) // _SAMPLED_SOURCES)]
    fields, (n_rows, n_columns) = model.sources.fields.take(rows), stimulus.apertures.shape[1:]
    wide = np.ones((1, _SCREENS_ACROSS * n_rows, _SCREENS_ACROSS * n_columns))
    whole = fields.respond(Stimulus(wide, _SCREENS_ACROSS * stimulus.radius_deg))
    # A pRF with a surround responds most to less than everything.
    most = np.abs(np.hstack([whole, fields.respond(stimulus)])).max(axis=1)
    return float(np.average(most, weights=model.sources.weight[rows]))
