import numpy as np
import pandas as pd
import pytest
from scipy import stats

from prfmeg.erf.group import MEASURES, area_summary, difference_summary, order_tests


def latencies(values):
    """Return the stacked tables of `values` (subject, area), with NaN where not significant."""
    subject, area = np.indices(np.shape(values)).reshape(2, -1)
    table = pd.DataFrame({"subject": subject, "area": np.array(["V1", "V2", "hV4", "LO"])[area]})
    return table.assign(
        **dict.fromkeys(MEASURES, np.ravel(values)),
        significant=np.isfinite(values).ravel(),
        model_error_ms=0.0,
    )


def test_the_order_of_one_subject_has_kendalls_exact_p():
    values = [90, 110, 100, 140]
    row = order_tests(latencies([values]), 20_000, 0).iloc[0]
    exact = stats.kendalltau(range(4), values, alternative="greater")
    assert (row["tau"], row["p_within"]) == pytest.approx(exact, abs=0.01)


def test_a_shared_order_is_found_and_its_reverse_is_not():
    values = np.tile([90.0, 100, 120, 150], (6, 1))
    values[0, 1:], values[1, 2] = np.nan, np.nan
    rising, falling = (order_tests(latencies(v), 5000, 0).iloc[0] for v in (values, -values))
    assert (rising["n_subjects"], rising["tau"]) == (5, 1)
    assert rising["p_within"] < 0.001
    assert rising["p_between"] == pytest.approx(1 / 32, abs=0.01)
    assert falling["p_within"] == falling["p_between"] == 1


def test_no_significant_areas_give_no_test():
    row = order_tests(latencies(np.full((2, 4), np.nan)), 100, 0).iloc[0]
    assert row["n_subjects"] == 0 and np.isnan(row["p_within"])


def test_means_have_t_intervals_over_the_subjects_who_have_them():
    table = area_summary(latencies([[90, 100], [94, np.nan], [101, np.nan]])).set_index("area")
    interval = stats.ttest_1samp([90, 94, 101], 0).confidence_interval()
    assert table.loc["V1", ["latency_low_ms", "latency_high_ms"]].tolist() == pytest.approx(
        interval
    )
    assert table.loc["V2", ["n_significant", "latency_ms"]].tolist() == [1, 100]
    assert np.isnan(table.loc["V2", "latency_low_ms"])
    pairs = pd.DataFrame({"first_area": "V1", "second_area": "V2", "difference_ms": [90, 94, 101]})
    pairs["model_error_ms"] = 0
    assert difference_summary(pairs).iloc[0, -2:].tolist() == pytest.approx(interval)


def test_model_error_does_not_shrink_with_the_number_of_subjects():
    table = area_summary(latencies(np.full((30, 1), 105.0)).assign(model_error_ms=3.0))
    bounds = table.loc[0, ["latency_low_ms", "latency_high_ms"]].tolist()
    assert bounds == pytest.approx(stats.norm(105, 3).interval(0.95))
    pair = {"first_area": "V1", "second_area": "V2", "difference_ms": -2, "model_error_ms": 3}
    bounds = difference_summary(pd.DataFrame([pair] * 30)).iloc[0, -2:].tolist()
    assert bounds == pytest.approx(stats.norm(-2, 3).interval(0.95))
