"""Means over subjects, with their intervals."""

from collections.abc import Sequence

import pandas as pd
import scipy


def mean_intervals(long: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Return n_subjects, mean, low and high (95%, t) of the column `value` in each group."""
    groups = long.dropna(subset="value").groupby(list(keys), sort=False, dropna=False)["value"]
    summary = groups.agg(n_subjects="count", mean="mean", error="sem").reset_index()
    reach = summary.pop("error") * scipy.stats.t.ppf(0.975, summary["n_subjects"] - 1)
    return summary.assign(low=summary["mean"] - reach, high=summary["mean"] + reach)
