import numpy as np
import pytest
from fracridge import fracridge

from prfmeg.erf.ridge import fit_ridge, ridge_weights
from prfmeg.errors import PrfmegError

FRACTIONS = np.arange(1, 11) / 10


@pytest.fixture
def problem():
    rng = np.random.default_rng(0)
    design = rng.normal(size=(200, 6)) @ (np.eye(6) + 0.5) * np.logspace(0, 1, 6)
    signal = design @ rng.normal(size=(6, 30)) * np.logspace(-3, -1, 30)
    return design, signal + rng.normal(size=(3, 200, 30))


def test_the_path_is_that_of_fracridge_called_at_each_time(problem):
    design, (data, *_) = problem
    for target in data.T:
        theirs, _ = fracridge(design, target, FRACTIONS, jit=False)
        ours = ridge_weights(design.T @ design, np.tile(target @ design, (10, 1)), FRACTIONS)
        error = np.linalg.norm(ours - theirs.T, axis=1) / np.linalg.norm(theirs[:, -1])
        assert error.max() < 0.01
        # fracridge interpolates its penalty. At the fractions that it really reached, all agrees.
        reached = np.linalg.norm(theirs, axis=0) / np.linalg.norm(theirs[:, -1])
        same = ridge_weights(design.T @ design, np.tile(target @ design, (10, 1)), reached)
        assert same == pytest.approx(theirs.T, abs=1e-6 * np.abs(theirs).max())
        assert np.linalg.norm(ours, axis=1) / np.linalg.norm(ours[-1]) == pytest.approx(FRACTIONS)


def test_the_fraction_is_chosen_by_three_folds_and_refitted_to_all(problem):
    design, sets = problem
    fit = fit_ridge(design.T @ design, np.swapaxes(sets, 1, 2) @ design, FRACTIONS)
    errors = 0
    for fold in range(3):
        weights, _ = fracridge(design, np.delete(sets, fold, 0).mean(0), FRACTIONS, jit=False)
        errors += np.sum((sets[fold][:, None] - np.tensordot(design, weights, 1)) ** 2, axis=0)
    best = np.argmin(errors, axis=0)
    assert len(set(best)) > 3
    assert np.mean(fit.fraction == FRACTIONS[best]) > 0.9
    path, _ = fracridge(design, sets.mean(0), FRACTIONS, jit=False)
    chosen = path[:, np.searchsorted(FRACTIONS, fit.fraction), range(30)].T
    assert np.linalg.norm(fit.weights - chosen) < 0.01 * np.linalg.norm(chosen)


@pytest.mark.parametrize("scale", [1e-13, 1e13])
def test_units_do_not_matter(problem, scale):
    design, (data, *_) = problem
    gram, cross = design.T @ design, data.T @ design
    scaled = ridge_weights(gram * scale**2, cross * scale, 0.5)
    assert scaled * scale == pytest.approx(ridge_weights(gram, cross, 0.5), rel=1e-6)


@pytest.mark.parametrize(("solver", "tolerance"), [("newton", 1e-6), ("fracridge", 0.01)])
def test_twins_share_a_weight_and_a_target_of_zeros_gets_zeros(solver, tolerance):
    weights = ridge_weights(np.ones((2, 2)), np.array([[4.0, 4.0], [0, 0]]), 0.5, solver)
    assert weights == pytest.approx(np.array([[1, 1], [0, 0]]), rel=tolerance)
    assert not ridge_weights(np.zeros((2, 2)), np.zeros(2), 0.5, solver).any()


@pytest.mark.parametrize(
    ("of_design", "of_data"), [(1, 1), (1e-13, 1e-13), (1e-5, 1e-13), (1e9, 1)]
)
def test_both_solvers_agree_in_any_units(problem, of_design, of_data):
    design, sets = problem[0] * of_design, problem[1] * of_data
    gram, cross = design.T @ design, np.swapaxes(sets, 1, 2) @ design
    ours, theirs = (fit_ridge(gram, cross, FRACTIONS, name) for name in ("newton", "fracridge"))
    assert np.mean(ours.fraction == theirs.fraction) > 0.9
    exact = ridge_weights(gram, cross.mean(axis=0), theirs.fraction)
    error = np.linalg.norm(theirs.weights - exact, axis=1) / np.linalg.norm(exact, axis=1)
    assert 1e-5 < error.max() < 0.02  # Interpolation is close, and never exact.


def test_one_area_and_one_target_keep_their_shape():
    assert ridge_weights(np.array([[4.0]]), np.array([8.0]), 0.5, "fracridge") == pytest.approx(
        [1], rel=0.01
    )


def test_an_unknown_solver_is_refused():
    with pytest.raises(PrfmegError, match="fracridge"):
        ridge_weights(np.eye(2), np.ones(2), 0.5, "fracrige")
