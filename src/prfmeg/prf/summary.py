"""What the pRFs of each area have in common, in one subject and over subjects."""

import logging
from collections.abc import Mapping

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from prfmeg.prf.comparison import FEWEST_UNITS
from prfmeg.prf.flags import AT_BOUND
from prfmeg.prf.models.registry import summarised_columns
from prfmeg.stats.intervals import mean_intervals

Array = NDArray[np.float64]

_MEDIANS = (
    *("r2", "r2_cv", "noise_ceiling", "size"),
    *(column.name for column in summarised_columns()),
    *("hrf_peak_s", "preferred", "tuning_width"),
)
_SECTOR_DEG = 30
_MOST_UNPREDICTED = 0.2
_MOST_PAIRED_UNITS = 1000

logger = logging.getLogger("prfmeg")


def is_tuning(table: pd.DataFrame) -> bool:
    """Tell whether the pRFs lie along one feature, and not in the visual field."""
    return "preferred" in table


def responsive(table: pd.DataFrame, min_r2: float, radius_deg: float) -> NDArray[np.bool_]:
    """Mark the units that respond, with their centre inside the stimulus."""
    inside = is_tuning(table) or (table["eccentricity"] <= radius_deg).to_numpy()
    return responds(table, min_r2) & inside & ~_is(table, "in_stimulus", 0)


def responds(table: pd.DataFrame, min_r2: float) -> NDArray[np.bool_]:
    """Mark the units that pass the test against noise and reach `min_r2`, wherever they lie.

    pRFs that were fitted elsewhere have no such test, and may have no r2.
    """
    is_fitted = table["x" if "x" in table else "eccentricity"].notna() & ~(table["r2"] < min_r2)
    return is_fitted.to_numpy() & ~_is(table, "responsive", 0)


def at_bound(table: pd.DataFrame) -> NDArray[np.bool_]:
    """Mark the fits that a bound stopped, whose values are limits and not estimates."""
    return _is(table, "at_bound", 1)


def _is(table: pd.DataFrame, column: str, value: int) -> NDArray[np.bool_]:
    return (table[column] == value).to_numpy() if column in table else np.zeros(len(table), bool)


def warn_if_noise_passes(good: pd.DataFrame, min_r2: float) -> None:
    """Warn when many of the responsive units, `good`, fail to predict their held-out runs."""
    if "r2_cv" in good and (share := (good["r2_cv"] <= 0).mean()) > _MOST_UNPREDICTED:
        logger.warning(
            f"{share:.0%} of the vertices that reach an r2 of {min_r2:g} do not predict held-out "
            "runs, so the pRF summaries include noise. Raise prf.summary_min_r2."
        )


def sizes(table: pd.DataFrame) -> pd.Series:
    """Return `size`, or `sigma` for pRFs that were fitted elsewhere."""
    return table["size" if "size" in table else "sigma"]


def summarise_areas(
    table: pd.DataFrame, masks: Mapping[str, np.ndarray], chosen: NDArray[np.bool_]
) -> pd.DataFrame:
    """Describe the `chosen` units of each area. An area with too few has only its counts.

    Fits at a bound are counted, and left out of the measures. But a model's own measures keep
    those that only a shape's bound stopped: without the lowest exponents, the median would rise.
    """
    rows, stopped = [], at_bound(table)
    flags = [_is(table, f"{name}_flag", AT_BOUND) for name in ("x", "y", "size")]
    misplaced = np.any(flags, axis=0) if "x_flag" in table else stopped
    for area, mask in masks.items():
        units = table[mask & chosen & ~stopped].assign(size=sizes)
        counted = {"n_vertices": True, "n_responsive": chosen, "n_at_bound": chosen & stopped}
        row = {"area": area, **{name: int(np.sum(mask & own)) for name, own in counted.items()}}
        if len(units) >= FEWEST_UNITS:
            row |= _describe(units) | _describe_shapes(table[mask & chosen & ~misplaced])
        rows.append(row)
    return pd.DataFrame(rows)


def _describe(units: pd.DataFrame) -> dict[str, float]:
    row = {name: units[name].dropna().median() for name in _MEDIANS if name in units}
    if not is_tuning(units):
        row |= size_against_eccentricity(units) | {"size_slope_robust": _median_slope(units)}
    if "peak" in units:
        row["negative_share"] = (units["peak"] < 0).mean()
    return row


def _describe_shapes(units: pd.DataFrame) -> dict[str, float]:
    names = [column.name for column in summarised_columns() if column.name in units]
    row = {name: units[name].dropna().median() for name in names}
    if "exponent" in units and units["exponent"].nunique() > 1:
        row["p_exponent"] = scipy.stats.wilcoxon(units["exponent"] - 1, alternative="less").pvalue
    return row


def size_against_eccentricity(units: pd.DataFrame) -> dict[str, float]:
    """Fit a line by least squares, with a 95% interval for its slope.

    Neighbouring vertices share their noise, so the interval comes from leaving out one sector of
    polar angle at a time, and not one vertex.
    """
    eccentricity, size = units["eccentricity"].to_numpy(), sizes(units).to_numpy()

    def slope_of(kept: np.ndarray | slice) -> float:
        centred = eccentricity[kept] - eccentricity[kept].mean()
        return centred @ size[kept] / (centred @ centred) if centred.any() else np.nan

    slope, sector = slope_of(slice(None)), units["polar_angle"].to_numpy() % 360 // _SECTOR_DEG
    n_sectors, reach = len(np.unique(sector)), np.nan
    if n_sectors >= 3:
        without = [slope_of(sector != left_out) for left_out in np.unique(sector)]
        reach = scipy.stats.t.ppf(0.975, n_sectors - 1) * np.sqrt((n_sectors - 1) * np.var(without))
    return {
        "size_intercept": size.mean() - slope * eccentricity.mean(),
        "size_slope": slope,
        "size_slope_low": slope - reach,
        "size_slope_high": slope + reach,
    }


def _median_slope(units: pd.DataFrame) -> float:
    """Return the median slope of all pairs (Theil-Sen), which a few wild sizes cannot turn."""
    some = units.iloc[:: -(-len(units) // _MOST_PAIRED_UNITS)]
    run, rise = (np.subtract.outer(*[c.to_numpy()] * 2) for c in (some.eccentricity, sizes(some)))
    return float(np.median(rise[run > 0] / run[run > 0])) if run.any() else np.nan


def coverage(units: pd.DataFrame, axis_deg: Array) -> tuple[Array, Array]:
    """Return the highest and the mean of unit-height Gaussians of each unit's size.

    Both are (row, column), over `axis_deg` from left to right and from the bottom up.
    """
    if not len(units):
        return (np.full((len(axis_deg),) * 2, np.nan),) * 2
    along_x, along_y = (
        np.exp(-0.5 * ((axis_deg[:, None] - units[name].to_numpy()) / sizes(units).to_numpy()) ** 2)
        for name in ("x", "y")
    )
    highest = np.array([(along_x * row).max(axis=1) for row in along_y])
    return highest, along_y @ along_x.T / len(units)


def over_subjects(areas: pd.DataFrame) -> pd.DataFrame:
    """Average each measure of each model and area over subjects, with a 95% t interval."""
    line = "size_intercept", "size_slope", "size_slope_robust"
    measures = [*_MEDIANS, *line, "negative_share", "best_share"]
    long = areas.melt(["model", "area"], areas.columns.intersection(measures).tolist(), "measure")
    return mean_intervals(long, ["model", "area", "measure"])
