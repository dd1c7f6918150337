"""Join the shards of the Bayesian pRFs, write their maps, and summarise them by region."""

import logging
from collections.abc import Mapping

import numpy as np
import pandas as pd
from job import Job, run

from prfmeg.bayes import regions as summaries
from prfmeg.bayes.inversion import BayesianFit, Inversion, join_fits
from prfmeg.bayes.predictive import posterior_density, prior_density
from prfmeg.bayes.regions import Mask, Regions
from prfmeg.bayes.settings import model_label
from prfmeg.derivatives import endings
from prfmeg.derivatives.bayes import clean_data, inversion_of, posterior_arrays, posterior_from
from prfmeg.derivatives.bold import PreparedBold
from prfmeg.derivatives.formats import read_arrays, read_table
from prfmeg.derivatives.maps import write_maps

logger = logging.getLogger("prfmeg")

UNITS_AT_ONCE = 8192
GRID_POINTS = 61
UNSETTLED_SHARE = 0.02
HAEMODYNAMIC = ("beta", "transit_s", "decay_per_s", "feedback_per_s2", "epsilon")


def main(job: Job) -> None:
    settings, bold = job.config.bayes, PreparedBold(job.input("bold"))
    rows = np.flatnonzero(read_table(job.input("selection"))["selected"])
    units = bold.units.iloc[rows].drop(columns="mean_bold").reset_index(drop=True)
    fits = {name: read_fit(job, name) for name in settings.models}
    for name, fit in fits.items():
        write_fit(job, bold, units, name, fit)

    regions = summaries.regions_of(units, bold.areas)
    good = {n: summaries.responds(fit.table, settings.min_probability) for n, fit in fits.items()}
    write_summaries(job, fits, regions, good)

    # A mean of many series is far less noisy than any prior for single vertices expects.
    broad = settings.model_copy(update={"noise_prior": (0.0, 100.0)})
    inversion = inversion_of(bold, broad, job.config.prf.drift_degree, job.config.seed)
    responsive = np.any(list(good.values()), axis=0)
    compared = {region: mask & responsive for region, mask in regions.items()}
    of_vertices = summaries.model_table(free_energies(fits), compared)
    of_means = summaries.model_table(
        free_energies(inversion.fit(mean_series(bold, inversion, rows, compared))),
        dict(zip(compared, np.eye(len(compared), dtype=bool), strict=True)),
    )
    job.out.table(endings.BAYES_MODELS, by("data", {"vertices": of_vertices, "mean": of_means}))

    ranked = of_vertices.sort_values("expected_probability", ascending=False, kind="stable")
    winner = ranked.drop_duplicates(["area", "hemi"]).set_index(["area", "hemi"])["model"]
    densities = coverage(job, fits, regions, good, winner.to_dict())
    first = settings.models[0]
    if good[first].any():
        row = fits[first].table["r2"][good[first]].sort_values().index[good[first].sum() // 2]
        posterior = fits[first].posterior[[row]]
        densities["example"] = {
            **units.loc[row, ["hemi", "vertex"]],
            "prior": prior_density(posterior.model, densities["axis_deg"], job.config.seed),
            "posterior": posterior_density(posterior, densities["axis_deg"], job.config.seed),
            "observed": clean_data(bold, inversion, rows[[row]])[0],
            "fitted": inversion.predict(posterior)[0],
        }
    job.out.arrays(endings.BAYES_DENSITIES, densities)


def from_shards(job: Job, name: str) -> list:
    return [read_arrays(path, name)[name] for path in job.inputs("shards")]


def read_fit(job: Job, model: str) -> BayesianFit:
    parts = from_shards(job, model)
    return join_fits([BayesianFit(p["table"], posterior_from(p["posterior"])) for p in parts])


def write_fit(
    job: Job, bold: PreparedBold, units: pd.DataFrame, name: str, fit: BayesianFit
) -> None:
    label, table = model_label(name), units.join(fit.table)
    job.out.table(endings.BAYES_TABLE.format(model=label), table)
    unmapped = [f"{column}_{end}" for column in HAEMODYNAMIC for end in ("low", "high")]
    write_maps(job.out, bold, table.drop(columns=unmapped), label, "bayes")
    arrays = {**posterior_arrays(fit.posterior), **table[["hemi", "vertex", "converged"]]}
    if name == job.config.bayes.models[0]:
        arrays["residual"] = np.concatenate(from_shards(job, "residual"))
    job.out.arrays(endings.POSTERIOR.format(model=label), arrays, space=bold.space)
    if (n_unsettled := (~table["converged"]).sum()) > UNSETTLED_SHARE * len(table):
        logger.warning(
            f"sub-{job.subject}: the Bayesian {name} model did not converge in {n_unsettled} of "
            f"{len(table)} vertices. They are flagged, and left out of the summaries."
        )


def write_summaries(
    job: Job, fits: Mapping[str, BayesianFit], regions: Regions, good: Mapping[str, Mask]
) -> None:
    for ending, summarise in {
        "areas": lambda fit, mask: summaries.area_table(fit.table, regions, mask),
        "averages": lambda fit, mask: summaries.average_table(fit.posterior, regions, mask),
        "correlations": lambda fit, mask: summaries.correlation_table(fit.posterior[mask]),
        "hrf": lambda fit, mask: summaries.hrf_table(fit.posterior, regions, mask),
    }.items():
        tables = {name: summarise(fit, good[name]) for name, fit in fits.items()}
        job.out.table(f"_desc-bayes_{ending}.tsv", by("model", tables))

    (first, fit), halves = next(iter(fits.items())), from_shards(job, "halves")
    if halves[0]:
        odd, even = (pd.concat([h[n] for h in halves], ignore_index=True) for n in ("odd", "even"))
        retest = summaries.retest_table(odd, even, good[first])
    else:
        retest = summaries.retest_table(fit.table, fit.table, np.zeros_like(good[first]))
    job.out.table(endings.BAYES_RETEST, by("model", {first: retest}))


def free_energies(fits: Mapping[str, BayesianFit]) -> pd.DataFrame:
    tables = {name: fit.table for name, fit in fits.items()}
    return pd.DataFrame({n: t["free_energy"].where(t["converged"]) for n, t in tables.items()})


def mean_series(
    bold: PreparedBold, inversion: Inversion, rows: np.ndarray, regions: Regions
) -> np.ndarray:
    """Return (region, volume), which is NaN for an empty region."""
    member = np.array(list(regions.values()), dtype=float)
    total = np.zeros((len(regions), len(inversion.design.weight)))
    for first in range(0, len(rows), UNITS_AT_ONCE):
        chunk = slice(first, first + UNITS_AT_ONCE)
        total += member[:, chunk] @ clean_data(bold, inversion, rows[chunk])
    counts = member.sum(axis=1, keepdims=True)
    return total / np.where(counts > 0, counts, np.nan)


def coverage(
    job: Job,
    fits: Mapping[str, BayesianFit],
    regions: Regions,
    good: Mapping[str, Mask],
    winner: Mapping[tuple[str, str], str],
) -> dict:
    """Map each area of each hemisphere under its most common model; with no areas, all units."""
    shown = [region for region in regions if region[1] != summaries.BOTH] or list(regions)
    radius_deg = next(iter(fits.values())).posterior.model.radius_deg
    axis_deg = np.linspace(-radius_deg, radius_deg, GRID_POINTS)
    posteriors = (fits[winner[r]].posterior[regions[r] & good[winner[r]]] for r in shown)
    return {
        "axis_deg": axis_deg,
        "coverage": np.array([posterior_density(p, axis_deg, job.config.seed) for p in posteriors]),
        "regions": pd.DataFrame(
            [(*r, winner[r]) for r in shown], columns=["area", "hemi", "model"]
        ),
    }


def by(name: str, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=[name]).reset_index(name).reset_index(drop=True)


if __name__ == "__main__":
    run(main)
