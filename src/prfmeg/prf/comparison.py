"""Which model predicts held-out runs best: for each unit, and tested over each area."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
import scipy

from prfmeg.errors import PrfmegError
from prfmeg.prf.models.registry import MODELS

ALL_AREAS = "all"
FEWEST_UNITS = 5
_COMPARISON_COLUMNS = (
    *("area", "model", "against", "n_vertices", "median_difference"),
    *("kruskal_h", "p_kruskal", "p_tukey", "p_paired"),
)


def held_out_scores(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Return `r2_cv` with a column for each model, from the simplest to the richest."""
    if lacking := [name for name, table in tables.items() if "r2_cv" not in table]:
        raise PrfmegError(f"Models are compared on held-out runs, but {lacking[0]} has no r2_cv.")
    order = [*(name for name in MODELS if name in tables), *(n for n in tables if n not in MODELS)]
    return pd.DataFrame({name: tables[name]["r2_cv"].to_numpy() for name in order})


def best_models(tables: Mapping[str, pd.DataFrame], margin: float = 0.02) -> pd.Series:
    """Name for each unit the simplest model that predicts held-out runs about as well as any.

    It may leave the share `margin` more unexplained than the best does.
    A unit that no model predicts better than its mean has none. Your own models count as the
    richest, in the order given.
    """
    scores = held_out_scores(tables)
    highest = scores.max(axis=1)
    return scores.ge(highest - margin * (1 - highest), axis=0).idxmax(axis=1).where(highest > 0)


def area_masks(area: pd.Series, names: Sequence[str]) -> dict[str, np.ndarray]:
    """Mark the units of each named area, and then all units."""
    masks = {name: (area == name).to_numpy(bool) for name in names}
    return masks | {ALL_AREAS: np.ones(len(area), bool)}


def compare_models(
    scores: pd.DataFrame, masks: Mapping[str, np.ndarray], min_r2: float
) -> pd.DataFrame:
    """Test each pair of models in each area, over the units where any model reaches `min_r2`.

    Kruskal-Wallis and Tukey's test of mean ranks are those of Klink et al. (2021). They ignore that
    the models share their units, so Wilcoxon's paired test stands beside them, corrected for the
    number of pairs.
    """
    usable = ((scores.max(axis=1) >= min_r2) & scores.notna().all(axis=1)).to_numpy()
    pairs, rows = list(combinations(scores.columns, 2)), []
    for area, mask in masks.items():
        chosen = scores[mask & usable]
        if len(chosen) < FEWEST_UNITS or np.ptp(chosen.to_numpy()) == 0:
            continue
        overall = scipy.stats.kruskal(*chosen.to_numpy().T)
        ranks = scipy.stats.rankdata(chosen).reshape(chosen.shape)
        mean_rank = dict(zip(chosen.columns, ranks.mean(axis=0), strict=True))
        rank_error = ranks.std(ddof=1) / np.sqrt(len(chosen))
        for simpler, richer in pairs:
            difference = chosen[richer] - chosen[simpler]
            studentised = abs(mean_rank[richer] - mean_rank[simpler]) / rank_error
            p_tukey = scipy.stats.studentized_range.sf(studentised, chosen.shape[1], np.inf)
            p_paired = scipy.stats.wilcoxon(difference).pvalue if difference.any() else 1.0
            tests = *overall, p_tukey, min(p_paired * len(pairs), 1.0)
            rows.append((area, richer, simpler, len(chosen), difference.median(), *tests))
    return pd.DataFrame(rows, columns=_COMPARISON_COLUMNS)
