import numpy as np
import pandas as pd
import pytest

from prfmeg import fit_prf
from prfmeg.prf.fields import Fields
from prfmeg.prf.models.base import Model
from prfmeg.prf.models.registry import MODELS
from prfmeg.prf.overlap import Overlap
from tests.prf import plain
from tests.prf.test_fit import BARS, TR


def respond(truth, across):
    twins = truth.assign(**{across: -truth[across]})
    return sum(plain.respond("gaussian", each, BARS) for each in (truth, twins))


@pytest.mark.parametrize(("model", "across"), [("mirrorvertical", "x"), ("mirrorhorizontal", "y")])
def test_twins_are_recovered_and_fit_as_well_as_the_truth(model, across):
    rng = np.random.default_rng(0)
    truth = plain.draw("gaussian", 150, rng)
    signal = plain.bold(respond(truth, across), TR)
    data = plain.noisy(signal, 2, rng)
    table = fit_prf(data, BARS, TR, model, drift_degree=0).table
    assert np.mean(table.r2 > plain.r2(data, signal) - 0.003) >= 0.98
    truth[across] = truth[across].abs()
    apart = truth[across] > 1.5 * truth.sigma  # Nearer twins look like one Gaussian.
    assert np.median(np.hypot(table.x - truth.x, table.y - truth.y)[apart]) < 0.35
    assert np.median((table.gain / truth.gain)[apart]) == pytest.approx(1, abs=0.1)


def test_derivatives_agree_with_differences():
    model, overlap = MODELS["mirrorvertical"], Overlap(BARS)
    p = dict(zip(model.names, np.array([[3.0, 1], [1, -2], [1, 2], [90, 30]]), strict=True))
    numerical = Model.derivatives(model, overlap, p)
    np.testing.assert_allclose(model.derivatives(overlap, p), numerical, atol=1e-3)


def test_a_rotation_turns_both_twins():
    pair = pd.DataFrame({"x": [3.0, -3], "y": 1.0, "sigma": 1.0, "gain": 1.0})
    mirrored = Fields("mirrorvertical", pair[:1].assign(mirror_axis=90.0))
    expected = Fields("gaussian", pair).rotated(45).respond(BARS).sum(axis=0)
    np.testing.assert_allclose(mirrored.rotated(45).respond(BARS)[0], expected, atol=1e-9)
