"""pRFs for a subject without fMRI: an average of other subjects, and a gain for each area."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from prfmeg.forward.selection import bar_peak, with_peaks
from prfmeg.prf.fields import Fields
from prfmeg.stimulus.stimulus import Stimulus

_SHAPE = ["x", "y", "sigma"]
# A narrower pRF responds by how near it lies to a pixel's centre. The template's go down to 1e-4
# degrees, and one of those on the central pixel would outweigh the whole cortex.
_NARROWEST_IN_PIXELS = 0.5


def average_maps(subjects: Sequence[pd.DataFrame], min_r2: float) -> pd.DataFrame:
    """Average x, y and sigma at each vertex, over the subjects whose r2 there passes `min_r2`.

    The tables hold `hemi` and `vertex` on one mesh. A vertex needs half of the subjects, so that
    one subject's chance fit does not become the group's map.
    """
    rows = pd.concat([table[table.r2 >= min_r2] for table in subjects]).dropna(subset=_SHAPE)
    vertices = rows.groupby(["hemi", "vertex"])
    mean = vertices[_SHAPE].mean().assign(n_subjects=vertices.size())
    return mean[mean.n_subjects >= len(subjects) / 2].reset_index()


def mean_area_peaks(
    subjects: Sequence[pd.DataFrame], min_r2: float, radius_deg: float
) -> dict[str, float]:
    """Return, for each area, the mean over subjects of their median peak response.

    pRFs that were fitted elsewhere have no `peak`: theirs is the response to a bar.
    """
    medians = []
    for table in subjects:
        peaks = table.peak.fillna(pd.Series(bar_peak(Fields("gaussian", table), radius_deg)))
        usable = (table.r2 >= min_r2) & (table.area != "")
        medians.append(peaks[usable].groupby(table.area[usable]).median())
    return pd.concat(medians, axis=1).mean(axis=1).dropna().to_dict()


def template_fields(
    maps: pd.DataFrame, area_peaks: Mapping[str, float], stimulus: Stimulus
) -> Fields:
    """Give the Gaussian pRFs of `maps` the gain at which a bar evokes their area's peak."""
    peaks = np.array([area_peaks.get(area, np.nan) for area in maps.area], dtype=float)
    sigma = maps.sigma.clip(lower=_NARROWEST_IN_PIXELS * stimulus.pixel_deg)
    fields = Fields("gaussian", maps.assign(sigma=sigma.where(maps.sigma > 0), gain=1.0))
    return with_peaks(fields, peaks, partial(bar_peak, radius_deg=stimulus.radius_deg))
