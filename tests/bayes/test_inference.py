import numpy as np
import pandas as pd
import pytest
from scipy import stats

from prfmeg import PrfmegError, Stimulus
from prfmeg.bayes import regions
from prfmeg.bayes.comparison import select_model, selection_table
from prfmeg.bayes.group import over_subjects
from prfmeg.bayes.inversion import Inversion
from prfmeg.bayes.laplace import invert
from prfmeg.bayes.models import MODEL_NAMES
from prfmeg.bayes.noise import Noise
from prfmeg.bayes.predictive import impulse_responses, posterior_density, prior_density
from prfmeg.bayes.profile import SCORES, profile_quantiles
from prfmeg.bayes.reduction import Normal, average_parameters
from prfmeg.bayes.responsive import NineSquares, lit_squares
from prfmeg.bayes.settings import InversionSettings
from prfmeg.derivatives.bayes import posterior_arrays, read_posterior
from prfmeg.derivatives.formats import write_arrays
from prfmeg.prf.run import Run
from tests.bayes.simulation import TR, balloon, bars, bold, noisy, population, population_of


def inversion_for(data, models=("gaussian",), stimulus=None, **options):
    runs = [Run(data, stimulus or bars(), TR)]
    return Inversion(runs, models, 7, 0.027, InversionSettings(**options))


def fitted(data, models=("gaussian",), **options):
    inversion = inversion_for(data, models, **options)
    return inversion.fit(inversion.design.data())


def known_noise(n_volumes):
    """White, with a precision of 1."""
    return Noise((0.0, 1e-12), False, n_volumes, np.ones(n_volumes - 1, bool), 0.0)


@pytest.fixture(scope="module")
def ellipses():
    rng = np.random.default_rng(0)
    truth = population_of("rotated", 6, rng).assign(surround_width=3.0, surround_share=0.5)
    return truth, fitted(noisy(bold(truth, bars()), 20, rng), ["dog_rotated"])["dog_rotated"]


def test_a_linear_model_gets_its_exact_posterior_and_evidence():
    rng = np.random.default_rng(1)
    design, data = rng.standard_normal((3, 30)), 2 * rng.standard_normal((2, 30))

    def linearise(point):
        slopes = np.broadcast_to(design, (len(point), 3, 30))
        return np.concatenate([(point @ design)[:, None], slopes], axis=1)

    found = invert(linearise, data, np.zeros((2, 3)), known_noise(30), 50)
    covariance = np.linalg.inv(design @ design.T + np.eye(3))
    evidence = stats.multivariate_normal(cov=design.T @ design + np.eye(30)).logpdf(data)
    np.testing.assert_allclose(found.mean, data @ design.T @ covariance, atol=0.01)
    np.testing.assert_allclose(found.covariance[0], covariance, atol=1e-6)
    np.testing.assert_allclose(found.free_energy, evidence, atol=2e-3)


def test_the_profile_follows_a_skewed_posterior():
    def linearise(point):
        return np.repeat(np.exp(2 * point[:, None]) * [[1], [2]], 4, axis=2)

    data, noise = np.full((1, 4), 0.6), known_noise(4)
    mode = invert(linearise, data, np.zeros((1, 1)), noise, 50)
    grid = np.linspace(-6, 2, 8001)
    mass = np.cumsum(np.exp(-2 * (0.6 - np.exp(2 * grid)) ** 2 - grid**2 / 2))
    exact = np.interp(stats.norm.cdf([-2, 0, 2]), mass / mass[-1], grid)
    found = profile_quantiles(linearise, data, mode, noise, 0)[0]
    np.testing.assert_allclose(np.interp([-2, 0, 2], SCORES, found), exact, atol=0.1)
    gaussian_low = mode.mean[0, 0] - 2 * np.sqrt(mode.covariance[0, 0, 0])
    assert gaussian_low > exact[0] + 0.5


def test_correlated_noise_is_whitened_across_gaps():
    times, rho = np.r_[0:5, 1000, 2000:2004], 0.6
    noise = Noise((0, 1), True, 10, np.diff(times) == 1, 0.0)
    series = np.random.default_rng(2).standard_normal((1, 3, 10))
    covariance = rho ** np.abs(times - times[:, None]) / (1 - rho**2)
    products = np.tensordot([1, -2 * rho, rho**2], noise.products(series)[0], axes=1)
    np.testing.assert_allclose(products, series[0] @ np.linalg.solve(covariance, series[0].T))


@pytest.mark.parametrize("model", ["gaussian", "dog", "rotated"])
def test_selection_finds_the_generating_model(model):
    rng = np.random.default_rng(3)
    fits = fitted(noisy(bold(population_of(model, 40, rng), bars()), 2.5, rng), MODEL_NAMES)
    table = selection_table({name: fit.table["free_energy"] for name, fit in fits.items()})
    assert table.set_index("model")["protected_exceedance_probability"][model] > 0.95


def test_selection_leaves_out_missing_units():
    table = selection_table({"a": [0, np.nan, 0], "b": [-50, 0, -50]})
    assert table["expected_probability"].tolist() == pytest.approx([0.75, 0.25])
    assert table["exceedance_probability"][0] == pytest.approx(0.875, abs=1e-4)
    assert selection_table({"a": [np.nan]})["expected_probability"].isna().all()
    with pytest.raises(PrfmegError, match="finite"):
        select_model([[0, np.nan]])


def test_averaging_weights_by_precision():
    mean, covariance = average_parameters(
        Normal(np.array([[0.0], [4.0]]), np.array([[[1.0]], [[3.0]]]))
    )
    assert (mean[0], covariance[0, 0]) == pytest.approx((1, 0.75))


