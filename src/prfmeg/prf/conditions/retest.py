"""How well two levels' own fits agree, such as those of two sessions."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.prf.comparison import FEWEST_UNITS
from prfmeg.prf.summary import is_tuning, sizes

_COLUMNS = (
    *("area", "first", "second", "n_vertices", "r_x", "r_y", "r_eccentricity", "r_polar_angle"),
    *("r_size", "r_gain", "distance_deg", "polar_angle_error_deg", "size_error_percent"),
)


def agreement(
    tables: Mapping[str, pd.DataFrame], masks: Mapping[str, NDArray[np.bool_]]
) -> pd.DataFrame:
    """Return a row for each area and pair of levels, over the units that `masks` mark."""
    rows = []
    for (first, a), (second, b) in combinations(tables.items(), 2):
        fitted = (a["x"].notna() & b["x"].notna()).to_numpy()
        for area, mask in masks.items():
            own = mask & fitted
            measured = _agreement(a[own], b[own]) if own.sum() >= FEWEST_UNITS else {}
            place = {"area": area, "first": first, "second": second, "n_vertices": own.sum()}
            rows.append(place | measured)
    return pd.DataFrame(rows, columns=_COLUMNS)


def _agreement(a: pd.DataFrame, b: pd.DataFrame) -> dict[str, float]:
    a, b = a.assign(size=sizes), b.assign(size=sizes)
    names = ["x", "size", "gain"] + ["y", "eccentricity"] * (not is_tuning(a))
    varying = [name for name in names if min(a[name].nunique(), b[name].nunique()) > 1]
    row = {f"r_{name}": a[name].corr(b[name], method="spearman") for name in varying}
    row["size_error_percent"] = 100 * np.expm1(np.log(b["size"] / a["size"]).abs().median())
    if is_tuning(a):
        return row
    turn = (b["polar_angle"] - a["polar_angle"] + 180) % 360 - 180
    return row | {
        "r_polar_angle": circular_r(*(np.radians(t["polar_angle"].to_numpy()) for t in (a, b))),
        "distance_deg": ((b["x"] - a["x"]) ** 2 + (b["y"] - a["y"]) ** 2).median() ** 0.5,
        "polar_angle_error_deg": turn.abs().median(),
    }


def circular_r(first_rad: NDArray, second_rad: NDArray) -> float:
    """Correlate the sines of the differences between all pairs of units.

    It needs no mean direction, which angles all round the visual field do not have.
    """
    a, b = (np.array([np.cos(angle), np.sin(angle)]) for angle in (first_rad, second_rad))
    spread = np.linalg.det(a @ a.T) * np.linalg.det(b @ b.T)
    return float(np.linalg.det(a @ b.T) / np.sqrt(spread)) if spread > 1e-12 else np.nan
