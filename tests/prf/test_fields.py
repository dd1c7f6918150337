import numpy as np
import pandas as pd
import pytest

from prfmeg import PrfmegError, Stimulus
from prfmeg.prf.fields import Fields, derived_columns
from prfmeg.prf.models.base import Model
from prfmeg.prf.models.registry import MODELS
from prfmeg.prf.overlap import Overlap
from tests.prf import plain


def patches():
    """Graded, non-square apertures with no symmetry, an empty one among them."""
    rng = np.random.default_rng(0)
    coarse = rng.choice([0, 0, 0.4, 1], (6, 4, 5))
    coarse[2] = 0
    return Stimulus(np.kron(coarse, np.ones((7, 9))), 8)


def drawn(model, n=37):
    truth = plain.draw(model, n, np.random.default_rng(1))
    return truth, Fields(model, plain.as_ours(model, truth))


def values(fields):
    return {name: fields.table[name].to_numpy() for name in fields.parameters}


@pytest.mark.parametrize("model", plain.MODELS)
@pytest.mark.parametrize("stimulus", [patches(), plain.bars()], ids=["patches", "bars"])
def test_response_follows_the_formula(model, stimulus):
    truth, fields = drawn(model)
    expected = plain.respond(model, truth, stimulus)
    np.testing.assert_allclose(fields.respond(stimulus), expected, rtol=1e-8, atol=1e-6)


@pytest.mark.parametrize("model", plain.MODELS)
def test_derivatives_match_numerical_ones_and_the_dense_twin(model):
    p, fast = values(drawn(model)[1]), Overlap(patches(), dense=False)
    analytic = MODELS[model].derivatives(fast, p)
    dense = MODELS[model].derivatives(Overlap(patches(), dense=True), p)
    np.testing.assert_allclose(analytic, dense, rtol=1e-7, atol=1e-6)
    for ours, numerical in zip(analytic, Model.derivatives(MODELS[model], fast, p), strict=True):
        np.testing.assert_allclose(ours, numerical, atol=1e-4 * abs(ours).max())


def test_far_tails_keep_their_precision_on_every_side():
    x, y = np.array([[-6.0, 6, 0, 0], [0, 0, -6, 6]])
    arguments = x, y, np.ones(4)
    fast = Overlap(plain.bars(), dense=False).gaussian(*arguments)
    np.testing.assert_allclose(fast, Overlap(plain.bars(), dense=True).gaussian(*arguments), 1e-9)
    assert fast[fast > 0].min() < 1e-30


@pytest.mark.parametrize("model", plain.MODELS)
def test_rotating_fields_equals_rotating_the_screen(model):
    fields, apertures = drawn(model)[1], patches().apertures[:, :, :28]
    turned = Stimulus(np.rot90(apertures, axes=(1, 2)), 8)
    expected = fields.respond(Stimulus(apertures, 8))
    np.testing.assert_allclose(fields.rotated(90).respond(turned), expected, atol=1e-8)


def test_an_ellipse_turns_by_the_same_angle_as_its_position():
    truth, fields = drawn("elliptical")
    described = fields.with_values(derived_columns(MODELS["elliptical"], values(fields)))
    turned = described.rotated(30).table
    np.testing.assert_allclose(
        np.sin(np.radians(turned.orientation - 30) - truth.theta), 0, 0, 1e-9
    )
    np.testing.assert_allclose((turned.polar_angle - described.table.polar_angle) % 360, 30)
    np.testing.assert_allclose(turned.sigma_minor, truth.minor)


@pytest.mark.parametrize("model", ["gaussian", "css", "dog", "elliptical"])
def test_scaling_scales_every_width(model):
    truth, fields = drawn(model)
    truth[truth.columns.intersection(["sigma", "sigma2", "minor"])] *= 1.7
    expected = plain.respond(model, truth, patches())
    np.testing.assert_allclose(fields.scaled(1.7).respond(patches()), expected, atol=1e-6)


def test_measures_of_a_surround_match_its_sampled_profile():
    p = {"sigma": [1.5], "surround_ratio": [3.0], "surround_amplitude": [0.3]}
    derived = MODELS["dog"].derived({name: np.array(value) for name, value in p.items()})
    radius = np.arange(0, 20, 1e-4)
    profile = np.exp(-(radius**2) / 4.5) - 0.3 * np.exp(-(radius**2) / 40.5)
    assert derived["fwhm"] == pytest.approx(2 * radius[profile > profile[0] / 2][-1], abs=1e-3)
    assert derived["surround_size"] == pytest.approx(2 * radius[profile.argmin()], abs=1e-3)
    assert derived["suppression_index"] == pytest.approx(2.7)


def test_unfitted_units_and_empty_stimuli():
    table = pd.DataFrame({"x": [np.nan, 1], "y": 0.0, "sigma": 1.0, "gain": 2.0})
    fields = Fields("gaussian", table)
    assert np.isnan(fields.respond(patches())[0]).all()
    assert not fields.take([False, True]).respond(Stimulus(np.zeros((2, 30, 30)), 8)).any()
    with pytest.raises(PrfmegError, match="exponent"):
        Fields("css", table)


def test_apertures_that_were_changed_in_place_give_their_new_response():
    apertures = plain.bars().apertures.copy()
    stimulus = Stimulus(apertures, 8)
    fields = Fields("gaussian", pd.DataFrame({"x": [2.0], "y": 1.0, "sigma": 1.0, "gain": 1.0}))
    before = fields.respond(stimulus)
    apertures *= 0.5
    np.testing.assert_allclose(fields.respond(stimulus), before / 2)
