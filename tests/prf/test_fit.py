import numpy as np
import pandas as pd
import pytest

from prfmeg import PrfmegError, Schedule, Stimulus, fit_prf
from prfmeg.prf.line import LineStimulus
from prfmeg.prf.models.base import SIGMA, Model, Parameter, X, Y
from prfmeg.prf.models.gaussian import Gaussian
from prfmeg.prf.significance import with_discoveries
from tests.prf import plain, recorded

TR = 1.5
BARS = plain.bars()


def simulate(model="gaussian", n=40, stimulus=BARS, seed=0):
    truth = plain.draw(model, n, np.random.default_rng(seed))
    return truth, plain.bold(plain.respond(model, truth, stimulus), TR)


def assert_recovers(table, truth, columns=("x", "y", "sigma", "gain"), atol=5e-3):
    np.testing.assert_allclose(table[list(columns)], truth[list(columns)], atol=atol)


@pytest.mark.parametrize("model", plain.MODELS)
def test_each_model_fits_at_least_as_well_as_the_truth(model):
    signal = simulate(model, 150)[1]
    data = plain.noisy(signal, 2, np.random.default_rng(1))
    fit = fit_prf(data, BARS, TR, model, drift_degree=0)
    assert np.mean(fit.table.r2 > plain.r2(data, signal) - 0.003) >= 0.98
    np.testing.assert_allclose(fit.table.r2, plain.r2(data, fit.predict(BARS)), atol=1e-8)


@pytest.mark.parametrize("scale", [1e-13, 1, 1e4])
def test_recovers_fields_in_any_units_under_drift(scale):
    truth, signal = simulate()
    data = scale * (signal + 500 + np.linspace(-9, 9, signal.shape[1]))
    table = fit_prf(data, BARS, TR).table
    assert_recovers(table.assign(gain=table.gain / scale), truth)
    np.testing.assert_allclose(table.polar_angle, np.degrees(np.arctan2(truth.y, truth.x)), 0, 0.1)
    np.testing.assert_allclose(table.peak / scale, signal.max(axis=1), rtol=1e-3)


def test_predicts_a_stimulus_of_another_size_and_resolution():
    truth, signal = simulate()
    other = plain.bars(64, 9, radius=5, directions=(30, 200), tr=TR)
    expected = plain.bold(plain.respond("gaussian", truth, other), TR)
    fit = fit_prf(signal + 100, BARS, TR)
    np.testing.assert_allclose(fit.predict(other), expected + 100, atol=0.02)
    np.testing.assert_allclose(fit.predict(other, baseline=False), expected, atol=0.02)


def test_predicts_a_list_of_stimuli_from_a_blank_screen_on():
    truth, signal = simulate()
    fit, step = fit_prf(signal, BARS, TR), Stimulus(np.ones((12, 40, 40)), 8)
    for stimulus, predicted in zip((BARS, step), fit.predict([BARS, step]), strict=True):
        expected = plain.bold(plain.respond("gaussian", truth, stimulus), TR)
        np.testing.assert_allclose(predicted, expected, atol=0.05)
    with pytest.raises(PrfmegError, match="got ndarray"):
        fit.predict(BARS.apertures)


def test_a_unit_that_is_flat_in_one_repeat_is_not_fitted_at_half_its_gain():
    truth, data = simulate(n=3)
    dropped = data.copy()
    dropped[0] = 0
    table = fit_prf([data, dropped], BARS, TR).table
    assert_recovers(table, truth)


def test_arguments_may_be_arrays_and_bounds_may_have_an_open_end():
    truth, signal = simulate()
    motion = np.random.default_rng(5).standard_normal(signal.shape[1])
    runs = [(1e5 * (signal + motion + 100)).astype(np.uint32)] * 2
    bounds = {"x": np.array([-9, 9]), "sigma": (0.1, None)}
    table = fit_prf(runs, BARS, np.array([TR, TR]), confounds=motion, bounds=bounds).table
    assert_recovers(table.assign(gain=table.gain / 1e5), truth)


def test_flat_and_nan_units_are_nan_and_leave_the_others_alone():
    truth, data = simulate(n=6)
    data[0], data[1], data[2, 7], data[3, 0] = 0, 1234.5, np.nan, np.inf
    fit = fit_prf([data, data], BARS, TR)
    assert fit.table[:4].isna().all(axis=None)
    assert np.isnan(fit.predict(BARS)[:4]).all()
    assert_recovers(fit.table[4:], truth[4:])


