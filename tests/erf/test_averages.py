import mne
import numpy as np
import pandas as pd
import pytest

from prfmeg import PrfmegError, fit_erf
from prfmeg.erf.fit import fit_averages
from prfmeg.erf.settings import ErfSettings
from prfmeg.forward.prediction import Prediction
from tests.erf.averaging import averages_of, covariance_of, prediction_of
from tests.erf.bundling import QUICK
from tests.erf.simulation import bump, head

STRENGTHS, LATENCIES, TWO = [4, 3, 2, 0, 0], [90, 120, 150, 0, 0], (1, 3)


@pytest.fixture
def evokeds():
    return averages_of(head(), STRENGTHS, LATENCIES, n_trials=np.arange(18) + 3)


def fitted(evokeds, shown=range(18), noise_cov=None, **settings):
    noise_cov = covariance_of(head()) if noise_cov is None else noise_cov
    return fit_erf(evokeds, prediction_of(head(), shown), noise_cov=noise_cov, **QUICK | settings)


def assert_recovered(fit):
    assert fit.table["significant"].tolist() == [True, True, True, False, False]
    assert fit.table["latency_ms"][:3].tolist() == pytest.approx(LATENCIES[:3], abs=6)
    assert fit.table["peak_weight"][:3].tolist() == pytest.approx(STRENGTHS[:3], rel=0.25)


@pytest.mark.parametrize("diagonal", [False, True])
def test_averages_give_the_latencies_and_say_what_they_cannot(evokeds, diagonal, tmp_path):
    covariance_of(head(), diagonal).save(tmp_path / "noise-cov.fif", verbose="error")
    before = evokeds[0].data.copy()
    fit = fitted(evokeds, noise_cov=tmp_path / "noise-cov.fif", lowpass_hz=40)
    assert_recovered(fit)
    assert fit.table.filter(regex="t[257][05]").isna().all(axis=None)
    assert "t50_ms" in fit.notes[0]
    np.testing.assert_array_equal(evokeds[0].data, before)


def test_weights_and_their_least_error_are_those_of_generalised_least_squares():
    truth, n_trials = head(), [5, 45]
    info, times_s = truth.info(125), np.arange(51) / 125
    patterns = truth.prediction[:, TWO]
    evokeds = [
        mne.EvokedArray(np.outer(patterns[:, i, 0], bump(times_s, 120)), info, nave=n_trials[i])
        for i in (0, 1)
    ]
    courses = fitted(evokeds, TWO, baseline_ms=None, smoothing_ms=0).time_courses
    precision = np.linalg.inv(covariance_of(truth).data)
    gram = np.einsum("s,isa,ij,jsb->ab", n_trials, patterns, precision, patterns)
    at_peak = courses[np.isclose(courses["time_ms"], 120)]
    assert at_peak["weight"].tolist() == pytest.approx([1, 0, 0, 0, 0], abs=1e-6)
    assert at_peak["weight_se"].tolist() == pytest.approx(np.sqrt(np.diag(np.linalg.inv(gram))))
    assert at_peak["cosine"].tolist() == pytest.approx(
        gram[0] / np.sqrt(gram[0, 0] * np.diag(gram))
    )


@pytest.mark.parametrize("diagonal", [False, True])
def test_errors_are_as_large_as_slow_noise_makes_them(diagonal):
    covariance = covariance_of(head(), diagonal)
    noise = (averages_of(head(), 0, shown=TWO, seed=seed) for seed in range(30))
    fits = [fitted(one, TWO, covariance) for one in noise]
    courses = pd.concat(fit.time_courses for fit in fits)
    assert (courses["weight"] / courses["weight_se"]).std() == pytest.approx(1, abs=0.2)
    assert sum(fit.table["p_noise"].min() <= 0.05 for fit in fits) <= 4


def test_a_swap_of_two_stimuli_shows():
    evokeds = averages_of(head(), [12, 0, 0, 0, 0], 100, shown=TWO)
    right, swapped = fitted(evokeds, TWO), fitted(evokeds[::-1], TWO)
    assert right.table["significant"].tolist() == [True, False, False, False, False]
    assert not swapped.table["significant"][0]
    explained = [fit.model["variance_explained"].max() for fit in (right, swapped)]
    assert 1 - explained[1] > 2 * (1 - explained[0])


def test_a_response_common_to_many_stimuli_is_no_areas():
    evokeds = averages_of(head(), 0)
    for one in evokeds:
        one.data += 20 * np.outer(head().prediction[..., 0].mean(axis=1), bump(one.times, 100))
    assert not fitted(evokeds).table["significant"].any()


