import numpy as np
import pytest

from prfmeg.validity.regression import ErrorAwareFit

SHAPE, N_MEMBERS = (12, 10, 2), 80


def problem(rng, size):
    """Errors fall off over patterns, and share one shape that resembles the design."""
    design = rng.normal(size=(np.prod(SHAPE), 2))
    errors = rng.normal(size=(N_MEMBERS + 1, *SHAPE)) * 8 * 0.5 ** np.arange(12)[:, None, None]
    shape = design[:, 0] + np.sin(np.arange(len(design)))
    errors += rng.normal(size=(len(errors), 1, 1, 1)) * shape.reshape(SHAPE)
    data = design @ [3, -1] + size * errors[0].ravel() + rng.normal(0, 0.5, len(design))
    fit = ErrorAwareFit(errors[1:], np.zeros((N_MEMBERS, 0)), design, data)
    return design, data, errors[1:].reshape(N_MEMBERS, -1), fit(design, data, np.zeros(2))


@pytest.mark.parametrize("size", [1, 2])
def test_it_beats_least_squares_and_its_errors_are_honest(size):
    rng, rows = np.random.default_rng(0), []
    for _ in range(60):
        design, data, _, found = problem(rng, size)
        plain = np.linalg.lstsq(design, data)[0]
        rows.append([found.values[0] - 3, plain[0] - 3, found.covariance()[0, 0], found.misfit])
    error, plain_error, variance, misfit = np.transpose(rows)
    assert np.std(error) < np.std(plain_error) / 2
    assert 0.6 < np.std(error / np.sqrt(variance)) < 1.25
    assert np.median(misfit) == pytest.approx(size, rel=0.25)


def test_each_member_is_judged_by_a_filter_that_passes_the_design():
    design, data, errors, found = problem(np.random.default_rng(1), 1)
    shared, of_members, lever = found.filters()
    np.testing.assert_allclose(shared @ data, found.values)
    for k in (0, 17):
        without = shared - np.outer(lever[:, k], of_members[k])
        np.testing.assert_allclose(without @ design, np.eye(2), atol=1e-6)
        np.testing.assert_allclose(without @ errors[k], found.model_errors[:, k], atol=1e-6)
    assert np.std(found.model_errors) > np.std(shared @ errors.T)