@pytest.mark.parametrize("model", plain.MODELS)
@pytest.mark.parametrize("n_units", [0, 2])
def test_nothing_to_fit_still_gives_the_columns(model, n_units):
    table = fit_prf([np.ones((n_units, len(BARS.apertures)))] * 2, BARS, TR, model).table
    assert len(table) == n_units
    assert table[["x", "r2", "r2_cv"]].isna().all(axis=None)


def test_results_depend_neither_on_threads_nor_on_where_units_are_cut():
    data = plain.noisy(simulate(n=2100)[1], 1, np.random.default_rng(2))
    whole = fit_prf(data, BARS, TR, threads=2).table
    parts = [fit_prf(part, BARS, TR, threads=1).table for part in (data[:2048], data[2048:])]
    joined = with_discoveries(pd.concat(parts, ignore_index=True))
    pd.testing.assert_frame_equal(whole, joined, check_exact=True)


def test_bounds_hold_and_are_flagged():
    truth, signal = simulate("css")
    table = fit_prf(signal, BARS, TR, "css", bounds={"x": (-20, 0)}, fixed={"exponent": 0.5}).table
    np.testing.assert_allclose(table.exponent, 0.5)
    assert (table.x <= 0).all()
    assert table.at_bound[(truth.x > 0.5) & (truth.x < 2)].mean() == 1
    assert table.at_bound[truth.x < -1].mean() == 0
    assert table.exponent_se.isna().all()


def test_a_model_of_ones_own_needs_no_derivatives():
    class Cone(Model):
        name = "cone"
        parameters = (X, Y, Parameter("reach", kind="width", log_offset=0))

        def response(self, overlap, p):
            def height(pixel_x, pixel_y, x, y, reach):
                return np.maximum(1 - np.hypot(pixel_x - x, pixel_y - y) / reach, 0)

            return overlap.field(height, p["x"], p["y"], p["reach"])

    cone = np.maximum(1 - np.hypot(BARS.x_deg - 2, BARS.y_deg[:, None] + 3) / 2.5, 0)
    signal = plain.bold((BARS.apertures * cone).sum(axis=(1, 2))[None], TR)
    fit = fit_prf(signal, BARS, TR, Cone())
    np.testing.assert_allclose(fit.table[["x", "y", "reach"]], [[2, -3, 2.5]], atol=0.01)
    assert fit.fields.scaled(2).table.reach[0] == pytest.approx(5, abs=0.02)


def test_a_changed_response_does_not_inherit_the_old_derivatives():
    class Root(Gaussian):
        def response(self, overlap, p):
            return np.sqrt(super().response(overlap, p))

    truth = simulate(n=8)[0].assign(exponent=0.5)
    signal = plain.bold(plain.respond("css", truth, BARS), TR)
    assert_recovers(fit_prf(signal, BARS, TR, Root).table, truth)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"name": None}, "needs a name"),
        ({"parameters": (X, SIGMA)}, "named x and y"),
        ({"parameters": (X, Y, SIGMA, Parameter("gain", starts=(1,)))}, "gain .* is taken"),
        ({"parameters": (X, Y, SIGMA, Parameter("half", (1, 2)))}, "half .* needs `starts`"),
        ({"response": lambda _, overlap, p: overlap.gaussian(**p).T}, r"\(unit, aperture\)"),
        ({"response": lambda _, overlap, p: overlap.gaussian(**p) + 1}, "responds to a blank"),
    ],
)
def test_mistakes_in_a_model_are_named(members, message):
    with pytest.raises(PrfmegError, match=message):
        fit_prf(DATA, BARS, TR, type("Own", (Gaussian,), members))


@pytest.mark.parametrize("model", ["gaussian", "elliptical"])
def test_textured_apertures_on_a_wide_screen(model):
    texture = np.random.default_rng(3).random(BARS.apertures.shape)
    stimulus = Stimulus(((BARS.apertures * 0.9 + 0.1) * texture)[:, 4:-4], 6.4)
    truth, signal = simulate(model, 8, stimulus)
    assert_recovers(fit_prf(signal, stimulus, TR, model).table, plain.as_ours(model, truth))


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_tuning_along_one_dimension(scale):
    shown = np.tile(np.r_[1:8, [20] * 4, 7:0:-1, [np.nan] * 4], 3).repeat(2)
    axis = np.log if scale == "log" else np.asarray
    preferred, sigma = np.array([[2.0], [3.3], [5.5]]), 0.5 if scale == "log" else 1.2
    response = np.nan_to_num(2 * np.exp(-((axis(shown) - axis(preferred)) ** 2) / (2 * sigma**2)))
    fit = fit_prf(plain.bold(response, TR), LineStimulus.of_sequence(shown, scale), TR)
    expected = np.c_[preferred, [sigma] * 3, [2] * 3]
    np.testing.assert_allclose(fit.table[["preferred", "sigma", "gain"]], expected, atol=0.01)
    with pytest.raises(PrfmegError, match="visual field"):
        fit.predict(BARS)
    with pytest.raises(PrfmegError, match="two dimensions"):
        fit_prf(response, LineStimulus.of_sequence(shown, scale), TR, "elliptical")


