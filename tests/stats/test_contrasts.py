"""The order of levels, the table of contrasts, and the names of each level's files."""

import numpy as np
import pytest

from prfmeg.derivatives import endings
from prfmeg.derivatives.catalog import entry_for
from prfmeg.derivatives.levels import level_labels, of_level
from prfmeg.stats.contrasts import COLUMNS, contrast_table, ordered_levels


def test_levels_have_one_order_however_they_come():
    assert ordered_levels(["s10", "S2", None, "n/a", np.nan, " s10"]) == ["S2", "s10"]
    assert ordered_levels([10.0, 0.5, "0.25", 2, "-1", "b"]) == [
        "-1",
        "0.25",
        "0.5",
        "2",
        "10",
        "b",
    ]


def test_intervals_and_the_correction_follow_their_formulas():
    rows = [
        {"difference": 3.0, "se": 1.0},
        {"difference": 2.776445, "se": 1.0, "df": 4},
        {"note": "too few trials"},
        {"difference": 1.0, "low": 0.5, "high": 4.0, "p": 0.02},
    ]
    table = contrast_table(rows)
    assert tuple(table) == COLUMNS == tuple(contrast_table([]))
    assert table["low"].tolist() == pytest.approx([1.04, 0, np.nan, 0.5], abs=1e-3, nan_ok=True)
    expected = [3 * 0.0027, 0.05, np.nan, 0.04]
    assert table["p_corrected"].tolist() == pytest.approx(expected, abs=1e-4, nan_ok=True)


def test_each_level_has_files_of_its_own_that_the_catalog_describes():
    labels = level_labels(["attend left", "0.5", "05", "é"])
    assert list(labels.values()) == ["attendleft", "05+2", "05+3", "+4"]
    ending = of_level(endings.ERF_LATENCY, "05+2")
    assert ending == "_desc-erf_cond-05+2_latency.tsv"
    assert entry_for(ending) == entry_for(endings.ERF_LATENCY)
