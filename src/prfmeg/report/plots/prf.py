"""The plots of a `PrfFit`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from prfmeg.errors import PrfmegError
from prfmeg.prf.comparison import area_masks, held_out_scores
from prfmeg.prf.fit import PrfFit
from prfmeg.prf.overview import coverage_of
from prfmeg.prf.space import Screen
from prfmeg.prf.summary import at_bound, is_tuning, responds, responsive, summarise_areas
from prfmeg.report import contrast_plots, model_figures, prf_figures
from prfmeg.report.plots.dispatch import Plots, of_areas

MIN_R2 = 0.1


def plots(fit: PrfFit) -> Plots:
    table = fit.table if "area" in fit.table else fit.table.assign(area=None)
    stimuli = [run.stimulus for run in fit.runs]
    radius_deg = Screen(stimuli).reach if stimuli and not is_tuning(table) else np.inf

    def good(min_r2: float, areas: Any) -> tuple[pd.DataFrame, dict]:
        rows = of_areas(table, areas)
        rows = rows[responsive(rows, min_r2, radius_deg) & ~at_bound(rows)]
        if rows.empty:
            raise PrfmegError(f"No unit responds with an r2 of {min_r2:g}. Try a lower min_r2.")
        return rows, area_masks(rows["area"], rows["area"].dropna().unique())

    def centres(min_r2: float = MIN_R2, areas: Any = None) -> Any:
        rows = of_areas(table, areas)
        return prf_figures.centres(rows[responds(rows, min_r2) & ~at_bound(rows)], stimuli)

    def size(min_r2: float = MIN_R2, areas: Any = None) -> Any:
        rows, masks = good(min_r2, areas)
        lines = summarise_areas(rows, masks, np.ones(len(rows), bool))
        return prf_figures.size_against_eccentricity(rows, lines)

    def coverage(min_r2: float = MIN_R2, areas: Any = None) -> Any:
        rows, masks = good(min_r2, areas)
        edge_deg = radius_deg if stimuli else rows["eccentricity"].max()
        return prf_figures.coverage(vars(coverage_of(rows, masks, edge_deg)), stimuli)

    def models(against: Any = ()) -> Any:
        return model_figures.accuracy(held_out_scores(_tables(fit, against)))

    def surround(against: Any = (), min_r2: float = MIN_R2) -> Any:
        tables = _tables(fit, against)
        if not {"gaussian", "dog"} <= set(tables):
            raise PrfmegError(f"This plot needs a gaussian and a dog fit; got {', '.join(tables)}.")
        advantage = model_figures.surround_advantage(tables, min_r2)
        return model_figures.surround(tables["gaussian"], advantage)

    found: Plots = {"centres": centres}
    if not is_tuning(table):
        found |= {"size": size, "coverage": coverage}
    if "r2_cv" in table:
        found["models"] = models
        if fit.model.name in ("gaussian", "dog") and not is_tuning(table):
            found["surround"] = surround
    if fit.comparison is not None:
        found["contrasts"] = lambda: contrast_plots.draw_differences(fit.contrasts)
    return found


def _tables(fit: PrfFit, against: Any) -> Mapping[str, pd.DataFrame]:
    names = list(against) if isinstance(against, Mapping) else []
    against = list(against.values()) if names else against
    fits = [fit, *(against if isinstance(against, list | tuple) else [against])]
    are_alike = all(isinstance(one, PrfFit) and len(one.table) == len(fit.table) for one in fits)
    tables = {}
    if are_alike:
        names = [fit.model.name, *(names or (one.model.name for one in fits[1:]))]
        tables = {name: one.table for name, one in zip(names, fits, strict=True)}
    if len(tables) < max(len(fits), 2):
        raise PrfmegError(
            f"against must be one or more fits of other models to the same {len(fit.table)} units, "
            "or a dict that gives such fits other names."
        )
    return tables


def summary(fit: PrfFit) -> tuple[str, pd.DataFrame]:
    good = fit.table[responds(fit.table, MIN_R2)]
    sentence = (
        f"{len(good):,} of {len(fit.table):,} {fit.model.name} pRFs respond with an r² of at least "
        f"{MIN_R2:g}. These are their quartiles."
    )
    shown = ["r2", "r2_cv", "preferred", "tuning_width"]
    return sentence, quartiles(good, shown if is_tuning(good) else [*shown, "eccentricity", "size"])


def quartiles(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Return a row for each of those columns that the table has."""
    rows = table.filter(columns).quantile([0.25, 0.5, 0.75]).T.dropna()
    return rows.set_axis(["25%", "median", "75%"], axis=1).reset_index(names="column")
