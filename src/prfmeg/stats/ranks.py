"""Rank tests between several conditions."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike, NDArray

_FEWEST = 5
_COLUMNS = ("first", "second", "p_kruskal", "p_tukey")


def kruskal_tukey(samples: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """Return a row a pair: the Kruskal-Wallis p of all, and Tukey's p for the pair's mean ranks.

    NaN values are left out, and then samples of fewer than five.
    """
    finite = {name: np.asarray(values, float) for name, values in samples.items()}
    finite = {name: values[np.isfinite(values)] for name, values in finite.items()}
    finite = {name: values for name, values in finite.items() if len(values) >= _FEWEST}
    if len(finite) < 2 or np.ptp(pooled := np.concatenate(list(finite.values()))) == 0:
        return pd.DataFrame(columns=_COLUMNS).astype({"p_kruskal": float, "p_tukey": float})
    ranks = scipy.stats.rankdata(pooled)
    edges = np.cumsum([len(values) for values in finite.values()])[:-1]
    ranks_of = dict(zip(finite, np.split(ranks, edges), strict=True))
    p_all, rows = scipy.stats.kruskal(*finite.values()).pvalue, []
    for (first, a), (second, b) in combinations(ranks_of.items(), 2):
        q = abs(a.mean() - b.mean()) / np.sqrt(ranks.var(ddof=1) * (1 / len(a) + 1 / len(b)) / 2)
        rows.append(
            (first, second, p_all, scipy.stats.studentized_range.sf(q, len(finite), np.inf))
        )
    return pd.DataFrame(rows, columns=_COLUMNS)


def signed_rank_p(differences: ArrayLike, alternative: str = "two-sided") -> float:
    """Return Wilcoxon's p for differences from 0; NaN if there are fewer than five."""
    values = np.asarray(differences, float)
    values = values[np.isfinite(values)]
    if len(values) < _FEWEST:
        return np.nan
    if not len(values := values[values != 0]):
        return 1.0
    # With ties, SciPy's own choice would enumerate permutations, which is slow.
    is_exact = len(values) <= 50 and len(np.unique(np.abs(values))) == len(values)
    method = "exact" if is_exact else "approx"
    return float(scipy.stats.wilcoxon(values, alternative=alternative, method=method).pvalue)


def holm(p: ArrayLike) -> NDArray[np.float64]:
    """Correct p-values by Holm's method. NaN is no test."""
    corrected = np.array(p, dtype=float)
    order = np.argsort(corrected)[: np.isfinite(corrected).sum()]
    steps = corrected[order] * np.arange(len(order), 0, -1)
    corrected[order] = np.minimum(np.maximum.accumulate(steps), 1)
    return corrected