def test_the_nine_squares_find_responses_and_keep_their_error_rate():
    rng, stimulus = np.random.default_rng(4), bars()
    signal = noisy(bold(population(100, rng, sigma=(0.1, 0.3)), stimulus), 1.5, rng, 0.3)
    noise = noisy(np.tile(np.arange(144.0) % 2 * 1e-9, (4000, 1)), 1e-9, rng, 0.3)
    inversion = inversion_for(np.vstack([signal, noise]))
    data = inversion.design.data()
    squares = NineSquares(inversion.design, inversion.noise, data)
    p = squares.test(data)[1]
    assert (squares.n_regressors, squares.correlation) == pytest.approx((9, 0.3), abs=0.02)
    assert (p[:100] < 1e-4).mean() > 0.95
    assert (p[100:] < 0.05).mean() == pytest.approx(0.05, abs=0.015)


def test_a_fixation_mark_lights_no_square():
    apertures = bars().apertures.copy()
    apertures[:, 20, 20] = 1
    design = inversion_for(np.eye(144), stimulus=Stimulus(apertures, 10.5)).design
    assert np.flatnonzero(lit_squares(design)[0]).tolist() == [0, 1, 2]


def test_the_posterior_density_has_the_true_shape(ellipses):
    truth, fit = ellipses
    axis, unit = np.linspace(-25, 25, 101), truth.iloc[0]
    points = np.stack(np.meshgrid(axis, axis), axis=-1)

    def normal(widening):
        sd = unit[["sigma_x", "sigma_y"]].to_numpy() + widening
        covariance = np.outer(sd, sd) * [[1, unit["rho"]], [unit["rho"], 1]]
        return stats.multivariate_normal(unit[["x", "y"]], covariance).pdf(points)

    expected = normal(0) - 0.5 * normal(3)
    found = posterior_density(fit.posterior[[0]], axis)
    np.testing.assert_allclose(found, expected, atol=0.15 * expected.max())


def test_the_prior_density_is_a_broad_bump_of_volume_one():
    model, axis = inversion_for(np.eye(144)).generative["gaussian"].model, np.arange(-40, 41.0)
    density = prior_density(model, axis)
    assert density.sum() == pytest.approx(1, abs=0.02)
    # Positions have an SD of R / 2, and widths are uniform up to R.
    variance = model.radius_deg**2 * (1 / 4 + 1 / 3)
    assert density.sum(axis=0) @ axis**2 == pytest.approx(variance, rel=0.1)


def test_a_field_narrower_than_the_grid_keeps_its_volume_and_place():
    pinned = {"x": (0.4, 0), "y": (-0.8, 0), "width": (-5.0, 0)}
    model = inversion_for(np.eye(144), latent_priors=pinned).generative["gaussian"].model
    axis = np.arange(-10, 11.0)
    density = prior_density(model, axis)
    assert density.sum() == pytest.approx(1, abs=0.03)
    centre = density.sum(axis=0) @ axis, density.sum(axis=1) @ axis
    assert centre == pytest.approx(np.array([0.2, -0.4]) * model.radius_deg, abs=0.15)


def test_impulse_responses_are_those_of_the_equations(ellipses):
    _, fit = ellipses
    posterior = fit.posterior[[0]]
    posterior.mean[:] = posterior.model.prior_mean
    lag_s = np.arange(0.01, 60, 0.02)
    step_response = 0.02 * np.cumsum(impulse_responses(posterior, lag_s)[0])
    expected = balloon(np.full((1, 30), 1e-5), 2.0, 0.64, full=False)[0]
    np.testing.assert_allclose(step_response[49::100], expected / expected[-1], atol=3e-3)


def test_a_posterior_survives_its_file(ellipses, tmp_path):
    posterior = ellipses[1].posterior
    write_arrays(tmp_path / "posterior.h5", posterior_arrays(posterior))
    read, normal = (
        read_posterior(tmp_path / "posterior.h5"),
        np.ones((1, len(posterior.model.free()))),
    )
    pairs = (each.fields(each.sample(normal)[:, 0]) for each in (posterior, read))
    for ours, theirs in zip(*pairs, strict=True):
        pd.testing.assert_frame_equal(ours.table, theirs.table)


def test_retest_tells_noise_from_a_change():
    rng, stimulus = np.random.default_rng(5), bars()
    truth, everyone = population(100, rng), np.ones(100, bool)
    odd, even, moved = (
        fitted(noisy(bold(each, stimulus), 2, rng))["gaussian"].table
        for each in (truth, truth, truth.assign(x=truth["x"] + 1))
    )
    same, changed = (
        regions.retest_table(odd, other, everyone).set_index("parameter") for other in (even, moved)
    )
    assert same["correlation"]["x"] > 0.99
    assert same["share_agreeing"][["x", "y", "sigma"]].between(0.88, 1).all()
    assert changed["share_agreeing"]["x"] < 0.3 < 0.85 < changed["share_agreeing"]["y"]


def test_subjects_are_the_random_effect_of_the_group():
    units = pd.DataFrame({"area": ["V1", "V1", "V2"], "hemi": ["L", "R", "L"]})
    masks = regions.regions_of(units, ["V1", "V2", "V3"])
    evidence = pd.DataFrame({"b": [0, 0, -99.0], "a": [-9, -9, 0.0]})
    one = regions.model_table(evidence, masks).assign(data="vertices")
    group = over_subjects(pd.concat(one.assign(subject=s) for s in "123"))
    expected = group.set_index(["area", "hemi", "model"])["expected_probability"]
    assert expected["V1", "both", "b"] == pytest.approx(0.8, abs=1e-3)
    assert expected["all", "both", "a"] == pytest.approx(0.8, abs=1e-3)
    assert set(masks) == {("all", "both"), ("V1", "both"), ("V1", "L"), ("V1", "R")} | {
        ("V2", "both"),
        ("V2", "L"),
    }
