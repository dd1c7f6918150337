import numpy as np
import pandas as pd
import pytest
from scipy import stats

from prfmeg import Stimulus, fit_prf
from prfmeg.errors import PrfmegError
from prfmeg.prf.overview import summarise_models
from prfmeg.prf.significance import with_discoveries
from tests.prf import plain
from tests.prf.noises import NOISES, high_passed

BARS, TR = plain.bars(), 1.5
N_VOLUMES = len(BARS.apertures)


def signal(truth, stimulus=BARS):
    clean = plain.bold(plain.respond("gaussian", truth, stimulus), TR)
    return clean / clean.std(axis=1, keepdims=True)


@pytest.mark.parametrize("kind", ["white", "correlation 0.8", "white on a random walk"])
def test_noise_in_a_single_run_passes_no_more_often_than_p_says(kind):
    table = fit_prf(NOISES[kind]((2000, N_VOLUMES), np.random.default_rng(2)), BARS, TR).table
    assert 0.01 < (table.p <= 0.05).mean() < 0.065
    assert table.responsive.sum() <= 1
    assert (table.r2 > 0.1).sum() > 10


def test_high_passed_noise_passes_no_more_often_and_other_units_keep_their_p():
    rng = np.random.default_rng(6)
    noise = [NOISES["correlation 0.4"]((2000, N_VOLUMES), rng) for _ in range(2)]
    runs = [np.vstack([high_passed(run, 6), run[:50]]) + 1000 for run in noise]
    p = fit_prf(runs, BARS, TR, cross_validation="none").table.p
    assert 0.01 < (p[:2000] <= 0.05).mean() < 0.065
    alone = fit_prf([run[:50] for run in noise], BARS, TR, cross_validation="none").table.p
    np.testing.assert_allclose(p[2000:], alone, rtol=1e-3)


def test_responses_are_told_from_noise_that_passes_a_threshold_of_r2():
    rng = np.random.default_rng(3)
    data = NOISES["correlation 0.8"]((1500, N_VOLUMES), rng)
    data[:300] = rng.normal(signal(plain.draw("gaussian", 300, rng)))
    data[-1] = 0
    table = fit_prf(data, BARS, TR).table
    assert (table.r2[300:] > 0.1).sum() > 300
    assert table.responsive[:300].mean() > 0.95
    assert table.responsive[300:].sum() < 0.05 * table.responsive.sum()
    assert table[["p", "q", "responsive", "in_stimulus"]].iloc[-1].isna().all()


@pytest.mark.parametrize(("model", "passing"), [("gaussian", 0), ("signed", 1)])
def test_a_decrease_counts_only_for_a_model_that_can_fit_it(model, passing):
    rng = np.random.default_rng(4)
    data = rng.normal(-signal(plain.draw("gaussian", 40, rng)), 0.5)
    assert fit_prf(data, BARS, TR, model).table.responsive.mean() == pytest.approx(passing, abs=0.1)


def test_q_is_benjamini_and_hochbergs_over_the_fitted_rows():
    p = np.random.default_rng(0).random(50) ** 4
    table = with_discoveries(pd.DataFrame({"p": np.r_[np.nan, p], "q": 0.0}), 0.1)
    expected = stats.false_discovery_control(p)
    np.testing.assert_allclose(table.q, np.r_[np.nan, expected])
    np.testing.assert_array_equal(table.responsive, np.r_[np.nan, expected <= 0.1])
    with pytest.raises(PrfmegError, match="false_discovery_rate must be above 0"):
        with_discoveries(table, 5)


def test_summaries_leave_out_and_count_bounds_and_centres_beyond_a_wide_screen():
    wide = Stimulus(BARS.apertures[:, 10:30], 4.0)
    x, y = [*np.linspace(-6, 6, 6), 0, 1, 2], [1] * 6 + [5, 0, 0]
    truth = pd.DataFrame({"x": x, "y": y, "sigma": [1.0] * 6 + [1.5, 3, 1], "gain": 1.0})
    data = np.random.default_rng(5).normal(signal(truth, wide) * np.c_[[1] * 8 + [0]], 0.02)
    table = fit_prf(data, wide, TR, bounds={"sigma": (0.3, 2)}).table
    table = table.assign(hemi="L", vertex=range(9), area="V1")
    area = summarise_models({"gaussian": table}, 0, 0.02, radius_deg=8).areas.iloc[0]
    assert (area.n_responsive, area.n_at_bound, area.n_outside) == (7, 1, 1)
    assert (area.size_intercept, area.size_slope) == pytest.approx((1, 0), abs=0.03)
