"""Summaries of areas, and the choice of the vertices whose maps are stored."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.microprobing.symmetry import SYMMETRY_COLUMNS
from prfmeg.prf.comparison import area_masks

_MEDIANS_OF_VERTICES = ["r2", "r2_probes", "single_r2", "r2_cv", "single_r2_cv", "retest"]
_MEDIANS_OF_CLUSTERS = ["sigma", "sigma_major", "sigma_minor", "elongation", "skewness", "kurtosis"]


def area_table(
    vertices: pd.DataFrame, clusters: pd.DataFrame, areas: Sequence[str]
) -> pd.DataFrame:
    """Describe the vertices with a cluster in each area, and in all. Both tables hold `area`.

    Symmetry is a mean, since misrouting may reach less than half of an area.
    """
    of_clusters, rows = area_masks(clusters["area"], areas), []
    for area, mask in area_masks(vertices["area"], areas).items():
        good = vertices[mask & (vertices["n_clusters"] > 0)]
        rows.append(
            {
                "area": area,
                "n_vertices": mask.sum(),
                "n_responsive": len(good),
                "mean_clusters": good["n_clusters"].mean(),
                "several_share": (good["n_clusters"] > 1).mean(),
                "bilateral_share": good["bilateral"].mean(),
                **_medians(good.reindex(columns=_MEDIANS_OF_VERTICES)),
                **good[list(SYMMETRY_COLUMNS)].mean(),
                **_medians(clusters.loc[of_clusters[area], _MEDIANS_OF_CLUSTERS]),
            }
        )
    return pd.DataFrame(rows)


def _medians(table: pd.DataFrame) -> dict[str, float]:
    return {str(name): column.dropna().median() for name, column in table.items()}


def best_of_each_count(vertices: pd.DataFrame, n_most: int | None) -> NDArray[np.intp]:
    """Return the rows of the best fitted vertices, from each number of clusters in turn."""
    good = vertices.reset_index(drop=True).query("n_clusters > 0")
    rank = good.groupby("n_clusters")["r2"].rank(method="first", ascending=False)
    return np.sort(rank.sort_values(kind="stable").index[:n_most].to_numpy(np.intp))