@pytest.mark.parametrize("correlation", [0, 0.5])
def test_standard_errors_cover_the_truth_in_white_and_smooth_noise(correlation):
    truth, signal = simulate(n=600)
    noise = np.random.default_rng(4).standard_normal(signal.shape)
    for volume in range(1, noise.shape[1]):
        noise[:, volume] += correlation * noise[:, volume - 1]
    table = fit_prf(signal + noise * signal.std(axis=1, keepdims=True) / 5, BARS, TR).table
    for name in ("x", "y", "sigma", "gain"):
        assert 0.88 < np.mean(abs(table[name] - truth[name]) < 1.96 * table[f"{name}_se"]) < 0.98


DATA = simulate(n=2)[1]
N = DATA.shape[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": DATA[:, :-1]}, "lengths must match"),
        ({"data": DATA.T}, r"\(unit, volume\)"),
        ({"stimulus": plain.bars(tr=1.0)}, "lengths must match"),
        ({"stimulus": Stimulus(BARS.apertures, 8, schedule=Schedule([0, 900], 1, 0))}, "until 900"),
        ({"stimulus": Stimulus(0 * BARS.apertures, 8)}, "blank throughout"),
        ({"stimulus": Stimulus(0 * BARS.apertures + 1, 8)}, "does not vary"),
        ({"stimulus": BARS.apertures}, "must be a prfmeg.Stimulus"),
        ({"data": [DATA, DATA], "stimulus": [BARS]}, "1 entries, but data has 2"),
        ({"data": [DATA, DATA[:1]]}, "same units"),
        ({"data": []}, "no run"),
        ({"data": [DATA[0], DATA[1, 1:]]}, "differ in length"),
        ({"stimulus": Stimulus(BARS.apertures[[3, -1] * (N // 2)], 8)}, "only one aperture"),
        ({"bounds": {"x": 3}}, "must be low, high"),
        ({"threads": 0}, "at least 1"),
        ({"tr": 0}, "tr must be"),
        ({"model": "gausian"}, "Did you mean 'gaussian'"),
        ({"hrf": "estimated"}, "Did you mean 'estimate'"),
        ({"hrf": [0, 0]}, "sum to more than 0"),
        ({"bounds": {"sigma": (0, 2)}}, "above 0"),
        ({"fixed": {"exponent": 1}}, "x, y, sigma"),
        ({"bounds": {"x": (90, 99), "sigma": (1, 2)}}, "reaches the stimulus"),
        ({"censored": np.ones(N, bool)}, "degrees of freedom"),
        ({"censored": [3, 4]}, "True or False"),
        ({"confounds": np.ones((N - 1, 2))}, "confounds must be"),
        ({"drift_degree": -1}, "whole number"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(PrfmegError, match=message):
        fit_prf(**{"data": DATA, "stimulus": BARS, "tr": TR, **arguments})


def test_real_v1_is_fitted_as_well_as_by_prfpy(reference_data):
    data, stimulus, hrf, theirs = recorded.v1(reference_data)
    ours, good = fit_prf(data, stimulus, recorded.V1_TR, hrf=hrf).table, theirs.r2 > 0.3
    assert np.mean(ours.r2[good] > theirs.r2[good] - 0.005) >= 0.98
    assert np.median(np.hypot(ours.x - theirs.x, ours.y - theirs.y)[good]) < 0.1
    assert ours.r2.isna().equals(theirs.stage == "flat")


def test_real_runs_with_two_stimuli_agree_between_halves(reference_data):
    data, stimuli = recorded.analyzeprf(reference_data)
    first, second = (
        fit_prf(data[k], stimuli[k], 2, cross_validation="none").table
        for k in (slice(2), slice(2, 4))
    )
    assert np.median(np.hypot(first.x - second.x, first.y - second.y)) < 0.6
    assert fit_prf(data, stimuli, 2).table.r2_cv.median() > 0.2
