"""The error of an area's mean, when its units share noise and its runs differ.

The mean is a filter applied to the data of all the area's units. Applied to their residuals at
nearby frequencies, the same filter gives many draws of what noise alone would give. A draw takes
all units at once, so it holds whatever they share. No distance between units is needed.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from prfmeg.prf.conditions.cells import Cell
from prfmeg.prf.conditions.joint_fit import JointFit
from prfmeg.prf.design import Array

_REACH = 10


@cache
def _neighbours(n_cosines: int) -> tuple[NDArray[np.intp], Array]:
    """Return the cosines near each, (cosine, neighbour), and 1 for those that exist."""
    near = np.arange(n_cosines)[:, None] + np.arange(-_REACH, _REACH + 1)
    return near.clip(0, n_cosines - 1), ((near >= 0) & (near < n_cosines)).astype(float)


def noise_left(fit: JointFit, cells: Sequence[Cell]) -> list[Array]:
    """Return for each cell the share of the noise that stays in its residual, (unit, cosine)."""
    left = []
    for cell, own, z, weight in zip(cells, fit.columns, fit.regressors, fit.weights, strict=True):
        taken = ((fit.inverse[:, own[:, None], own] @ z) * z).sum(axis=1)
        left.append(np.maximum(cell.kept - weight[:, None] * taken, 0))
    return left


def draws(filters: Array, residual: Array) -> Array:
    """Pair each cosine of filters (unit, cosine) with its neighbours in the units' residuals.

    Cells of one length may be added up, which cancels the model error that they share.
    """
    near, exists = _neighbours(residual.shape[1])
    return np.take_along_axis(filters.T @ residual, near, axis=1) * exists


def mean_variance(drawn: Sequence[Array], left: Sequence[Array]) -> tuple[float, float]:
    """Return the variance and its degrees of freedom, from the `draws` of each length of run."""
    variance = doubt = 0.0
    for values, share in zip(drawn, left, strict=True):
        near, exists = _neighbours(len(share))
        counts = share[near] * exists
        weights = 1 / np.maximum(counts.sum(axis=1), 1e-9)
        power = (values**2).sum(axis=1) * weights
        # At worst all units share one series, and each of its cosines is one degree of freedom.
        by_cosine = np.bincount(near.ravel(), ((power * weights)[:, None] * counts).ravel())
        variance += power.sum()
        doubt += np.sum(by_cosine**2 / np.maximum(share, 0.1))
    return variance, variance**2 / doubt if doubt else np.nan


def unit_noise(residual: Array, left: Array) -> tuple[Array, Array]:
    """Return each unit's noise spectrum (unit, cosine), and the matrix that smoothed it."""
    place = np.arange(residual.shape[1])
    smooth = (np.abs(place[:, None] - place) <= _REACH).astype(float)
    spectrum = residual**2 @ smooth / np.maximum(left @ smooth, 1e-9)
    return spectrum, smooth / smooth.sum(axis=1, keepdims=True)


def with_scatter_of_runs(
    variance: float, freedom: float, clusters: Sequence[tuple[Array, float]]
) -> tuple[float, float]:
    """Add what runs of one level differ by beyond their noise, as a random effect.

    A cluster holds what each of some like runs adds to the mean, and their share of the noise.
    """
    sizes = np.array([len(added) for added, _ in clusters])
    if not (n_free := np.sum(sizes - 1)):
        return variance, freedom
    beyond = sum(
        n * (n * n * added.var() - (n - 1) * variance * share)
        for n, (added, share) in zip(sizes, clusters, strict=True)
    )
    excess = beyond / n_free * np.sum(1 / sizes)
    if not excess > 0:
        return variance, freedom
    whole = variance + excess
    return whole, whole**2 / (variance**2 / freedom + excess**2 / n_free)
