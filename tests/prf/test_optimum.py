import numpy as np
import pytest

from prfmeg import fit_prf
from prfmeg.prf.design import Design
from prfmeg.prf.fields import Fields
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.models.registry import MODELS
from prfmeg.prf.run import Run
from tests.benchmarks.validate_prf_parameters import best_held, explained, like_v1
from tests.prf import plain, recorded
from tests.prf.test_fit import BARS, TR, simulate


@pytest.mark.parametrize("exponent", [0.2, 0.8])
def test_the_exponent_of_small_fields_leaves_its_start(exponent):
    rng, stimulus = np.random.default_rng(0), plain.bars(60, 20)
    signal = plain.bold(plain.respond("css", like_v1("css", 200, rng, exponent), stimulus), TR)
    table = fit_prf(plain.noisy(signal, 8, rng), stimulus, TR, "css").table
    assert table.exponent.median() == pytest.approx(exponent, abs=0.08)


def test_a_tiny_exponent_is_found_with_a_sigma_below_a_pixel():
    truth = simulate(n=10)[0].assign(exponent=0.015, sigma=0.11)
    response = plain.respond("css", truth, BARS)
    np.testing.assert_allclose(Fields("css", truth).respond(BARS), response, atol=1e-4)
    table = fit_prf(response, BARS, TR, "css", hrf=None).table
    np.testing.assert_allclose(table["size"].median(), 0.11 / np.sqrt(0.015), rtol=0.02)
    assert table.exponent.median() < 0.03
    bounded = fit_prf(response, BARS, TR, "css", hrf=None, bounds={"sigma": (0.3, 5)}).table
    assert bounded.sigma.min() == pytest.approx(0.3)


@pytest.mark.parametrize("model", ["css", "dn"])
def test_the_gradient_is_that_of_the_coordinates(model):
    truth, signal = simulate(model, 5)
    fitter = Fitter(Design([Run(signal, BARS, TR)], None), MODELS[model])
    points, data = fitter.space.points(plain.as_ours(model, truth)), fitter.reduce(signal)
    gradient = fitter.problem.linearise(points, data)[1]
    for k, step in enumerate(1e-5 * np.eye(points.shape[1])):
        above, below = (fitter.problem.explained(points + s, data) for s in (step, -step))
        np.testing.assert_allclose(2 * gradient[:, k], (above - below) / 2e-5, atol=1e-6)


@pytest.mark.parametrize("model", ["gaussian", "css"])
def test_no_held_parameter_beats_the_free_fit_of_real_electrodes(reference_data, model):
    design = Design([Run(*recorded.electrodes(reference_data)["ECoG 1"], 1.0)], None, 0)
    held = best_held(design, model)
    assert (held > 0.3).sum() > 15
    assert (held - explained(design, model))[held > 0.3].max() < 0.005


@pytest.mark.parametrize(
    ("model", "held"),
    [("dn", {"surround_amplitude": (0, 0)}), ("elliptical", {"stretch_0": (0, 0)})],
)
def test_saturated_and_thin_fields_of_real_electrodes_are_found(reference_data, model, held):
    data, stimulus = recorded.electrodes(reference_data)["MUA"]
    design = Design([Run(data[[51, 53, 122]], stimulus, 1.0)], None, 0)
    assert (explained(design, model, held) - explained(design, model)).max() < 0.005


def test_no_last_step_takes_a_real_field_out_of_sight(reference_data):
    data, stimulus, hrf, theirs = recorded.v1(reference_data)
    table = fit_prf(data[theirs.r2 > 0.3], stimulus, recorded.V1_TR, hrf=hrf).table
    assert table.r2.min() > 0.25
