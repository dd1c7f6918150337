"""One subject's pRFs in brief: each model by area, the models compared, and the coverage."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.prf.comparison import area_masks, best_models, compare_models, held_out_scores
from prfmeg.prf.summary import (
    at_bound,
    coverage,
    is_tuning,
    responds,
    responsive,
    summarise_areas,
    warn_if_noise_passes,
)

logger = logging.getLogger(__name__)

_GRID_POINTS = 65


@dataclass(frozen=True, eq=False)
class ModelComparison:
    """Each vertex's `best` model, the `tests` in each area, and the `models` by complexity."""

    best: pd.DataFrame
    tests: pd.DataFrame
    models: list[str]


@dataclass(frozen=True, eq=False)
class Coverage:
    """The highest and the mean pRF at each place, (area, row, column)."""

    area: list[str]
    axis_deg: NDArray
    highest: NDArray
    mean: NDArray


@dataclass(frozen=True, eq=False)
class Overview:
    """The summaries of one subject.

    Attributes
    ----------
    areas
        A row for each model and area.
    comparison
        None without several models and held-out runs.
    coverage
        Of the first model. None for tuning along one feature.
    """

    areas: pd.DataFrame
    radius_deg: float
    comparison: ModelComparison | None
    coverage: Coverage | None


def summarise_models(
    tables: Mapping[str, pd.DataFrame],
    min_r2: float,
    margin: float,
    areas: Sequence[str] | None = None,
    radius_deg: float | None = None,
) -> Overview:
    """Summarise a table of pRFs for each model. All have the same `hemi`, `vertex` and `area`.

    `margin` is that of `best_models`. Imported pRFs come with no list of areas and no stimulus,
    so by default both are taken from the first table.
    """
    first = next(iter(tables.values()))
    radius_deg = radius_deg or first["eccentricity"].quantile(0.99)
    masks = area_masks(first["area"], areas or first["area"].dropna().unique())
    summaries = {
        model: _by_area(table, masks, min_r2, radius_deg) for model, table in tables.items()
    }
    comparison = _compare(tables, masks, min_r2, margin) if len(tables) > 1 else None
    if comparison:
        best, predicted = comparison.best["model"], comparison.best["r2_cv"].to_numpy() >= min_r2
        for model, summary in summaries.items():
            summary["best_share"] = [(best[m & predicted] == model).mean() for m in masks.values()]
    good = responsive(first, min_r2, radius_deg) & ~at_bound(first)
    warn_if_noise_passes(first[good], min_r2)
    own = {area: mask[good] for area, mask in masks.items()}
    covered = None if is_tuning(first) else coverage_of(first[good], own, radius_deg)
    by_model = pd.concat(summaries, names=["model"]).reset_index("model")
    return Overview(by_model, radius_deg, comparison, covered)


def coverage_of(units: pd.DataFrame, masks: Mapping[str, NDArray], radius_deg: float) -> Coverage:
    """Map the pRFs of each area's units, out to `radius_deg` on each side."""
    axis_deg = np.linspace(-radius_deg, radius_deg, _GRID_POINTS)
    highest, mean = np.stack([coverage(units[mask], axis_deg) for mask in masks.values()], 1)
    return Coverage(list(masks), axis_deg, highest, mean)


def _by_area(
    table: pd.DataFrame, masks: Mapping[str, NDArray], min_r2: float, radius_deg: float
) -> pd.DataFrame:
    chosen = responsive(table, min_r2, radius_deg)
    areas, outside = summarise_areas(table, masks, chosen), responds(table, min_r2) & ~chosen
    areas.insert(4, "n_outside", [np.sum(mask & outside) for mask in masks.values()])
    return areas


def _compare(
    tables: Mapping[str, pd.DataFrame], masks: Mapping[str, NDArray], min_r2: float, margin: float
) -> ModelComparison | None:
    first = next(iter(tables.values()))
    if "r2_cv" not in first:
        logger.warning("The pRF models are not compared: that needs held-out runs.")
        return None
    scores, places = held_out_scores(tables), first[["hemi", "vertex", "area"]]
    best = places.reset_index(drop=True).assign(
        model=best_models(tables, margin), r2_cv=scores.max(axis=1)
    )
    return ModelComparison(best, compare_models(scores, masks, min_r2), list(scores))
