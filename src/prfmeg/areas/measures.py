"""Field sign, surface area, cortical magnification, and the asymmetries between the meridians."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr

from prfmeg.areas.chart import Chart, Grid
from prfmeg.areas.own import usable_weights
from prfmeg.areas.warp import FOVEAL_DEG, features
from prfmeg.cortex.cortex import Cortex
from prfmeg.errors import PrfmegError

WEDGE_DEG = 30
"""How far from a meridian a pRF may lie and count for it."""

_GRID = Grid(1.5)
_BLUR_MM = 2.5
# A fit is wild if its angle (radians) or log eccentricity is this far from its neighbours'.
_WILD = np.array([1.0, 0.6])
_LEAST_FITTED_SHARE = 0.5
_BAND_SD = 0.3
_LEAST_IN_BAND = 3.0
_ECCENTRICITIES_DEG = np.array([0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 30, 40])
_OUTERMOST_SHARE = 0.8
_WEDGES_FROM_DEG = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class AreaMeasures:
    """What `measure_areas` gives.

    Attributes
    ----------
    areas
        A row an area: its surface, its mean field sign and its asymmetries.
    magnification
        `magnification_mm_per_deg` for each `area` and `eccentricity`.
    vertices
        A row a vertex, with its `field_sign`: -1 for a mirror image, as in V1, and 1 as in V2.
    """

    areas: pd.DataFrame
    magnification: pd.DataFrame
    vertices: pd.DataFrame


def smoothed_maps(flat: NDArray, prfs: pd.DataFrame, hemi: str, min_r2: float) -> pd.DataFrame:
    """Return `angle` above the horizontal, `eccentricity` and `field_sign` at points of the chart.

    Small gaps are filled and wild fits replaced. Where few vertices have a fit, all are NaN.
    """
    weights = usable_weights(prfs, min_r2).to_numpy(float)
    own = features(np.nan_to_num(prfs[["x", "y"]].to_numpy(float)), hemi, np.inf)
    at = _GRID.weights(flat)
    fitted = (weights > 0)[:, None].astype(float)
    share = (at @ _GRID.local_mean(flat, fitted, np.ones(len(flat)), 2 * _BLUR_MM))[:, 0]
    around = at @ _GRID.local_mean(flat, own, weights, 2 * _BLUR_MM)
    weights = weights * (np.abs(own - around) < _WILD).all(axis=1)
    images = _GRID.local_mean(flat, own, weights, _BLUR_MM)
    smooth = at @ images
    slopes = (at @ _GRID.slopes(images).reshape(-1, 4)).reshape(-1, 2, 2)
    # The sine of the turn from rising eccentricity to rising polar angle (Sereno et al. 1994).
    sine = np.linalg.det(slopes) / np.maximum(np.linalg.norm(slopes, axis=2).prod(axis=1), 1e-12)
    maps = {
        # Smoothing would pull the vertical meridians, where the angle reverses, inwards.
        "angle": np.degrees(np.where(weights > 0, own[:, 0], smooth[:, 0])),
        "eccentricity": np.maximum(np.exp(smooth[:, 1]) - FOVEAL_DEG, 1e-3),
        "field_sign": -sine if hemi == "L" else sine,
    }
    return pd.DataFrame(maps, prfs.index).where(pd.Series(share >= _LEAST_FITTED_SHARE, prfs.index))


def measure(
    prfs: pd.DataFrame,
    cortex: Cortex,
    charts: Mapping[str, Chart],
    min_r2: float,
    radius_deg: float | None,
) -> AreaMeasures:
    """Measure each area on the white surface. `prfs` has a row for each vertex, in order."""
    parts = []
    for hemi, sphere in cortex.surfaces("sphere.reg").items():
        rows = prfs[prfs["hemi"] == hemi]
        if len(rows) != len(sphere):
            raise PrfmegError(f"sphere.reg of hemisphere {hemi} is of another mesh than the pRFs.")
        maps = smoothed_maps(charts[hemi].flatten(sphere.points), rows, hemi, min_r2)
        own = {"area": cortex.areas.labels[hemi], "mm2": 1e6 * cortex.surfaces()[hemi].vertex_areas}
        parts.append(rows[["hemi", "vertex"]].assign(**own).join(maps))
    table = pd.concat(parts)
    reach_deg = radius_deg or table["eccentricity"][table["area"] != ""].quantile(0.98)
    areas, curves = [], []
    for name in cortex.areas.names:
        rows = table[table["area"] == name]
        mapped = rows[rows["eccentricity"] <= reach_deg]
        areas.append({"area": name} | _surface(rows, mapped) | _meridians(mapped, reach_deg))
        curves.append(_magnification(mapped, reach_deg).assign(area=name))
    curve = pd.concat(curves, ignore_index=True)
    return AreaMeasures(
        pd.DataFrame(areas),
        curve[["area", "eccentricity", "magnification_mm_per_deg"]],
        table[["hemi", "vertex", "area", "field_sign"]],
    )


def _surface(rows: pd.DataFrame, mapped: pd.DataFrame) -> dict[str, float]:
    sign = np.average(mapped["field_sign"], weights=mapped["mm2"]) if len(mapped) else np.nan
    return {
        "surface_mm2": rows["mm2"].sum(),
        "left_mm2": rows["mm2"][rows["hemi"] == "L"].sum(),
        "right_mm2": rows["mm2"][rows["hemi"] == "R"].sum(),
        "mapped_mm2": mapped["mm2"].sum(),
        "field_sign": float(sign),
    }


def _meridians(mapped: pd.DataFrame, reach_deg: float) -> dict[str, float]:
    ring = mapped[mapped["eccentricity"].between(_WEDGES_FROM_DEG, _OUTERMOST_SHARE * reach_deg)]
    horizontal, upper, lower = (
        ring["mm2"][(ring["angle"] - meridian).abs() <= WEDGE_DEG].sum() if len(ring) else np.nan
        for meridian in (0, 90, -90)
    )
    return {
        "horizontal_mm2": horizontal,
        "upper_mm2": upper,
        "lower_mm2": lower,
        "horizontal_vertical_percent": _asymmetry(horizontal, upper + lower),
        "lower_upper_percent": _asymmetry(lower, upper),
    }


def _asymmetry(first: float, second: float) -> float:
    return 200 * (first - second) / (first + second) if first + second > 0 else np.nan


def _magnification(mapped: pd.DataFrame, reach_deg: float) -> pd.DataFrame:
    """M^2 = dA / (2 pi e^2 d ln e), with A from both hemispheres, in Gaussian bands of ln e."""
    at = _ECCENTRICITIES_DEG[_OUTERMOST_SHARE * reach_deg >= _ECCENTRICITIES_DEG]
    band = np.exp(-0.5 * (np.log(mapped["eccentricity"].to_numpy() / at[:, None]) / _BAND_SD) ** 2)
    width = np.sqrt(2 * np.pi) * _BAND_SD * ndtr(np.log(reach_deg / at) / _BAND_SD)
    values = np.sqrt(band @ mapped["mm2"].to_numpy() / (width * 2 * np.pi * at**2))
    # With one hemisphere missing, half of each ring would be.
    known = (band.sum(axis=1) >= _LEAST_IN_BAND) & (mapped["hemi"].nunique() == 2)
    return pd.DataFrame(
        {"eccentricity": at, "magnification_mm_per_deg": np.where(known, values, np.nan)}
    )
