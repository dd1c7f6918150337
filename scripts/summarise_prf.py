"""Summarise each model's pRFs by area, and compare the models."""

import logging

import numpy as np
import pandas as pd
from job import Job, run

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import read_sidecar, read_table
from prfmeg.prf.comparison import area_masks, best_models, compare_models, held_out_scores
from prfmeg.prf.summary import (
    coverage,
    is_tuning,
    responsive,
    summarise_areas,
    warn_if_noise_passes,
)

logger = logging.getLogger("prfmeg")


def main(job: Job) -> None:
    paths, min_r2 = job.inputs("tables"), job.config.prf.summary_min_r2
    tables = {path.name.split("_")[-2].removeprefix("desc-"): read_table(path) for path in paths}
    first, about = next(iter(tables.values())), read_sidecar(paths[0])
    # Imported pRFs come with no stimulus.
    radius_deg = about.get("StimulusRadius") or first["eccentricity"].quantile(0.99)
    masks = area_masks(first["area"], about.get("Areas") or first["area"].dropna().unique())
    summaries = {
        model: summarise_areas(table, masks, responsive(table, min_r2, radius_deg))
        for model, table in tables.items()
    }
    if len(tables) > 1 and "r2_cv" in first:
        compare(job, tables, masks, summaries)
    elif len(tables) > 1:
        logger.warning("The pRF models are not compared: that needs held-out runs.")
    areas = pd.concat(summaries, names=["model"]).reset_index("model")
    job.out.table(endings.PRF_AREAS, areas, StimulusRadius=radius_deg)
    good = responsive(first, min_r2, radius_deg)
    warn_if_noise_passes(first[good], min_r2)
    if is_tuning(first):
        return

    axis_deg = np.linspace(-radius_deg, radius_deg, 65)
    highest, mean = np.stack([coverage(first[good & mask], axis_deg) for mask in masks.values()], 1)
    maps = {"area": list(masks), "axis_deg": axis_deg, "highest": highest, "mean": mean}
    job.out.arrays(endings.PRF_COVERAGE, maps)


def compare(
    job: Job,
    tables: dict[str, pd.DataFrame],
    masks: dict[str, np.ndarray],
    summaries: dict[str, pd.DataFrame],
) -> None:
    settings, scores = job.config.prf, held_out_scores(tables)
    best = best_models(tables, settings.best_model_margin)
    places = next(iter(tables.values()))[["hemi", "vertex", "area"]]
    table = places.assign(model=best, r2_cv=scores.max(axis=1))
    job.out.table(endings.BEST_MODEL, table, Models=list(scores))
    job.out.table(endings.PRF_COMPARISON, compare_models(scores, masks, settings.summary_min_r2))
    predicted = (table["r2_cv"] >= settings.summary_min_r2).to_numpy()
    for model, summary in summaries.items():
        summary["best_share"] = [
            (best[mask & predicted] == model).mean() for mask in masks.values()
        ]


if __name__ == "__main__":
    run(main)
