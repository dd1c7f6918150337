"""The error of a slope of size against eccentricity, when neighbours share their noise.

Neighbours on the cortex have neighbouring pRFs, so the pRFs' centres tell which units belong
together. That needs no anatomy, and serves vertices, voxels and electrodes alike.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

N_BLOCKS = 4
"""Fewer and larger blocks allow for noise that reaches further, but find fewer differences."""


def slope_within(table: pd.DataFrame, groups: NDArray) -> float:
    """Return the least-squares slope with an intercept for each group, or NaN if there is none."""
    x, y = (table[name].to_numpy(float) for name in ("eccentricity", "size"))
    return _slope(x, y, groups)


def block_error(table: pd.DataFrame, groups: NDArray) -> float:
    """Return the standard error of `slope_within`, from leaving out whole rings or wedges."""
    x, y = (table[name].to_numpy(float) for name in ("eccentricity", "size"))
    errors = []
    for place in (x, *_polar_angle(table)):
        # Units at one place, such as copies of a coarser mesh's vertex, stay in one block.
        block = np.searchsorted(np.sort(place), place) * N_BLOCKS // len(place)
        kept = [block != number for number in np.unique(block)]
        if len(kept) > 1:
            slopes = [_slope(x[rows], y[rows], groups[rows]) for rows in kept]
            errors.append(np.sqrt((len(kept) - 1) * np.var(slopes)))
    return float(np.max(errors)) if errors else np.nan


def _slope(x: NDArray, y: NDArray, groups: NDArray) -> float:
    counts = np.maximum(np.bincount(groups), 1)
    centred = x - (np.bincount(groups, x) / counts)[groups]
    spread = centred @ centred
    return float(centred @ y / spread) if spread > 1e-12 else np.nan


def _polar_angle(table: pd.DataFrame) -> list[NDArray]:
    """Return the angles from their widest gap, or nothing if the table has no centres."""
    if not {"x", "y"} <= set(table) or table[["x", "y"]].isna().any(axis=None):
        return []
    angle = np.arctan2(table.y.to_numpy(float), table.x.to_numpy(float))
    ordered = np.sort(angle)
    first = ordered[np.argmax(np.diff(ordered, prepend=ordered[-1] - 2 * np.pi))]
    return [(angle - first) % (2 * np.pi)]
