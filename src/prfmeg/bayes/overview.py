"""One subject's Bayesian pRFs in brief: tables by region, the models compared, and densities."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.bayes import regions as summaries
from prfmeg.bayes.bold_inversion import clean_data, inversion_of
from prfmeg.bayes.inversion import BayesianFit, Inversion
from prfmeg.bayes.noise import BROAD_PRIOR
from prfmeg.bayes.predictive import posterior_density, prior_density
from prfmeg.bayes.regions import Mask, Regions
from prfmeg.bayes.selection import Selection
from prfmeg.bayes.settings import BayesSettings
from prfmeg.bayes.subject import SelectedFits
from prfmeg.prf.series import BoldSeries

logger = logging.getLogger(__name__)

_UNITS_AT_ONCE = 8192
_GRID_POINTS = 61
_UNSETTLED_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class BayesOverview:
    """The summaries of one subject. The manual describes each table as the output of its name.

    `densities` holds each region's coverage of the visual field, and one vertex as an example.
    """

    areas: pd.DataFrame
    averages: pd.DataFrame
    correlations: pd.DataFrame
    hrf: pd.DataFrame
    retest: pd.DataFrame
    models: pd.DataFrame
    densities: dict[str, Any]


def summarise_fits(
    bold: BoldSeries,
    selection: Selection,
    fitted: SelectedFits,
    settings: BayesSettings,
    drift_degree: int | None = None,
    seed: int = 0,
) -> BayesOverview:
    """Summarise the fits of all selected units by region, and select a model in each."""
    fits, rows, first = fitted.fits, selection.rows, settings.models[0]
    _warn_if_unsettled(fits)
    units = bold.units.iloc[rows].reset_index(drop=True)
    regions = summaries.regions_of(units, bold.areas)
    good = {n: summaries.responds(fit.table, settings.min_probability) for n, fit in fits.items()}

    def of_each(summarise: Callable[[BayesianFit, Mask], pd.DataFrame]) -> pd.DataFrame:
        return _by("model", {name: summarise(fit, good[name]) for name, fit in fits.items()})

    # A mean of many series is far less noisy than any prior for single vertices expects.
    broad = settings.model_copy(update={"noise_prior": BROAD_PRIOR})
    inversion = inversion_of(bold, broad, drift_degree, seed)
    responsive = np.any(list(good.values()), axis=0)
    compared = {region: mask & responsive for region, mask in regions.items()}
    of_vertices = summaries.model_table(_free_energies(fits), compared)
    of_means = summaries.model_table(
        _free_energies(inversion.fit(_mean_series(bold, inversion, rows, compared))),
        dict(zip(compared, np.eye(len(compared), dtype=bool), strict=True)),
    )

    densities = _coverage(fits, regions, good, of_vertices, seed)
    if good[first].any():
        row = fits[first].table["r2"][good[first]].sort_values().index[good[first].sum() // 2]
        posterior = fits[first].posterior[[row]]
        densities["example"] = {
            **units.loc[row, ["hemi", "vertex"]],
            "prior": prior_density(posterior.model, densities["axis_deg"], seed),
            "posterior": posterior_density(posterior, densities["axis_deg"], seed),
            "observed": clean_data(bold, inversion, rows[[row]])[0],
            "fitted": inversion.predict(posterior)[0],
        }
    return BayesOverview(
        areas=of_each(lambda fit, mask: summaries.area_table(fit.table, regions, mask)),
        averages=of_each(lambda fit, mask: summaries.average_table(fit.posterior, regions, mask)),
        correlations=of_each(lambda fit, mask: summaries.correlation_table(fit.posterior[mask])),
        hrf=of_each(lambda fit, mask: summaries.hrf_table(fit.posterior, regions, mask)),
        retest=_by("model", {first: _retest(fits[first].table, fitted.halves, good[first])}),
        models=_by("data", {"vertices": of_vertices, "mean": of_means}),
        densities=densities,
    )


def _warn_if_unsettled(fits: Mapping[str, BayesianFit]) -> None:
    for name, fit in fits.items():
        if (n_unsettled := (~fit.table["converged"]).sum()) > _UNSETTLED_SHARE * len(fit.table):
            logger.warning(
                f"The Bayesian {name} model did not converge in {n_unsettled} of "
                f"{len(fit.table)} vertices. They are flagged, and left out of the summaries."
            )


def _retest(whole: pd.DataFrame, halves: Mapping[str, pd.DataFrame], good: Mask) -> pd.DataFrame:
    if halves:
        return summaries.retest_table(halves["odd"], halves["even"], good)
    return summaries.retest_table(whole, whole, np.zeros_like(good))


def _free_energies(fits: Mapping[str, BayesianFit]) -> pd.DataFrame:
    tables = {name: fit.table for name, fit in fits.items()}
    return pd.DataFrame({n: t["free_energy"].where(t["converged"]) for n, t in tables.items()})


def _mean_series(
    bold: BoldSeries, inversion: Inversion, rows: NDArray, regions: Regions
) -> NDArray:
    """Return (region, volume), which is NaN for an empty region."""
    member = np.array(list(regions.values()), dtype=float)
    total = np.zeros((len(regions), len(inversion.design.weight)))
    for first in range(0, len(rows), _UNITS_AT_ONCE):
        chunk = slice(first, first + _UNITS_AT_ONCE)
        total += member[:, chunk] @ clean_data(bold, inversion, rows[chunk])
    counts = member.sum(axis=1, keepdims=True)
    return total / np.where(counts > 0, counts, np.nan)


def _coverage(
    fits: Mapping[str, BayesianFit],
    regions: Regions,
    good: Mapping[str, Mask],
    models: pd.DataFrame,
    seed: int,
) -> dict[str, Any]:
    """Map each area of each hemisphere under its most common model; with no areas, all units."""
    ranked = models.sort_values("expected_probability", ascending=False, kind="stable")
    winner = ranked.drop_duplicates(["area", "hemi"]).set_index(["area", "hemi"])["model"].to_dict()
    shown = [region for region in regions if region[1] != summaries.BOTH] or list(regions)
    radius_deg = next(iter(fits.values())).posterior.model.radius_deg
    axis_deg = np.linspace(-radius_deg, radius_deg, _GRID_POINTS)
    posteriors = (fits[winner[r]].posterior[regions[r] & good[winner[r]]] for r in shown)
    rows = [(*region, winner[region]) for region in shown]
    return {
        "axis_deg": axis_deg,
        "coverage": np.array([posterior_density(p, axis_deg, seed) for p in posteriors]),
        "regions": pd.DataFrame(rows, columns=["area", "hemi", "model"]),
    }


def _by(name: str, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=[name]).reset_index(name).reset_index(drop=True)
