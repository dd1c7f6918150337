"""The plots of `Microprobes`."""

from typing import Any

import pandas as pd

from prfmeg.microprobing.fit import Microprobes
from prfmeg.microprobing.summary import area_table
from prfmeg.report import prf_figures
from prfmeg.report.plots.dispatch import Plots, chosen_unit
from prfmeg.report.sections import microprobe_figures as draw

_OF_UNITS = ["n_clusters", "r2", "single_x", "single_y", "single_sigma"]


def plots(fit: Microprobes) -> Plots:
    units = fit.table.reset_index(drop=True).assign(area=None)
    clusters = fit.clusters.assign(area=None)
    lacking = [name for name in _OF_UNITS if name not in clusters]
    clusters = clusters.join(units[lacking], on="unit")
    good = units[units["n_clusters"] > 0]

    def probes(unit: int | None = None) -> Any:
        row = chosen_unit(units, unit)
        maps, own = fit.maps(row), clusters[clusters["unit"] == row]
        stored = vars(maps) | {"correlation": maps.correlation[0]}
        return draw.probe_map(stored, own, f"Unit {row}")

    def gaussian() -> Any:
        return draw.against_one_gaussian(good, clusters, fit.maps(slice(0)).reach_deg)

    def symmetry() -> Any:
        areas = area_table(units, clusters, [])
        return draw.symmetry_and_shape(areas, good, clusters, fit.maps(slice(0)).reach_deg)

    found: Plots = {"centres": lambda: prf_figures.centres(clusters)}
    return (
        {"probes": probes, **found, "gaussian": gaussian, "symmetry": symmetry}
        if len(good)
        else found
    )


def summary(fit: Microprobes) -> tuple[str, pd.DataFrame]:
    by_count = fit.table.groupby("n_clusters")["r2"].agg(["size", "median"]).reset_index()
    sentence = f"{len(fit.clusters):,} clusters in {len(fit.table):,} units."
    return sentence, by_count.set_axis(["n_clusters", "units", "median r2"], axis=1)
