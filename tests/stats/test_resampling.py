import numpy as np

from prfmeg.stats.resampling import bootstrap_counts, bootstrap_means, max_statistic_p, null_p


def test_bootstrap_means_spread_by_the_standard_error():
    values = np.random.default_rng(0).normal(size=(30, 2))
    values[:10, 1] = np.nan
    means = bootstrap_means(values, bootstrap_counts(30, 5000, seed=0))
    np.testing.assert_allclose(means.std(0), np.nanstd(values, 0) / np.sqrt([30, 20]), rtol=0.05)


def test_the_maximum_steps_down_and_p_never_falls_with_the_statistic():
    null = np.array([[9, 0, 0, 0], [0, 0, 0, 0], [4, 9, 0, 0], [0, 0, 2, 0]], dtype=float)
    np.testing.assert_allclose(
        max_statistic_p(np.array([5, np.nan, 2, 1]), null), [2 / 5, np.nan, 2 / 5, 2 / 5]
    )


def test_the_data_count_as_one_draw_and_ties_count_against_them():
    assert null_p(2, np.array([0, 1, 2 - 1e-14])) == 2 / 4
    assert np.isnan(null_p(np.nan, np.zeros(3)))
