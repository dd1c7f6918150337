from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from prfmeg import fit_ssvef
from prfmeg.derivatives import endings
from prfmeg.derivatives.catalog import entry_for
from prfmeg.ssvef.verdicts import judge_areas
from prfmeg.validity.adjustment import Adjustment
from prfmeg.validity.assessment import ModelTest
from prfmeg.validity.verdict import count_verdicts
from tests.validity.folded import N_SENSORS, WEIGHTS, Folded, bars


def fit_of(head, model, weights=WEIGHTS):
    return fit_ssvef(head.runs(head.signal(weights=weights)), model, n_permutations=40, n_splits=2)


def test_active_areas_are_reported_with_their_phase_and_silent_ones_are_not():
    head = Folded()
    fit = fit_of(head, head.model(), WEIGHTS * [1, 0, 1])
    areas, true = fit.areas.iloc[[0, 2]], np.angle(WEIGHTS[[0, 2]])
    assert fit.areas["verdict"].tolist() == ["report", "none", "report"]
    assert areas["phase_rad"].tolist() == pytest.approx(true, abs=0.1)
    assert ((areas["phase_low_rad"] < true) & (true < areas["phase_high_rad"])).all()
    # The plain sum has no pixel area, which is a quarter of a square degree.
    assert areas["amplitude"].tolist() == pytest.approx([4, 3.2], rel=0.2)
    assert fit.model_summary["p_model"][0] < 0.05
    tables = {endings.SSVEF_AREAS: fit.areas, endings.MODEL_SUMMARY: fit.model_summary}
    assert all(entry_for(end).describe(name) for end, table in tables.items() for name in table)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("flipped", "`flip_y: true`"),
        ("random gain", "no better than altered"),
        ("bare", "bare prediction"),
        ("electrodes", "each source to one sensor"),
    ],
)
def test_no_area_is_reported_unless_the_model_is_known_to_hold(fault, reason):
    head = Folded()
    if fault == "electrodes":
        head.gain = np.eye(N_SENSORS, len(head.area))
    model = {
        "flipped": head.model(bars()[:, ::-1]),
        "random gain": head.model(gain=head.rng.normal(size=head.gain.shape)),
        "bare": head.model().prediction,
        "electrodes": head.model(),
    }[fault]
    fit = fit_of(head, model)
    assert fit.summary["p"][0] < 0.05
    assert "report" not in fit.areas["verdict"].tolist()
    assert reason in fit.model_summary["note"][0]
    assert all(reason in why for why in fit.areas.query("verdict == 'caution'")["verdict_reason"])


def test_a_faint_response_in_the_opposite_phase_gets_a_caution():
    weights = np.array([[1, 0], [-0.3, 0.02], [0, 0.3], [0.1, 0.1], [0, 0.1]])
    covariance = np.multiply.outer([1, 1, 1, 1, 40], 1e-4 * np.eye(2))
    known = np.zeros(3), np.eye(3), np.ones(3, bool)
    found = Adjustment(*known, weights, covariance, np.array([20, 5, 5, 2, 5]), 1, np.zeros(0))
    areas = judge_areas(pd.DataFrame({"resolved": [True] * 5}), ModelTest(adjustment=found))
    assert areas["verdict"].tolist() == ["report", "caution", "report", "none", "caution"]
    assert "opposite" in areas["verdict_reason"][1]
    assert "known only to within" in areas["verdict_reason"][4]


def test_the_order_of_the_models_sensors_changes_nothing():
    head = Folded()
    model = head.model()
    fit = fit_of(head, model)
    gain = replace(model.gain, matrix=head.gain[::-1], channels=model.gain.channels[::-1])
    again = fit_ssvef(fit.responses, replace(model, gain=gain), n_permutations=40, n_splits=2)
    pd.testing.assert_frame_equal(again.areas, fit.areas, rtol=1e-3, atol=1e-4)


def test_verdicts_are_counted_over_subjects():
    table = pd.DataFrame(
        {"area": ["V2", "V1"] * 2, "verdict": ["report", "none", "caution", "none"]}
    )
    assert count_verdicts(table).to_numpy().tolist() == [["V2", 1, 1, 0], ["V1", 0, 0, 2]]
