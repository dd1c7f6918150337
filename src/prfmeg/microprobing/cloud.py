"""The best probes of a map as a weighted cloud of points, and the cloud's shape."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prfmeg.microprobing.probes import Lattice
from prfmeg.prf.design import Array

SHAPE_COLUMNS = (
    "probe_x",
    "probe_y",
    "sigma_major",
    "sigma_minor",
    "orientation",
    "elongation",
    "skewness",
    "kurtosis",
    "ve",
    "n_probes",
)
_FEWEST_FOR_HIGHER_MOMENTS = 5


class Cloud(NamedTuple):
    """Probes at `points` (probe, 2), weighted by variance explained times density of sampling."""

    points: Array
    weight: Array
    ve: Array


def best_probes(
    lattice: Lattice, correlation: NDArray, density: Array, share: float, ve_range: float
) -> Cloud:
    """Keep the best `share` of `density` (probe,), within `ve_range` of the best probe.

    Probes that correlate negatively are no part of a field. Those that tie with the last one are
    kept too: bars cannot tell them apart.
    """
    correlation = np.where(density > 0, correlation, 0)
    lowest = np.sqrt(max(float(correlation.max()) ** 2 - ve_range, 1e-12))
    kept = np.flatnonzero(correlation >= lowest)
    order = kept[np.argsort(-correlation[kept])]
    last = np.searchsorted(np.cumsum(density[order]), share)
    if last < len(order):
        kept = kept[correlation[kept] >= correlation[order[last]] - 1e-6]
    ve = correlation[kept].astype(float) ** 2
    return Cloud(np.column_stack([lattice.x[kept], lattice.y[kept]]), ve * density[kept], ve)


def describe(cloud: Cloud, membership: Array, spacing: float) -> list[float]:
    """Return `SHAPE_COLUMNS` of one component, given each probe's share in it, (probe,).

    A probe stands for a square of side `spacing`, which keeps the axes above 0. Skewness and
    excess kurtosis are along the major axis, in the direction of `orientation`.
    """
    weight = cloud.weight * membership
    if not weight.sum() > 0:
        return [np.nan] * (len(SHAPE_COLUMNS) - 1) + [0]
    weight = weight / weight.sum()
    centre = weight @ cloud.points
    offset = cloud.points - centre
    (xx, xy), (_, yy) = (offset.T * weight) @ offset
    mean, excess = (xx + yy) / 2 + spacing**2 / 12, np.hypot((xx - yy) / 2, xy)
    major, minor = np.sqrt(mean + excess), np.sqrt(mean - excess)
    angle = np.arctan2(2 * xy, xx - yy) / 2
    members = membership >= 0.5 * membership.max()
    skewness = kurtosis = np.nan
    if members.sum() >= _FEWEST_FOR_HIGHER_MOMENTS:
        along = offset @ np.array([np.cos(angle), np.sin(angle)])
        squared = along * along
        variance = weight @ squared
        skewness = weight @ (squared * along) / variance**1.5
        kurtosis = weight @ (squared * squared) / variance**2 - 3
    shape = [major, minor, np.degrees(angle), major / minor, skewness, kurtosis]
    return [*centre, *shape, cloud.ve[members].max(), members.sum()]
