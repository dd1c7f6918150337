import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import mixedlm, ols
from statsmodels.stats.anova import anova_lm

from prfmeg.ephys.settings import ComparisonSettings
from prfmeg.ephys.shared_noise import slope_within
from prfmeg.ephys.size_lines import interaction_test, mixed_line, shared_noise_line
from prfmeg.ephys.slopes import bold_by_area, compare_slopes
from tests.ephys.cortex_sheet import electrodes as electrodes_on_sheet
from tests.ephys.cortex_sheet import vertices
from tests.ephys.simulation import sizes

SETTINGS = ComparisonSettings()


def compared(electrodes, bold):
    areas = bold_by_area(bold, list(electrodes.area.unique()), SETTINGS)
    return compare_slopes(electrodes, SETTINGS, {"gaussian": areas}).set_index("signal")


@pytest.mark.parametrize("shared", ["mua", "gamma"])
def test_bold_shares_one_signals_slope_and_not_the_others(shared):
    rng, slopes = np.random.default_rng(0), {"mua": 0.12, "gamma": 0.3}
    electrodes = pd.concat(sizes(rng, 60, slope, signal=name) for name, slope in slopes.items())
    table = compared(electrodes, sizes(rng, 500, slopes[shared]))
    for name, slope in slopes.items():
        assert (table.verdict[name] == "differs") == (name != shared)
        assert table.difference_low[name] < slope - slopes[shared] < table.difference_high[name]


def test_only_the_same_area_and_eccentricities_count(caplog):
    rng = np.random.default_rng(1)
    bold = sizes(rng, 900, 0.2, furthest_deg=15, area="hV4")
    bold["size"] *= np.where(bold.eccentricity > 6, 3, 1)
    bold = pd.concat([bold, sizes(rng, 500, 1, area="V2"), sizes(rng, 99, 1, area="hV4", r2_cv=0)])
    both = [sizes(rng, 60, 0.2, area=area, signal=area) for area in ("V4", "MT")]
    table = compared(pd.concat(both), bold)
    assert table.bold_slope["V4"] == pytest.approx(0.2, abs=0.02)
    assert table.verdict["V4"] == "no difference found"
    assert pd.isna(table.verdict["MT"]) and "have no area MT" in caplog.text


def test_the_papers_test_is_the_interaction_of_an_anova():
    rng = np.random.default_rng(2)
    mua, bold = sizes(rng, 40, 0.2, signal="mua"), sizes(rng, 90, 0.25, signal="bold")
    both = pd.concat([mua, bold], ignore_index=True)
    expected = anova_lm(ols("size ~ signal * eccentricity", both).fit()).iloc[2]
    np.testing.assert_allclose(interaction_test(mua, bold), expected[["F", "PR(>F)"]])


def test_subjects_that_differ_widen_the_interval():
    rng = np.random.default_rng(3)
    table = sizes(rng, 600, 0.25, subjects=6, slope_sd=0.08, signal="mua")
    line = mixed_line(table, 4)
    own = [
        np.polyfit(part.eccentricity, part["size"], 1)[0] for _, part in table.groupby("subject")
    ]
    assert (line.random_effect, line.df) == ("subject", 5)
    assert line.slope == pytest.approx(np.mean(own), abs=0.003)
    assert line.error == pytest.approx(np.std(own, ddof=1) / np.sqrt(6), rel=0.15)
    assert mixed_line(table, 7) is None


def test_arrays_stand_in_for_too_few_subjects():
    rng = np.random.default_rng(4)
    table = sizes(rng, 200, 0.2).assign(array=np.arange(200) % 5)
    table["size"] += rng.normal(0, 0.3, 5)[table["array"]]
    line = mixed_line(table, 4)
    expected = mixedlm("size ~ eccentricity", table, groups="array").fit()
    assert line.random_effect == "array"
    assert line.slope == pytest.approx(expected.params["eccentricity"], rel=1e-3)
    assert line.error == pytest.approx(expected.bse["eccentricity"], rel=0.01)


def on_sheet(seed, slope, *arrays):
    rng = np.random.default_rng(seed)
    return compared(electrodes_on_sheet(rng, slope, 3, *arrays), vertices(rng, 0.15, 3)).loc["mua"]


@pytest.mark.parametrize("arrays", [(1, 0, 20), (3, 0.1, 4)])
def test_shared_noise_misleads_the_papers_test_and_not_the_verdict(arrays):
    rows = pd.DataFrame(on_sheet(seed, 0.15, *arrays) for seed in range(40))
    assert (rows.p_ols < 0.05).mean() > 0.2
    assert (rows.verdict == "no difference found").mean() >= 0.92


def test_a_steeper_slope_is_found_despite_shared_noise():
    assert np.mean([on_sheet(seed, 0.3, 1, 0, 20).verdict == "differs" for seed in range(30)]) > 0.5


def test_an_offset_between_two_arrays_is_no_slope():
    rng = np.random.default_rng(5)
    table = sizes(rng, 200, 0.15, signal="mua")
    table["array"] = table.eccentricity > 3.5
    table["size"] += 0.5 * table["array"]
    row = compared(table, sizes(rng, 500, 0.15)).loc["mua"]
    assert row.p_robust < 1e-6 and row.verdict == "no difference found"


def test_independent_noise_costs_little_and_copies_do_not_shrink_the_error():
    table = sizes(np.random.default_rng(6), 400, 0.2)
    expected = ols("size ~ eccentricity", table).fit(cov_type="HC3")
    for copies in (1, 16):
        slope, error, _ = slope_within(pd.concat([table] * copies), np.zeros(400 * copies, int))
        assert slope == pytest.approx(expected.params["eccentricity"])
        assert 0.85 < error / expected.bse["eccentricity"] < 1.6


def test_noise_that_is_shared_along_eccentricity_needs_no_centres():
    rng, missed = np.random.default_rng(9), []
    for _ in range(60):
        table = sizes(rng, 300, 0.2).drop(columns=["x", "y"]).sort_values("eccentricity")
        table["size"] += np.repeat(rng.normal(0, 0.2, 15), 20)
        low, high = shared_noise_line(table, 4).interval
        missed.append(not low < 0.2 < high)
    assert np.mean(missed) <= 0.1


def test_a_narrow_range_gives_no_slope_even_with_a_stray_electrode():
    rng = np.random.default_rng(7)
    foveal = sizes(rng, 60, 0.2, signal="mua").assign(eccentricity=np.linspace(0.04, 0.37, 60))
    foveal.loc[0, "eccentricity"] = 5
    row = compared(foveal, sizes(rng, 500, 0.2)).loc["mua"]
    assert row[["slope", "p_ols", "verdict"]].isna().all() and "min_span_deg" in row.note
    assert compare_slopes(foveal, ComparisonSettings(min_span_deg=0)).slope.notna().all()


def test_a_narrow_common_range_gives_a_slope_and_no_verdict():
    rng = np.random.default_rng(8)
    row = compared(sizes(rng, 200, 0.2, signal="mua"), sizes(rng, 500, 0.2, furthest_deg=1.8))
    assert row.slope.mua == pytest.approx(0.2, abs=0.03)
    assert row.verdict.isna().all() and row.note.mua.startswith("Not compared")
