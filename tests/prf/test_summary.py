from typing import get_args

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from prfmeg import PrfmegError, fit_prf
from prfmeg.derivatives.catalog import entry_for
from prfmeg.prf import comparison, settings, summary
from prfmeg.prf.hrf import HRF_NAMES
from prfmeg.prf.models.registry import MODELS
from prfmeg.prf.summary import summarise_areas
from tests.prf import plain
from tests.prf.test_fit import BARS, TR, simulate


def test_the_settings_and_the_catalog_know_every_model_and_column():
    assert get_args(settings.HrfName) == (*HRF_NAMES, *settings.ESTIMATED_HRFS)
    for model in MODELS:
        columns = fit_prf([simulate(n=1)[1]] * 2, BARS, TR, model).table.columns
        assert all(entry_for(f"_desc-{model}_prf.tsv").describe(name) for name in columns)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"bounds": {"x": (2, 1)}}, "low, high"),
        ({"bounds": {"x": (1, 2)}, "fixed": {"x": 1}}, "both"),
    ],
)
def test_contradictory_bounds_stop_the_config(values, message):
    with pytest.raises(ValueError, match=message):
        settings.PrfSettings(**values)


def test_held_out_runs_pick_the_generating_model():
    sources, rng = ["gaussian", "css", "dog"], np.random.default_rng(0)
    truths = {model: plain.draw(model, 40, rng) for model in sources}
    truths["css"]["exponent"] = 0.15
    signal = plain.bold(np.concatenate([plain.respond(m, truths[m], BARS) for m in sources]), TR)
    runs = [plain.noisy(signal, 5, rng) for _ in range(2)]
    tables = {model: fit_prf(runs, BARS, TR, model).table for model in reversed(sources)}
    best = comparison.best_models(tables).to_numpy().reshape(3, -1)
    assert all(np.mean(row == source) > 0.6 for row, source in zip(best, sources, strict=True))


def test_no_model_is_best_where_none_predicts_and_one_run_compares_nothing():
    tables = {
        "css": pd.DataFrame({"r2_cv": [0.505, 0.6, -0.1, np.nan]}),
        "gaussian": pd.DataFrame({"r2_cv": [0.5, 0.5, -0.05, np.nan]}),
    }
    assert comparison.best_models(tables).fillna("").tolist() == ["gaussian", "css", "", ""]
    with pytest.raises(PrfmegError, match="held-out"):
        comparison.best_models({"css": pd.DataFrame({"r2": [0.5]})})


def test_tests_between_models():
    rng = np.random.default_rng(1)
    shared = rng.uniform(0.2, 0.8, (200, 1))
    scores = pd.DataFrame(shared + rng.normal([0, 0.01], 0.01, (200, 2)), columns=["a", "b"])
    masks = comparison.area_masks(pd.Series(["V1"] * 198 + ["V2"] * 2), ["V1", "V2"])
    table = comparison.compare_models(scores, masks, 0.1).set_index("area")
    assert table.index.tolist() == ["V1", "all"]
    # For two models, Tukey's test of mean ranks is the rank-sum test.
    assert table.p_tukey["all"] == pytest.approx(stats.ranksums(scores.a, scores.b).pvalue)
    assert table.p_paired["all"] < 1e-6 < 0.1 < table.p_kruskal["all"]
    assert table.median_difference["all"] == pytest.approx(0.01, abs=0.003)


def test_the_slopes_interval_holds_when_neighbours_share_their_noise():
    rng, covered = np.random.default_rng(2), []
    for _ in range(300):
        eccentricity = rng.uniform(0, 8, 60)
        size = 0.3 + 0.2 * eccentricity + rng.normal(0, 0.2, 60)
        patches = {"eccentricity": eccentricity, "size": size}
        units = pd.DataFrame(patches).assign(polar_angle=rng.uniform(-180, 180, 60))
        line = summary.size_against_eccentricity(pd.concat([units] * 10))
        covered.append(line["size_slope_low"] < 0.2 < line["size_slope_high"])
    assert 0.91 < np.mean(covered) < 0.99


def test_one_wild_size_turns_the_line_but_not_the_robust_slope():
    table = pd.DataFrame({"eccentricity": np.arange(9.0), "polar_angle": 0.0})
    table["size"] = np.r_[30, 1 + table.eccentricity[1:] / 4]
    everywhere = np.ones(9, bool)
    area = summary.summarise_areas(table, {"VO": everywhere}, everywhere).iloc[0]
    assert area.size_slope < 0
    assert area.size_slope_robust == pytest.approx(0.25)


def test_areas_are_described_by_their_responsive_units():
    table = pd.DataFrame({"eccentricity": np.arange(12.0), "polar_angle": 0.0, "r2": 0.5})
    table = table.assign(sigma=1 + table.eccentricity / 4, exponent=np.linspace(0.2, 0.6, 12))
    table = table.assign(peak=[-1] * 2 + [1] * 10)
    table.loc[8, ["r2", "sigma"]] = 0.05, 99
    masks = comparison.area_masks(pd.Series(["V1"] * 10 + ["V2"] * 2), ["V1", "V2"])
    areas = summary.summarise_areas(table, masks, summary.responsive(table, 0.1, 8))
    v1, v2 = areas.iloc[0], areas.iloc[1]
    assert (v1.n_responsive, v1.negative_share, v2.n_responsive) == (8, 0.25, 0)
    assert (v1.size_intercept, v1.size_slope, v1.p_exponent) == pytest.approx((1, 0.25, 2**-8))
    assert np.isnan([v2.r2, v1.size_slope_low]).all()

    subjects = pd.concat([areas.assign(model="css", r2=r2) for r2 in (0.2, 0.4, 0.6)])
    row = summary.over_subjects(subjects).query("area == 'V1' and measure == 'r2'").iloc[0]
    expected = stats.ttest_1samp([0.2, 0.4, 0.6], 0).confidence_interval()
    assert (row.low, row.high) == pytest.approx(expected)


def test_coverage_has_its_rows_from_the_bottom_up():
    units = pd.DataFrame({"x": [2.0, -3.0], "y": [-1.0, 4.0], "sigma": 0.1})
    highest, mean = summary.coverage(units, np.arange(-4.0, 5))
    assert np.argwhere(highest > 0.99).tolist() == [[3, 6], [8, 1]]
    assert mean[3, 6] == pytest.approx(0.5)


@pytest.mark.parametrize(("signal", "warns"), [(1, False), (0, True)])
def test_a_threshold_that_lets_noise_in_gets_a_warning(caplog, signal, warns):
    clean, rng = simulate(n=200)[1], np.random.default_rng(0)
    runs = [plain.noisy(clean, 2, rng) - (1 - signal) * clean for _ in range(2)]
    table = fit_prf(runs, BARS, TR, false_discovery_rate=1).table
    summary.warn_if_noise_passes(table[summary.responsive(table, 0.02, 10)], 0.02)
    assert ("summaries include noise" in caplog.text) == warns


def test_exponents_on_their_floor_still_count_in_the_median():
    exponent = np.r_[[0.01] * 20, np.linspace(0.1, 0.5, 21), [2.0] * 10]
    table = pd.DataFrame({"exponent": exponent, "x_flag": 2.0 * (exponent == 2)})
    table = table.assign(
        at_bound=(exponent == 0.01) | (exponent == 2), preferred=1.0, size=exponent
    )
    everywhere = np.ones(len(table), bool)
    (row,) = summarise_areas(table, {"V1": everywhere}, everywhere).itertuples()
    assert (row.exponent, row.size, row.n_at_bound) == pytest.approx((0.1, 0.3, 30))
