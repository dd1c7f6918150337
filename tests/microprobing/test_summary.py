import numpy as np
import pandas as pd

from prfmeg.microprobing.summary import area_table, best_of_each_count
from prfmeg.microprobing.symmetry import SYMMETRY_COLUMNS

VERTICES = pd.DataFrame(
    {
        "area": ["V1", "V1", "V1", "V1", "V2", ""],
        "n_clusters": [1, 1, 2, 0, np.nan, 1],
        "bilateral": [0, 0, 1, np.nan, np.nan, 0],
        "r2": [0.5, 0.9, 0.3, np.nan, np.nan, 0.8],
        **{name: [0, 0, 0.9, 1, np.nan, 0.1] for name in SYMMETRY_COLUMNS},
    }
)


def test_areas_describe_only_the_vertices_with_a_cluster():
    shape = ["sigma", "sigma_major", "sigma_minor", "elongation", "skewness", "kurtosis"]
    clusters = pd.DataFrame({"area": ["V1"] * 4 + [""], **{n: [1, 2, 3, 4, 9] for n in shape}})
    table = area_table(VERTICES, clusters, ["V1", "V2"]).set_index("area")
    columns = ["n_vertices", "n_responsive", "bilateral_share", "symmetry_90", "r2", "sigma"]
    expected = [[4, 3, 1 / 3, 0.3, 0.5, 2.5], [1, 0, *[np.nan] * 4], [6, 4, 0.25, 0.25, 0.65, 3]]
    np.testing.assert_allclose(table.loc[["V1", "V2", "all"], columns], expected)


def test_stored_maps_take_the_best_of_each_count_first():
    chosen = [best_of_each_count(VERTICES, n).tolist() for n in (0, 2, 3, None)]
    assert chosen == [[], [1, 2], [1, 2, 5], [0, 1, 2, 5]]
