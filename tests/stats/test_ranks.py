import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from prfmeg.stats.ranks import holm, kruskal_tukey, signed_rank_p


def test_holm_equals_statsmodels_and_skips_what_was_not_tested():
    p = [0.04, 0.001, 0.03, 0.7]
    np.testing.assert_allclose(holm([np.nan, *p]), [np.nan, *multipletests(p, method="holm")[1]])


def test_tukeys_test_of_two_samples_is_the_rank_sum_test():
    a, b = np.random.default_rng(0).normal([[0], [0.7]], size=(2, 20))
    (row,) = kruskal_tukey({"a": [*a, np.nan], "b": b, "few": [1, 2]}).itertuples()
    np.testing.assert_allclose([row.p_kruskal, row.p_tukey], stats.ranksums(a, b).pvalue, rtol=1e-6)


def test_signed_ranks():
    assert signed_rank_p([1, 2, 3, 4, 5, 6, np.nan]) == pytest.approx(2 / 2**6)
    assert signed_rank_p(np.zeros(9)) == 1
    assert np.isnan(signed_rank_p([1, 2]))
