import numpy as np
import pandas as pd
import pytest

from prfmeg import PrfmegError, Schedule, Stimulus, fit_bayesian_prf, fit_prf
from tests.bayes.simulation import (
    SEVEN_TESLA,
    TR,
    bars,
    bold,
    coverage,
    noisy,
    population,
    population_of,
)
from tests.prf.recorded import V1_TR, v1

SHAPE = ["x", "y", "sigma"]


def fit(data, stimulus, **options):
    return fit_bayesian_prf(data, stimulus, TR, **SEVEN_TESLA, **options).table


@pytest.fixture(scope="module")
def few():
    rng, stimulus = np.random.default_rng(0), bars()
    truth = population(12, rng, sigma=(0.1, 0.3))
    data = noisy(bold(truth, stimulus), 3, rng)
    return data, stimulus, truth, fit(data, stimulus)


@pytest.mark.parametrize(
    ("source", "radius_deg", "n_pixels", "sigma", "correlation"),
    [
        ("linearised", 10.5, 41, (0.05, 0.4), 0.0),
        ("full", 40.0, 30, (0.3, 0.7), 0.0),
        ("canonical", 2.0, 64, (0.02, 0.06), 0.0),
        ("canonical", 10.5, 41, (0.05, 0.4), 0.4),
    ],
)
def test_intervals_cover_the_truth(source, radius_deg, n_pixels, sigma, correlation):
    rng, stimulus = np.random.default_rng(1), bars(radius_deg, n_pixels)
    truth = population(300, rng, radius_deg, sigma)
    table = fit(noisy(bold(truth, stimulus, source), 1.25, rng, correlation), stimulus)
    assert coverage(table, truth) == pytest.approx([0.945] * 3, abs=0.045)
    assert table["noise_correlation"].mean() == pytest.approx(correlation, abs=0.04)


def test_the_left_meridian_is_like_any_place():
    rng, stimulus = np.random.default_rng(2), bars()
    truth = population(200, rng).assign(x=-rng.uniform(2, 8, 200), y=0.0, polar_angle=180.0)
    table = fit(noisy(bold(truth, stimulus), 1.25, rng), stimulus)
    truth["polar_angle"] *= np.sign(table["polar_angle"])
    assert (coverage(table, truth, [*SHAPE, "polar_angle"]) > 0.9).all()
    assert (table["polar_angle_high"] - table["polar_angle_low"]).median() < 20


def test_the_units_of_the_data_change_only_the_gain(few):
    data, stimulus, _, table = few
    for factor in (1e-9, 1e4):
        other = fit(factor * (data + 50), stimulus)
        np.testing.assert_allclose(other[SHAPE], table[SHAPE], atol=1e-3)
        np.testing.assert_allclose(other["gain"], factor * table["gain"], rtol=1e-3)
        np.testing.assert_allclose(other["log_bf_response"], table["log_bf_response"], atol=0.01)


def test_gain_and_noise_are_in_the_units_of_the_ordinary_fit():
    rng, stimulus = np.random.default_rng(3), bars()
    signal = bold(population(40, rng, sigma=(0.2, 0.3)), stimulus, "canonical")
    data = signal + 0.2 * rng.standard_normal(signal.shape)
    table = fit(data, stimulus)
    assert (table["gain"] / fit_prf(data, stimulus, TR).table["gain"]).median() == pytest.approx(
        1, abs=0.25
    )
    assert table["noise_sd"].median() == pytest.approx(0.2, rel=0.07)


def test_no_unit_depends_on_the_others(few):
    data, stimulus, _, table = few
    junk = np.stack([np.full(144, np.nan), np.zeros(144), np.full(144, 7.0), 1e6 * np.eye(144)[9]])
    among = fit(np.vstack([np.tile(junk[:3], (50, 1)), junk, data[::-1]]), stimulus, threads=2)
    pd.testing.assert_frame_equal(among[:-13:-1].reset_index(drop=True), table, rtol=1e-4)
    assert among[:153].drop(columns="converged").isna().all(axis=None)
    assert not among["converged"][:153].any()


def test_a_unit_that_does_not_converge_is_flagged(few, caplog):
    data, stimulus, _, table = few
    hurried = fit(data, stimulus, max_iterations=1)
    assert table["converged"].all()
    assert not hurried["converged"].any()
    assert hurried[SHAPE].notna().all(axis=None)
    assert "12 units did not converge" in caplog.text