def test_order_bads_and_projectors_apply_to_all_alike(evokeds):
    names, covariance = evokeds[0].ch_names.copy(), covariance_of(head())
    vector = np.linalg.svd(head().prediction[:16, :, 0])[0].T[:1]
    data = {"nrow": 1, "ncol": 16, "row_names": None, "col_names": names[:16], "data": vector}
    covariance["projs"], covariance["bads"] = [mne.Projection(data=data)], [names[20]]
    evokeds[3].info["bads"] = [names[30]]
    expected = fitted(evokeds, noise_cov=covariance)
    assert len(expected.averages.whitener) == 48 - 3
    assert_recovered(expected)

    evokeds[3].data[30], evokeds[5].data[20] = np.nan, 1
    evokeds[7].add_proj(covariance["projs"], verbose="error").apply_proj(verbose="error")
    evokeds[0].reorder_channels(names[::-1])
    covariance.pick_channels(names[5:] + names[:5], ordered=True, verbose="error")
    found = fitted(evokeds, noise_cov=covariance)
    pd.testing.assert_frame_equal(found.table, expected.table, rtol=1e-4)


def test_a_rounded_covariance_is_used_at_its_true_rank(evokeds):
    truth, covariance = head(), covariance_of(head())
    kept = truth.noise_mixing[:, :30] @ np.linalg.inv(truth.noise_mixing)[:30]
    covariance["data"] = (kept @ covariance.data @ kept.T).astype(np.float32)
    assert len(fitted(evokeds, noise_cov=covariance).averages.whitener) == 30


def test_blanks_are_left_out_equal_apertures_pooled_and_delays_undone(evokeds):
    named = prediction_of(head(), [*range(17), 0])
    named.values[:, 5] = 0
    evokeds[17] = averages_of(head(), STRENGTHS, LATENCIES, shown=[0], n_trials=20, seed=1)[0]
    late = [one.shift_time(0.024) for one in evokeds]
    fit = fit_averages(late, covariance_of(head()), named, ErfSettings(**QUICK), 0, delay_s=0.024)
    assert fit.trials["aperture"].tolist() == [*range(1, 6), *range(7, 18)]
    assert fit.trials["n_kept"][0] == 3 + 20
    assert_recovered(fit)


def test_one_average_is_fitted_but_not_tested(evokeds):
    table = fitted(evokeds[1], [1]).table
    assert (table["flag"] == "collinear").all()
    assert table["p_corrected"].isna().all()


def test_other_predictions_are_matched_by_name(evokeds):
    fit, named = fitted(evokeds), prediction_of(head())
    turned = Prediction(named.values[::-1, :, ::-1], named.channels[::-1], named.areas[::-1])
    np.testing.assert_allclose(fit.averages.latencies_ms(turned), fit.table["latency_ms"])
    swept = fit.sweep("step", [0], [turned])
    np.testing.assert_allclose(swept["variance_explained"], fit.model["variance_explained"])
    with pytest.raises(PrfmegError, match="lacks 1 fitted sensors, such as MEG0000"):
        fit.averages.latencies_ms(Prediction(named.values[1:], named.channels[1:], named.areas))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda e: e.pop(), "17 averages .* for 18 apertures"),
        (lambda e: e[1].crop(0), "Average 2 .* other times"),
        (lambda e: setattr(e[1], "nave", 0), "has nave 0"),
        (lambda e: setattr(e[1], "kind", "standard_error"), "not an average"),
        (lambda e: setattr(e[4], "data", 2 * e[1].data), "Averages 2 .* and 5 .* are copies"),
        (lambda e: e[1].data.fill(np.nan), "Average 2 .* holds NaN"),
    ],
)
def test_averages_that_cannot_be_fitted_are_explained(evokeds, spoil, message):
    spoil(evokeds)
    with pytest.raises(PrfmegError, match=message):
        fitted(evokeds)


def test_averages_at_two_head_positions_are_refused(evokeds):
    for one, height_m in zip(evokeds[:2], (0, 0.02), strict=True):
        one.info["chs"][0]["loc"][:3] = 0.1
        one.info["dev_head_t"] = mne.Transform("meg", "head", np.eye(4))
        one.info["dev_head_t"]["trans"][2, 3] = height_m
    with pytest.raises(PrfmegError, match="up to 20 mm"):
        fitted(evokeds[:2], TWO)


def test_a_missing_or_foreign_covariance_is_explained(evokeds, tmp_path):
    foreign = mne.Covariance(np.eye(2), ["a", "b"], [], [], 100)
    for covariance, message in (
        (None, "Averages need noise_cov"),
        (tmp_path / "no-cov.fif", "no-cov.fif is not a readable"),
        (foreign, "has none of the averages' sensors"),
    ):
        with pytest.raises(PrfmegError, match=message):
            fit_erf(evokeds, prediction_of(head()), noise_cov=covariance)
