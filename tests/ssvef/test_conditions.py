"""Steady-state contrasts, and what a level may lack."""

from dataclasses import replace

import numpy as np
import pytest

from prfmeg import fit_ssvef
from prfmeg.errors import PrfmegError
from prfmeg.simulate.faults import MODERATE
from prfmeg.simulate.heads import simulate_head
from tests.erf.two_levels import changed, reseeded
from tests.ssvef.simulated import Experiment
from tests.workflow.running import thorough

QUICK = {"n_permutations": 20, "n_splits": 2}
AREAS = ["V1", "V2", "V3"]


@pytest.fixture(scope="module")
def head():
    return simulate_head(500, task="flicker", areas=AREAS)


def runs_of(first, second):
    (many, apertures), (few, _) = (
        reseeded(head, number).steady_state(0.2) for number, head in enumerate((first, second))
    )
    return many[:3], few[:1], apertures


def test_a_turned_phase_is_found_with_one_run_and_a_rare_level_is_noted(head):
    many, few, apertures = runs_of(head, changed(head, "V1", phase_deg=30))
    some_rare = np.where(np.isin(apertures, [3, 4]), "rare", "a")
    levels = ["a", "a", some_rare, "b"]
    fit = fit_ssvef(many + few, head.model, apertures=apertures, conditions=levels, **QUICK)
    found = fit.contrasts.query("p_corrected < 0.05")
    assert found[["area", "measure"]].to_numpy().tolist() == [["V1", "phase_rad"]]
    assert np.degrees(found.difference.item()) == pytest.approx(30, abs=8)
    assert fit.contrasts.query("second == 'rare'").note.str.contains("too few epochs").all()
    assert list(fit.levels) == ["a", "b"]
    assert fit.levels["a"].responses.flicker.shape[0] == 3


@thorough
def test_larger_prfs_are_found(head):
    larger = MODERATE.but(prf_scale=1.2 * MODERATE.prf_scale)
    many, few, apertures = runs_of(head, simulate_head(500, larger, task="flicker", areas=AREAS))
    table = fit_ssvef({"a": many, "b": few}, head.model, apertures=apertures, **QUICK).contrasts
    scale = table.query("area == 'all' and measure == 'scale'")
    # Errors of the model dilute a change of size: docs/methods/contrasts.md has the rates.
    assert 0.1 < scale.difference.item() < 0.25


def test_ready_responses_have_no_columns(head):
    runs, apertures = head.steady_state()
    with pytest.raises(PrfmegError, match="a level for each of 4 runs"):
        fit_ssvef(runs, head.model, apertures=apertures, conditions="attention")


def test_levels_survive_the_cleaning_of_recordings():
    experiment = Experiment(8)
    runs = experiment.runs(2)
    for run, name in zip(runs, "ab", strict=True):
        run.schedule = replace(run.schedule, level=np.where(run.schedule.aperture == 3, "c", name))
    responses = experiment.clean(runs).responses
    expected = np.where(responses.aperture == 3, "c", [["a"], ["b"]])
    np.testing.assert_array_equal(responses.level, expected)
    np.testing.assert_allclose(responses.run_mixing.mean(axis=0), responses.mixing, atol=1e-5)
