"""The pRFs that can predict the sensors: a person's own, the template, or other people's."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from prfmeg.cortex.cortex import NATIVE
from prfmeg.errors import PrfmegError
from prfmeg.forward.prediction import Sources
from prfmeg.forward.selection import PeakOf
from prfmeg.forward.sources import SourceSelector
from prfmeg.forward.templates import average_maps, mean_area_peaks
from prfmeg.prf.fields import Fields

GROUP_SPACE = "fsaverage"


@dataclass(frozen=True, eq=False)
class OwnPrfs:
    """Fitted pRFs on the mesh `space`. Several lobes a vertex cannot be `smoothed`."""

    fields: Fields
    space: str
    peak_of: PeakOf
    smoothed: bool = True


@dataclass(frozen=True, eq=False)
class Chosen:
    """The sources and their counts. Other people's pRFs come with `maps` and `area_peaks`."""

    sources: Sources
    counts: pd.DataFrame
    maps: pd.DataFrame | None = None
    area_peaks: dict[str, float] | None = None


def choose_sources(
    selector: SourceSelector, prfs: OwnPrfs | str, others: Sequence[pd.DataFrame] = ()
) -> Chosen:
    """Select among a person's own pRFs, those of "benson", or those of the "group".

    `others` holds each other subject's pRFs on fsaverage.
    """
    if isinstance(prfs, OwnPrfs):
        return Chosen(*selector.fitted(prfs.fields, prfs.space, prfs.peak_of, prfs.smoothed))
    if selector.settings.needs_others([prfs]) and not others:
        raise PrfmegError("`group` under prediction needs another subject with fMRI.")
    min_r2, gains = selector.vertices.min_r2, selector.settings.gains_of(prfs)
    if isinstance(gains, dict):
        peaks = gains
    elif gains == "group":
        peaks = mean_area_peaks(others, min_r2, selector.stimulus.radius_deg)
    else:
        peaks = dict.fromkeys(selector.cortex.areas.names, 1.0)
    if prfs == "benson":
        return Chosen(*selector.template(selector.cortex.benson(), NATIVE, peaks))
    maps = average_maps(others, min_r2)
    return Chosen(*selector.template(maps, GROUP_SPACE, peaks), maps, peaks)
