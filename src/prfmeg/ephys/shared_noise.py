"""The error of a slope of size against eccentricity, when neighbours share their noise.

Neighbours on the cortex have neighbouring pRFs, so the pRFs' centres tell which units belong
together. That needs no anatomy, and serves vertices, voxels and electrodes alike.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

# The cortex is laid out about as log(position + 0.7 deg), with some 15 mm to a unit in V1.
_FOVEA_DEG = 0.7
_REACHES = (0.08, 0.16, 0.32, 0.64)
_SHARED_TO_OWN = np.geomspace(1e-4, 30, 15)
_MOST_CELLS = 150
_LEAST_DF = 3


def slope_within(table: pd.DataFrame, groups: NDArray) -> tuple[float, float, float]:
    """Return the slope with an intercept for each group, its error and its degrees of freedom.

    The residuals are taken as noise of each unit's own, plus a smooth field. The log of the
    slope's variance is averaged over the field's reach and strength, each weighted by its
    restricted likelihood. The less those agree, the fewer are the degrees of freedom. With no
    slope within the groups, the error is infinite.
    """
    x, y = (table[name].to_numpy(float) for name in ("eccentricity", "size"))
    design = np.c_[x, np.eye(groups.max() + 1)[groups]]
    place = _places(table)
    cell = _cells(place, groups)
    counts = np.bincount(cell)
    df = len(counts) - design.shape[1]
    if df < _LEAST_DF or np.linalg.matrix_rank(design) < design.shape[1]:
        return float(np.polyfit(x, y, 1)[0]), np.inf, 1.0
    solver = np.linalg.pinv(design)
    residual = y - design @ (solver @ y)
    scatter = np.polyval(np.polyfit(x, np.abs(residual), 1), x)
    scatter = np.maximum(scatter, np.abs(residual).mean() / 2 + 1e-12)

    # Each cell's mean, scaled so that the noise of its own has one variance in all cells.
    root = np.sqrt(counts)
    data = np.column_stack([np.bincount(cell, v / scatter) / root for v in (*design.T, residual)])
    weights = np.bincount(cell, solver[0] * scatter) / root
    middles = (np.bincount(cell, place.real) + 1j * np.bincount(cell, place.imag)) / counts
    fits = [_fits(data, weights, root[:, None] * field * root) for field in _fields(middles)]
    log_likelihood, variance = np.concatenate(fits, axis=1)
    share = np.exp(log_likelihood - log_likelihood.max())
    mean = np.average(np.log(variance), weights=share)
    # The log of a variance with df degrees of freedom has a variance of about 2 / df.
    spread = np.average((np.log(variance) - mean) ** 2, weights=share) + 2 / df
    return float(solver[0] @ y), float(np.exp(mean / 2)), float(max(2 / spread, _LEAST_DF))


def _fits(data: NDArray, weights: NDArray, field: NDArray) -> NDArray:
    """Return the restricted log likelihood and the slope's variance at each strength of `field`."""
    values, vectors = np.linalg.eigh(field)
    variances = 1 + _SHARED_TO_OWN[:, None] * np.maximum(values, 0)
    turned, df = vectors.T @ data, len(data) - data.shape[1] + 1
    # The last entry of this diagonal is the length of the whitened residual.
    triangle = np.linalg.qr(turned / np.sqrt(variances)[..., None], mode="r")
    diagonal = np.maximum(np.abs(np.diagonal(triangle, axis1=1, axis2=2)), 1e-30)
    log_likelihood = -np.log(variances).sum(axis=1) / 2 - np.log(diagonal[:, :-1]).sum(axis=1)
    log_likelihood -= df * np.log(diagonal[:, -1])
    variance = diagonal[:, -1] ** 2 / df * (variances @ (vectors.T @ weights) ** 2)
    return np.array([log_likelihood, variance])


def _fields(places: NDArray) -> Iterator[NDArray]:
    """Yield Matern correlations: between neighbours, and between units of like eccentricity."""
    apart = places[:, None] - places
    for distance in (np.abs(apart), np.abs(apart.real)):
        for reach in _REACHES:
            steps = np.sqrt(3) * distance / reach
            yield (1 + steps) * np.exp(-steps)


def _places(table: pd.DataFrame) -> NDArray:
    """Lay the units out as the cortex does. Without centres, only their eccentricity counts."""
    if not {"x", "y"} <= set(table) or table[["x", "y"]].isna().any(axis=None):
        return np.log(table.eccentricity.to_numpy(float) + _FOVEA_DEG) + 0j
    x, y, eccentricity = (table[name].to_numpy(float) for name in ("x", "y", "eccentricity"))
    around = np.arctan2(y, np.abs(x)) * eccentricity / (eccentricity + _FOVEA_DEG)
    other_hemisphere = 10 * (x < 0)
    return np.log(eccentricity + _FOVEA_DEG) + 1j * (around + other_hemisphere)


def _cells(place: NDArray, groups: NDArray) -> NDArray:
    """Number the squares of the finest grid that has few enough. Copies of a unit share one."""
    step = 0.01
    while True:
        row, column = (np.floor((part - part.min()) / step) for part in (place.real, place.imag))
        key = (row * (column.max() + 1) + column) * (groups.max() + 1) + groups
        cell = np.unique(key, return_inverse=True)[1]
        if cell.max() < _MOST_CELLS + groups.max():
            return cell
        step *= 1.25
