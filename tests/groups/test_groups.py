"""The tests over subjects, against SciPy's."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from prfmeg import PrfmegError, compare_groups, group_contrasts
from prfmeg.groups.between import assign_groups, compare_values
from prfmeg.groups.values import stage_values

GROUPS = {f"sub-{k}": "patient" if k >= 4 else "control" for k in range(8)}


def subjects(**columns):
    return pd.DataFrame({"subject": map(str, range(8)), "area": "V1", **columns})


def contrasts(differences, measure="latency_ms", first="01"):
    row = {"area": ["V1"], "measure": measure, "first": first, "second": "02"}
    return {str(k): pd.DataFrame(row | {"difference": d}) for k, d in enumerate(differences)}


def test_equal_groups_get_welchs_test_and_holms_correction():
    a, b = np.random.default_rng(0).normal([[0] * 4 + [9] * 4, [0] * 8], [1] * 4 + [2] * 4)
    table = compare_groups(subjects(a=a, b=b), GROUPS, ["a", "b"])
    expected = stats.ttest_ind(a[4:], a[:4], equal_var=False)
    row = table.iloc[0]
    assert (row["first"], row["second"], row["verdict"]) == ("control", "patient", "report")
    assert [row["low"], row["high"]] == pytest.approx(list(expected.confidence_interval()))
    assert row["p_corrected"] == pytest.approx(2 * expected.pvalue)


def test_a_small_group_that_happens_to_agree_gains_no_degrees_of_freedom():
    values = [0, 1, 2, 0, 1, 2, 3.5, 3.5001]
    table = compare_groups(subjects(a=values), {str(k): k > 5 for k in range(8)}, "a")
    assert stats.ttest_ind(values[6:], values[:6], equal_var=False).pvalue < 0.002
    assert table["p"].item() > 0.02


def test_verdicts_say_who_counts():
    values = [1, 2, 3, 50, 5, 6, 7, 90]
    verdicts = ["report"] * 3 + ["none"] + ["report"] * 3 + ["caution"]
    row = compare_groups(subjects(a=values, verdict=verdicts), GROUPS, "a").iloc[0]
    assert (row["difference"], row["note"]) == (4, "Left out by their verdict: sub-3, sub-7.")
    verdicts[4:6] = "caution", "caution"
    row = compare_groups(subjects(a=values, verdict=verdicts), GROUPS, "a").iloc[0]
    assert (row["n_first"], row["n_second"], row["verdict"]) == (3, 4, "caution")


def test_phases_are_compared_round_the_circle():
    phases = np.angle(np.exp(1j * np.array([3.0, 3.1, 3.2, 3.3, 3.4, 3.5, 3.6, 3.7])))
    row = compare_groups(subjects(phase_rad=phases), GROUPS, "phase_rad").iloc[0]
    assert row["difference"] == pytest.approx(0.4)
    assert row["mean_second"] == pytest.approx(3.55 - 2 * np.pi)
    assert row["p"] == pytest.approx(stats.ttest_ind([0, 1, 2, 3], [4, 5, 6, 7]).pvalue)


def test_a_group_of_one_has_no_test_and_stops_no_other(caplog):
    groups = GROUPS | {"sub-7": "single", "sub-0": None}
    table = compare_groups(subjects(a=np.arange(8.0)), groups, "a")
    assert table["p"].notna().tolist() == [True, False, False]
    assert table["difference"].tolist() == [3, 5, 2]
    assert "needs 2 subjects in the group 'single'" in table["note"][1]
    assert "'single' has only sub-7" in caplog.text and "No group is given for sub-0" in caplog.text
    assert compare_groups(subjects(a=1.0), dict.fromkeys(GROUPS, "one"), "a").empty


def test_a_subject_cannot_count_twice():
    with pytest.raises(PrfmegError, match="sub-0 has several rows"):
        compare_groups(pd.concat([subjects(a=1.0)] * 2), GROUPS, "a")
    with pytest.raises(PrfmegError, match="latency"):
        compare_groups(subjects(a=1.0), GROUPS, "latency")


def test_contrasts_get_a_one_sample_test_without_who_lacks_a_level(caplog):
    tables = contrasts([10, 14, 12, 99, np.nan])
    tables["5"] = tables["0"][:0]
    areas = {k: pd.DataFrame({"area": ["V1"], "verdict": "report"}) for k in tables}
    areas["3"]["verdict"] = "none"
    row = group_contrasts(tables, areas).iloc[0]
    assert (row["first"], row["difference"], row["n_first"]) == ("01", 12, 3)
    assert row["p"] == pytest.approx(stats.ttest_1samp([10, 14, 12], 0).pvalue)
    assert row["note"] == "No value: sub-4, sub-5. Left out by their verdict: sub-3."
    assert "goes without sub-4, sub-5" in caplog.text
    assert group_contrasts({"5": tables["5"]}).empty


@pytest.mark.parametrize("turn_rad", [0.05, 1.5, np.pi - 0.05, 0.05 - np.pi])
def test_the_mean_turn_of_phase_is_found_all_round_the_circle(turn_rad):
    scatter = np.array([-0.2, -0.1, 0.1, 0.2])
    turns = np.angle(np.exp(1j * (turn_rad + scatter)))
    row = group_contrasts(contrasts(turns, "phase_rad")).iloc[0]
    assert row["difference"] == pytest.approx(turn_rad)
    assert row["p"] == pytest.approx(stats.ttest_1samp(turn_rad + scatter, 0).pvalue)


def test_turns_that_are_scattered_round_the_circle_are_no_effect():
    row = group_contrasts(contrasts([-3, -2, -0.9, 0.9, 2, 3], "phase_rad")).iloc[0]
    assert (row["difference"], row["p"]) == pytest.approx((0, 1))


def test_halving_and_doubling_cancel():
    row = group_contrasts(contrasts([100, -50], "size_percent")).iloc[0]
    assert (row["difference"], row["p"]) == pytest.approx((0, 1))


@pytest.mark.parametrize(
    ("stage", "columns", "measure", "n_counted"),
    [
        ("prf", {"model": "css"}, "exponent", 4),
        ("areas", {"own_surface": [False] + [True] * 7}, "surface_mm2", 3),
        ("ssvef", {"verdict": "report"}, "amplitude", 4),
        ("erf", {"verdict": ["none"] + ["report"] * 7}, "first_peak_ms", 3),
        ("model", {"p_model": [0.3] + [0.01] * 7}, "scale", 3),
        ("bayes", {"model": "gaussian", "hemi": "both"}, "sigma", 4),
        ("ephys", {"model": "gaussian", "signal": "mua"}, "size", 4),
    ],
)
def test_every_stage_is_compared_with_its_contrasts(stage, columns, measure, n_counted):
    table = subjects(**columns, **{measure: [1, 1, 1.1, 0.9, 3, 3, 3.1, 2.9]})
    within = pd.concat(contrasts([0, 0, 1, -1, 15, 15, 16, 14]), names=["subject"]).reset_index(0)
    values = assign_groups(stage_values(stage, table, within), GROUPS)
    found = compare_values(values).set_index("measure")
    assert found["difference"].to_dict() == pytest.approx({measure: 2, "latency_ms": 15})
    assert found["n_first"][measure] == n_counted
    assert found["p_corrected"].equals(found["p"])
    assert found["levels"]["latency_ms"] == "02 - 01"