def test_noise_is_not_taken_for_a_response(few):
    _, stimulus, _, table = few
    noise = fit(np.random.default_rng(4).standard_normal((100, 144)), stimulus)
    assert (noise["probability_response"] < 0.95).all()
    assert (table[["probability_response", "probability_prf"]] > 0.999).all(axis=None)
    assert noise["position_entropy"].min() > table["position_entropy"].max()


def test_runs_that_differ_are_fitted_together(few):
    data, stimulus, truth, table = few
    rng, backwards = np.random.default_rng(5), Stimulus(bars(n_pixels=50).apertures[::-1], 10.5)
    second = noisy(bold(truth, backwards), 3, rng) + np.linspace(10, 20, 144)
    censored = np.arange(144) % 20 == 3
    second[:, censored] = 1e3
    both = fit([data, second], [stimulus, backwards], censored=[None, censored])
    width = [(each["x_high"] - each["x_low"]).mean() for each in (both, table)]
    assert width[0] / width[1] == pytest.approx(0.5**0.5, abs=0.1)
    assert coverage(both, truth).mean() > 0.85


def test_timing_is_that_of_the_schedule(few):
    data, stimulus, _, table = few
    halves = Schedule(np.arange(288) + 0.37, 1.0, np.repeat(np.arange(144), 2))
    later = fit(data, Stimulus(stimulus.apertures, 10.5, schedule=halves), start_time_s=1.37)
    np.testing.assert_allclose(later[[*SHAPE, "transit_s"]], table[[*SHAPE, "transit_s"]], 0, 5e-3)


@pytest.mark.parametrize("options", [{"haemodynamics": "full"}, {"priors": "paper"}])
def test_options_recover_noise_free_prfs(few, options):
    _, stimulus, truth, _ = few
    data = bold(truth, stimulus, options.get("haemodynamics", "linearised"))
    table = fit(data, stimulus, **options)
    np.testing.assert_allclose(table[SHAPE], truth[SHAPE], atol=0.02)
    np.testing.assert_allclose(table["decay_per_s"], truth["kappa"], rtol=0.02)


@pytest.mark.parametrize(
    ("model", "theirs", "ours"),
    [
        ("dog", ["sigma", "surround_width", "surround_share"], None),
        ("rotated", ["sigma_x", "sigma_y", "rho"], ["sigma_x", "sigma_y", "correlation"]),
    ],
)
def test_richer_models_recover_their_shapes(model, theirs, ours):
    stimulus, truth = bars(), population_of(model, 10, np.random.default_rng(6))
    table = fit(bold(truth, stimulus), stimulus, model=model)
    np.testing.assert_allclose(table[ours or theirs], truth[theirs], rtol=0.05)


def test_the_papers_priors_warn_of_other_units(few, caplog):
    data, stimulus, *_ = few
    fit(data[:2], stimulus, priors="paper")
    assert "percent" not in caplog.text
    fit(data[:2] * 100, stimulus, priors="paper")
    assert "percent signal change" in caplog.text


def test_a_latent_can_be_fixed(few):
    data, stimulus, *_ = few
    table = fit(data, stimulus, latent_priors={"transit": (np.log(1.5), 0)})
    np.testing.assert_allclose(table[["transit_s_low", "transit_s_high"]], 3)


def test_nothing_to_fit_gives_an_empty_or_missing_table(few):
    _, stimulus, _, table = few
    for n_units in (0, 2):
        empty = fit(np.zeros((n_units, 144)), stimulus)
        assert (len(empty), list(empty)) == (n_units, list(table))
        assert empty["x"].isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "gausian"}, "Did you mean 'gaussian'"),
        ({"echo_time": 27}, "in seconds"),
        ({"field_strength": 7000}, "in tesla"),
        ({"haemodynamics": "exact"}, "'linearised' or 'full'"),
        ({"tolbox": True}, "Did you mean 'toolbox'"),
        ({"latent_priors": {"angle": (0, 1)}}, "With these priors"),
        ({"smallest_width_deg": 11}, "must be below"),
    ],
)
def test_bad_arguments_are_named(few, options, message):
    with pytest.raises(PrfmegError, match=message):
        fit_bayesian_prf(*few[:2], TR, **options)


def test_real_positions_agree_with_the_ordinary_fit(reference_data):
    data, stimulus, hrf, _ = v1(reference_data)
    data = data[::4]
    ordinary = fit_prf(data, stimulus, V1_TR, hrf=hrf).table
    good = ordinary[ordinary["r2"] > 0.5]
    table = fit_bayesian_prf(data[good.index], stimulus, V1_TR).table.set_index(good.index)
    assert np.hypot(table["x"] - good["x"], table["y"] - good["y"]).median() < 0.15
    assert table["converged"].mean() > 0.99
