"""Whether two sets of data saw the head from the same place."""

from collections.abc import Sequence

import mne
import numpy as np
from mne.transforms import apply_trans
from numpy.typing import NDArray

SAME_PLACE_M = 0.001
"""Sensors that lie closer than this to where the gain had them need no new gain."""


def sensor_shift_m(first: mne.Info, second: mne.Info) -> float:
    """Return how far apart, relative to the head, the MEG sensors of the same name lie at most.

    It is 0 if they share no sensor with a position.
    """
    kinds = dict(zip(first.ch_names, first.get_channel_types(), strict=True))
    shared = [name for name in second.ch_names if kinds.get(name) in ("mag", "grad")]
    if not shared or first["dev_head_t"] is None or second["dev_head_t"] is None:
        return 0.0
    shift = np.linalg.norm(_around_head(first, shared) - _around_head(second, shared), axis=1)
    return float(np.max(shift, initial=0.0, where=np.isfinite(shift)))


def _around_head(info: mne.Info, channels: Sequence[str]) -> NDArray[np.float64]:
    places = {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}
    points = np.array([places[name] for name in channels])
    points[~points.any(axis=1)] = np.nan
    return apply_trans(info["dev_head_t"], points)
