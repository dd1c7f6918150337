"""Small versions of tests/benchmarks/validate_erf_verdicts.py."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from prfmeg import fit_erf, read_results
from prfmeg.derivatives.erf import read_averages, write_fit
from prfmeg.derivatives.writer import Outputs
from prfmeg.erf.group import area_summary, difference_summary, order_tests
from prfmeg.erf.verdicts import breadth_doubt, echo_doubt
from prfmeg.report.sections.erf_words import headlines
from prfmeg.simulate.heads import simulate_head
from prfmeg.simulate.spec import AreaSpec
from tests.erf import simulation
from tests.erf.bundling import QUICK

AREAS = {
    "V1": AreaSpec(latency_ms=75, later_peaks=((75, 1.5),)),
    "pIPS": AreaSpec(latency_ms=120, later_peaks=((80, -0.8),)),
}


@pytest.fixture(scope="module")
def head():
    return simulate_head(500, areas=AREAS)


@pytest.fixture(scope="module")
def fit(head):
    return fit_erf(head.epochs(), head.model, **QUICK)


def test_v1_with_two_peaks_comes_first_and_leaks_are_not_reported(head, fit):
    table = fit.table.set_index("area")
    assert table.index[table.verdict != "none"].tolist() == list(AREAS)
    for name in "first_peak_ms", "onset_ms":
        assert table[name].dropna().tolist() == pytest.approx(head.truth[name][:2].tolist(), abs=6)
    assert table.latency_ms["V1"] == pytest.approx(150, abs=6)
    assert fit.peaks[["area", "sign"]].to_numpy().tolist() == [
        ["V1", 1], ["V1", 1], ["pIPS", 1], ["pIPS", -1],
    ]  # fmt: skip
    (pair,) = fit.differences.itertuples()
    assert (pair.verdict, pair.p_corrected < 0.05) == ("report", True)
    true_ms = head.truth.first_peak_ms["pIPS"] - head.truth.first_peak_ms["V1"]
    assert pair.difference_low_ms < true_ms < pair.difference_high_ms
    assert headlines(fit.table, fit.differences)["Earliest area"].startswith("V1 at 7")


def test_the_stored_filter_gives_the_tables_latencies(head, fit, tmp_path):
    out = Outputs(tmp_path, "sub-01/meg/sub-01_task-flash", tmp_path / "staging")
    write_fit(out, fit)
    out.commit()
    results = read_results(tmp_path, "01")
    assert results.table("_desc-model_summary.tsv").p_model[0] < 0.05
    stored = read_averages(results.path("_desc-erf_averages.h5"))
    np.testing.assert_allclose(stored.latencies_ms(head.model), fit.table.latency_ms, atol=1e-3)


def test_no_margin_calls_leaks_significant_but_reports_none(head):
    evokeds, covariance = head.evokeds(noise=0.3)
    table = fit_erf(evokeds, head.model, noise_cov=covariance, misfit_margin=0, **QUICK).table
    assert set(table.area[table.significant]) > set(AREAS)
    assert set(table.area[table.verdict == "report"]) <= set(AREAS)


def test_a_window_without_a_quiet_stretch_reports_nothing(head):
    table = fit_erf(head.epochs(), head.model, window_ms=(30, 130), **QUICK).table
    assert table.verdict[0] == "caution"
    assert "window is too short" in table.verdict_reason[0]


@pytest.mark.parametrize("fault", ["upside down", "shuffled sensors"])
def test_no_area_is_reported_under_a_wrong_model(head, fault):
    model = head.model.reoriented("flip_y")
    if fault == "shuffled sensors":
        matrix = np.random.default_rng(0).permutation(head.model.gain.matrix)
        model = replace(head.model, gain=replace(head.model.gain, matrix=matrix))
    assert "report" not in fit_erf(head.epochs(), model, **QUICK).table.verdict.tolist()


def test_first_peaks_and_onsets_do_not_depend_on_strength():
    truth = simulation.head()
    epochs = simulation.epochs_of(truth, [30, -4, 2, 0, 0], 100, shape=simulation.biphasic)
    table = fit_erf(epochs, truth.prediction, **QUICK).table[:3]
    assert table.first_peak_ms.tolist() == pytest.approx([100] * 3, abs=4)
    assert table.onset_ms.tolist() == pytest.approx([100 - 15 * np.sqrt(np.log(4))] * 3, abs=4)
    assert table.first_peak_sign.tolist() == [1, -1, 1]
    assert table.verdict_reason.str.contains("bare prediction").all()


def test_the_group_averages_and_orders_only_what_can_be_reported(fit):
    doubted = {"verdict": "caution", "first_peak_ms": 400 - fit.table.first_peak_ms}
    tables = [fit.table.assign(subject=0), fit.table.assign(subject=1)]
    tables.append(fit.table.assign(subject=2, **doubted))
    latencies = pd.concat(tables, ignore_index=True)
    v1 = area_summary(latencies).iloc[0]
    assert (v1.verdict, v1.n_report, v1.n_caution) == ("report", 2, 1)
    assert v1.first_peak_ms == pytest.approx(fit.table.first_peak_ms[0])
    order = order_tests(latencies, 100, 0).set_index("measure").loc["first_peak_ms"]
    assert (order.n_subjects, order.tau) == (2, 1)
    assert difference_summary(fit.differences, n_subjects=3).verdict.tolist() == ["caution"]


def test_a_marginal_area_that_peaks_with_a_clear_one_is_doubted():
    table = pd.DataFrame(
        {
            "area": ["V1", "V2", "V3ab", "hV4", "VO"],
            "first_peak_ms": [89, 100, 121, 125, 88],
            "flag": [None, "near_margin", None, "", "near_margin,ambiguous"],
        }
    )
    doubts = [echo_doubt(row, table) for row in table.itertuples()]
    assert [bool(doubt) for doubt in doubts] == [False, False, False, False, True]
    assert "together with V1" in doubts[-1]


def test_a_peak_that_may_be_two_is_doubted():
    table = pd.DataFrame({"area": ["V1", "V2", "pIPS"], "first_peak_ms": [90, 100, 150]}).assign(
        onset_ms=[67, 70, 105], first_peak_low_ms=[87, 94, 132], first_peak_high_ms=[93, 106, 170]
    )
    doubts = [breadth_doubt(row, table) for row in table.itertuples()]
    assert doubts[:2] == ["", ""]
    assert "2.0 times as broad as V1's" in doubts[2]
