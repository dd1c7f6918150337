import numpy as np
import pandas as pd
import pytest
from scipy import stats

from prfmeg.microprobing.groups import COLUMNS, MEASURES, compare_groups


def areas_of(values, groups):
    """`values` is (subject, area)."""
    subject, area = np.indices(values.shape).reshape(2, -1)
    columns = {"subject": subject.astype(str), "area": area, "group": np.array(groups)[subject]}
    return pd.DataFrame(columns | dict.fromkeys(MEASURES, values.ravel()))


def test_p_is_that_of_every_exchange_and_subjects_with_no_group_stay_out():
    values = np.random.default_rng(0).standard_normal((9, 3))
    values[:4, 0] += 3
    tests = compare_groups(areas_of(values, ["a"] * 4 + ["b"] * 4 + [None]), 0)[:3]
    first, second = values[:4], values[4:8]
    exact = stats.permutation_test(
        (first, second), lambda a, b: stats.ttest_ind(a, b).statistic, n_resamples=np.inf
    )
    np.testing.assert_allclose(tests.t, exact.statistic)
    np.testing.assert_allclose(tests.p, exact.pvalue)
    np.testing.assert_allclose(tests.difference, first.mean(axis=0) - second.mean(axis=0))
    assert (tests.p_corrected >= tests.p).all()


def test_large_groups_are_sampled_and_missing_areas_are_skipped():
    values = np.random.default_rng(1).standard_normal((40, 3))
    values[:5, 1] = values[:20, 2] = np.nan
    tests = compare_groups(areas_of(values, ["a"] * 20 + ["b"] * 20), 0)[:3]
    assert tests.n.tolist() == [20, 15, 0]
    expected = stats.ttest_ind(values[:20, :2], values[20:, :2], nan_policy="omit").pvalue
    assert tests.p[:2].tolist() == pytest.approx(expected, abs=0.03)
    assert np.isnan(tests.p[2])


def test_an_area_that_few_subjects_have_hides_no_difference_in_another():
    groups, rng = ["a"] * 6 + ["b"] * 6, np.random.default_rng(2)
    values = rng.standard_normal((12, 2))
    values[:6, 0] += 20
    values[np.setdiff1d(range(12), [0, 1, 6]), 1] = np.nan
    tests = compare_groups(areas_of(values, groups), 0)[:2]
    assert tests.p_corrected[0] < 0.05
    assert tests.p_corrected[1] >= tests.p[1] > 0.05


@pytest.mark.parametrize("groups", [["a", "a"], [None, None]])
def test_fewer_than_two_groups_give_no_rows(groups):
    tests = compare_groups(areas_of(np.ones((2, 2)), groups), 0)
    assert tests.empty
    assert tuple(tests) == COLUMNS
