"""Tests between groups of subjects, such as albinism and controls."""

import logging
import math
from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.microprobing.symmetry import HORIZONTAL, VERTICAL
from prfmeg.prf.design import Array
from prfmeg.stats.resampling import max_statistic_p, null_p

logger = logging.getLogger(__name__)

MEASURES = (VERTICAL, HORIZONTAL, "bilateral_share", "mean_clusters")
COLUMNS = (
    *("measure", "area", "group", "against", "n", "n_against"),
    *("mean", "mean_against", "difference", "t", "p", "p_corrected"),
)
_MOST_SPLITS = 10_000


def with_groups(areas: pd.DataFrame, groups: Mapping[str, str]) -> pd.DataFrame:
    """Put each subject's `group` beside its label, and warn of those who have none."""
    areas = areas.copy()
    areas.insert(1, "group", areas["subject"].map(groups))
    if groups and len(left_out := areas["subject"][areas["group"].isna()].unique()):
        logger.warning(
            f"participants.tsv gives no group for sub-{', sub-'.join(left_out)}, so the comparison "
            "of groups goes without."
        )
    return areas


def compare_groups(areas: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Compare each pair of groups by exchanging their subjects, in each area and measure.

    `areas` has the rows of `area_table` for each `subject`, with its `group` or NaN.
    """
    group_of = areas.dropna(subset="group").groupby("subject")["group"].first()
    tables = []
    for first, second in combinations(sorted(group_of.unique()), 2):
        pair = group_of[group_of.isin([first, second])]
        is_first = (pair == first).to_numpy()
        splits = np.vstack([is_first, _other_splits(is_first, seed)])
        for measure in MEASURES:
            values = areas.pivot(index="subject", columns="area", values=measure)
            values = values.loc[pair.index, areas["area"].unique()]
            table = _test(values.to_numpy(float), splits)
            tables.append(
                table.assign(measure=measure, area=values.columns, group=first, against=second)
            )
    return (pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()).reindex(
        columns=COLUMNS
    )


def _other_splits(is_first: NDArray[np.bool_], seed: int) -> NDArray[np.bool_]:
    """Return every other way to form the groups, or a sample of many, (split, subject)."""
    n_subjects, n_first = len(is_first), int(is_first.sum())
    if math.comb(n_subjects, n_first) > _MOST_SPLITS:
        rng = np.random.default_rng(seed)
        return rng.permuted(np.tile(is_first, (_MOST_SPLITS - 1, 1)), axis=1)
    subjects = range(n_subjects)
    splits = np.array([np.isin(subjects, chosen) for chosen in combinations(subjects, n_first)])
    return splits[(splits != is_first).any(axis=1)]


def _test(values: Array, splits: NDArray[np.bool_]) -> pd.DataFrame:
    """Test `values` (subject, area), which may hold NaN. The first split is the true one."""
    known, filled = np.isfinite(values).astype(float), np.nan_to_num(values)
    with np.errstate(divide="ignore", invalid="ignore"):
        n, n_against = splits @ known, ~splits @ known
        mean, mean_against = splits @ filled / n, ~splits @ filled / n_against
        scatter = (filled**2).sum(axis=0) - n * mean**2 - n_against * mean_against**2
        # The floor keeps t finite for shares that are all 0 in one group and all 1 in the other.
        variance = np.maximum(scatter, 1e-12) / (n + n_against - 2)
        t = (mean - mean_against) / np.sqrt(variance * (1 / n + 1 / n_against))
    t[n + n_against < 3] = np.nan
    observed, null = np.abs(t[0]), np.abs(t[1:])
    # A split that leaves an area no subject on one side counts against that area, but no other.
    own_nulls = np.nan_to_num(null, nan=np.inf).T
    p = [null_p(value, draws) for value, draws in zip(observed, own_nulls, strict=True)]
    columns = {"n": n[0].astype(int), "n_against": n_against[0].astype(int), "t": t[0]}
    return pd.DataFrame(columns).assign(
        mean=mean[0],
        mean_against=mean_against[0],
        difference=mean[0] - mean_against[0],
        p=p,
        p_corrected=np.maximum(max_statistic_p(observed, np.nan_to_num(null)), p),
    )
