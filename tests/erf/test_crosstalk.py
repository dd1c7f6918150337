import numpy as np
import pytest

from prfmeg.erf.crosstalk import crosstalk_table

GRAM = np.array([[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]])


def matrix(column, gram, fraction):
    return crosstalk_table(gram, list("abc"), fraction)[column].to_numpy().reshape(3, 3)


def test_least_squares_has_no_crosstalk_and_the_strongest_ridge_has_the_correlation():
    assert matrix("crosstalk", GRAM, 1) == pytest.approx(np.eye(3))
    assert matrix("crosstalk", GRAM, 1e-4) == pytest.approx(GRAM, abs=1e-3)


def test_an_omitted_area_goes_to_its_correlate_whatever_their_sizes():
    gram = GRAM * np.outer([1, 10, 3], [1, 10, 3])
    assert matrix("correlation", gram, 1) == pytest.approx(GRAM)
    expected = np.where(np.eye(3), np.nan, GRAM)
    assert matrix("crosstalk_if_omitted", gram, 1) == pytest.approx(expected, nan_ok=True)
