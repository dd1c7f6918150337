"""Small versions of tests/benchmarks/validate_contrasts.py, and what a level may lack."""

from dataclasses import replace

import numpy as np
import pytest

from prfmeg import fit_erf
from prfmeg.errors import PrfmegError
from prfmeg.simulate.heads import simulate_head
from tests.erf import simulation
from tests.erf.bundling import QUICK
from tests.erf.two_levels import changed, joined, level_epochs
from tests.workflow.running import thorough


@pytest.fixture(scope="module")
def head():
    return simulate_head(500, areas=["V1", "V2", "V3"])


@pytest.fixture(scope="module")
def plain():
    """An exact prediction, and epochs in which the first area is at 90 and at 110 ms."""
    truth = simulation.head()
    early, late = (simulation.epochs_of(truth, [30, 0, 0, 0, 0], ms, seed=ms) for ms in (90, 110))
    return truth.prediction, early, late


def found(table):
    return set(map(tuple, table[table.p_corrected < 0.05][["area", "measure"]].to_numpy()))


def test_a_later_v2_and_a_stronger_v1_are_told_apart(head):
    other = changed(changed(head, "V2", delay_ms=15), "V1", gain=1.5)
    epochs = joined(level_epochs([head, other], noise=0.15))
    fit = fit_erf(epochs, head.model, conditions="Attention", **QUICK)
    table = fit.contrasts.set_index(["area", "measure"])
    assert table.difference["V2", "latency_ms"] == pytest.approx(15, abs=5)
    assert table.difference["V1", "amplitude"] == pytest.approx(0.4, abs=0.1)
    assert found(fit.contrasts) >= {("V1", "amplitude")}
    assert {area for area, measure in found(fit.contrasts) if "_ms" in measure} <= {"V2"}
    assert table.loc["V2", "latency_ms"][["n_first", "n_second"]].tolist() == [144, 72]
    a, b = (fit.levels[name].table.first_peak_ms[0] for name in "ab")
    assert table.difference["V1", "first_peak_ms"] == pytest.approx(b - a, abs=0.5)
    np.testing.assert_array_equal(*(level.averages.whitener for level in fit.levels.values()))
    v1 = fit.contrast_courses.query("area == 'V1'").set_index("time_ms")
    assert v1.p_corrected.iloc[9] < 0.05 < v1.p_corrected.iloc[0]


@thorough
def test_a_head_that_moved_between_sessions_is_no_effect(head):
    moved = head.info.copy()
    moved["dev_head_t"]["trans"][2, 3] += 0.012
    there = head.model.for_data(moved).prediction.values[..., :3]
    here = head.model.prediction.values[..., :3]
    size = np.linalg.norm(head.field[..., 0]) / np.linalg.norm(here[..., 0])
    areas = {name: head.areas[name] for name in ("V1", "V2", "V3")}
    sessions = [
        replace(head, info=info, field=size * field, areas=areas)
        for info, field in ((head.info, here), (moved, there))
    ]
    first, second = level_epochs(sessions, (4, 4), noise=0.1)
    table = fit_erf({"1": first, "2": second}, head.model, **QUICK).contrasts
    # One gain for both would show this much as a change of amplitude.
    assert np.linalg.norm(there[..., 0]) / np.linalg.norm(here[..., 0]) < 0.92
    assert abs(table.query("measure == 'amplitude'").difference.iloc[0]) < 0.04
    assert not found(table)


def test_a_level_with_too_few_trials_stops_no_other(plain):
    prediction, early, late = plain
    rare = simulation.epochs_of(simulation.head(), [0] * 5, 90, seed=2)
    parts = {"late": late, "early": early, "rare": rare.drop(np.arange(30, len(rare)))}
    fit = fit_erf(parts, prediction, **QUICK)
    assert list(fit.levels) == ["early", "late"]
    row = fit.contrasts.iloc[0]
    assert (row["first"], row["second"], row.measure) == ("early", "late", "latency_ms")
    assert row.difference == pytest.approx(20, abs=2)
    assert "bare prediction" in row.note
    rare = fit.contrasts.query("second == 'rare'")
    assert rare.note.str.contains("rare is left out: it has too few trials").tolist() == [True] * 2


def test_one_level_alone_gets_a_note(plain):
    prediction, early, _ = plain
    fit = fit_erf(early, prediction, conditions=["only"] * len(early), **QUICK)
    assert "nothing to compare" in fit.contrasts.note.item()
    assert fit.table.significant[0]


def test_a_wrong_column_is_refused_and_pooled_trial_types_are_named(head, plain, caplog):
    with pytest.raises(PrfmegError, match=r"no such column.*Did you mean 'trial_type'"):
        fit_erf(head.epochs(), head.model, conditions="trialtype")
    prediction, early, _ = plain
    with pytest.raises(PrfmegError, match="at most 12"):
        fit_erf(early, prediction, conditions=np.arange(len(early)))
    epochs = head.epochs()
    fit_erf(epochs, head.model.prediction, **QUICK)
    assert "pooled" not in caplog.text
    epochs.metadata["trial_type"] = np.resize(["attended", "ignored"], len(epochs))
    fit_erf(epochs, head.model.prediction, **QUICK)
    assert "(attended, ignored), which are pooled" in caplog.text


@thorough
def test_averages_are_compared_too(head):
    (first, covariance), (second, _) = (
        replace(one, random=lambda _, n=n: np.random.default_rng(n)).evokeds(noise=0.3)
        for n, one in enumerate([head, changed(head, "V1", delay_ms=-10)])
    )
    fit = fit_erf({"a": first, "b": second}, head.model, noise_cov=covariance, **QUICK)
    assert fit.contrasts.difference[0] == pytest.approx(-10, abs=3)
    assert {area for area, _ in found(fit.contrasts)} == {"V1"}
