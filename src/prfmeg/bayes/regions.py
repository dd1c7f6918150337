"""Summaries of the Bayesian fits over regions of the cortex."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr

from prfmeg.bayes.comparison import selection_table
from prfmeg.bayes.posterior import Posterior
from prfmeg.bayes.predictive import impulse_responses
from prfmeg.bayes.reduction import average_parameters, correlations

Mask = NDArray[np.bool_]
Regions = Mapping[tuple[str, str], Mask]
"""The units of each (area, hemisphere)."""

ALL, BOTH = "all", "both"
_MEDIANS = ("r2", "sigma", "position_entropy", "width_entropy", "noise_correlation")
_RETESTED = (
    *("x", "y", "eccentricity", "sigma", "gain"),
    *("transit_s", "decay_per_s", "feedback_per_s2", "epsilon"),
)
_HRF_LAGS_S = np.arange(0, 24.01, 0.25)
_FEWEST_RETESTED = 3


def regions_of(units: pd.DataFrame, areas: Sequence[str]) -> dict[tuple[str, str], Mask]:
    """Return all units, then each area that has any: in both hemispheres, then in each."""
    regions = {(ALL, BOTH): np.ones(len(units), dtype=bool)}
    for area in areas:
        inside = (units["area"] == area).to_numpy()
        sides = {hemi: inside & (units["hemi"] == hemi).to_numpy() for hemi in "LR"}
        regions |= {(area, hemi): m for hemi, m in {BOTH: inside, **sides}.items() if m.any()}
    return regions


def responds(table: pd.DataFrame, min_probability: float) -> Mask:
    """Mark the units that converged, and beat both the paper's null model and no response."""
    probability = table[["probability_prf", "probability_response"]].min(axis=1, skipna=False)
    return (table["converged"].astype(bool) & (probability >= min_probability)).to_numpy()


def stacked(tables: Mapping[tuple[str, str], pd.DataFrame]) -> pd.DataFrame:
    """Stack a table of each region, with `area` and `hemi` in front."""
    whole = pd.concat(tables, names=["area", "hemi"])
    return whole.reset_index(["area", "hemi"]).reset_index(drop=True)


def area_table(table: pd.DataFrame, regions: Regions, good: Mask) -> pd.DataFrame:
    """Count each region's units, and give medians over the `good` ones."""
    spans = {f"{n}_interval": table[f"{n}_high"] - table[f"{n}_low"] for n in ("x", "y", "sigma")}
    measures, rows = table[list(_MEDIANS)].assign(**spans), {}
    for region, mask in regions.items():
        counts = {
            "n_selected": mask.sum(),
            "n_converged": table["converged"][mask].sum(),
            "n_responsive": (mask & good).sum(),
        }
        rows[region] = pd.DataFrame([counts | measures[mask & good].median().to_dict()])
    return stacked(rows)


def model_table(free_energy: pd.DataFrame, regions: Regions) -> pd.DataFrame:
    """Select among the columns of `free_energy` (unit, model), in each region."""
    tables = {}
    for region, mask in regions.items():
        known = free_energy[mask].dropna()
        total = known.sum(min_count=1).to_numpy()
        tables[region] = selection_table(dict(known.items())).assign(log_bf=total - total.max())
    return stacked(tables)


def average_table(posterior: Posterior, regions: Regions, good: Mask) -> pd.DataFrame:
    """Average the latent parameters of each region's `good` units, weighted by their precision."""
    names, tables = np.array(posterior.model.names)[posterior.model.free()], {}
    for region, mask in regions.items():
        mean, sd = np.full((2, len(names)), np.nan)
        if (mask & good).any():
            mean, covariance = average_parameters(posterior[mask & good].marginal())
            sd = np.sqrt(np.diag(covariance))
        columns = {"mean": mean, "sd": sd, "probability_nonzero": ndtr(np.abs(mean) / sd)}
        tables[region] = pd.DataFrame({"parameter": names, **columns})
    return stacked(tables)


def correlation_table(posterior: Posterior) -> pd.DataFrame:
    """Return the correlation of each pair of latent parameters, in the average of all units."""
    names = np.array(posterior.model.names)[posterior.model.free()]
    matrix = np.full((len(names),) * 2, np.nan)
    if len(posterior):
        matrix = correlations(average_parameters(posterior.marginal()).covariance)
    pairs = {"parameter": np.repeat(names, len(names)), "other": np.tile(names, len(names))}
    return pd.DataFrame({**pairs, "correlation": matrix.ravel()})


def hrf_table(posterior: Posterior, regions: Regions, good: Mask) -> pd.DataFrame:
    """Return the mean and SD of the HRFs of each area's `good` units."""
    responses = pd.DataFrame(impulse_responses(posterior[good], _HRF_LAGS_S))
    tables = {}
    for (area, hemi), mask in regions.items():
        if hemi == BOTH:
            inside = responses[mask[good]]
            columns = {"lag_s": _HRF_LAGS_S, "mean": inside.mean(), "sd": inside.std()}
            tables[area, hemi] = pd.DataFrame(columns)
    return stacked(tables).drop(columns="hemi")


def retest_table(odd: pd.DataFrame, even: pd.DataFrame, good: Mask) -> pd.DataFrame:
    """Compare the fits of two halves of the runs, in the `good` units that converged in both.

    The halves agree if the difference is within their intervals' arms, added in quadrature.
    """
    both = good & (odd["converged"] & even["converged"]).to_numpy()
    odd, even, rows = odd[both], even[both], []
    for name in _RETESTED:
        row = {"parameter": name, "n": len(odd), "correlation": np.nan, "share_agreeing": np.nan}
        if len(odd) >= _FEWEST_RETESTED and odd[name].nunique() > 1:
            apart = [
                (high[name] - low[name])
                > np.hypot(high[name] - high[f"{name}_low"], low[f"{name}_high"] - low[name])
                for high, low in ((odd, even), (even, odd))
            ]
            row["correlation"] = odd[name].corr(even[name])
            row["share_agreeing"] = 1 - (apart[0] | apart[1]).mean()
        rows.append(row)
    return pd.DataFrame(rows)
