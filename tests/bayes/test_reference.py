"""Against BayespRF and SPM12, as run in Octave. Tolerances are those of the references' notes."""

import json

import numpy as np
import pytest

from prfmeg import Stimulus, fit_bayesian_prf
from prfmeg.bayes.comparison import select_model
from prfmeg.bayes.inversion import Inversion
from prfmeg.bayes.reduction import Normal, reduce_model
from prfmeg.bayes.settings import InversionSettings
from prfmeg.prf.run import Run
from prfmeg.resources import PIPELINE_DIR
from tests.bayes.simulation import SEVEN_TESLA

REFERENCE = PIPELINE_DIR / "reference"
MODELS = {
    "gaussian_polar": "gaussian",
    "gaussian_polar_ellipse": "elliptical",
    "gaussian_polar_angled": "rotated",
    "DoG_polar": "dog",
    "DoG_polar_angled": "dog_rotated",
}
OUR_NAMES = {
    "dist": "distance",
    "width_diff": "surround_width",
    "beta_c": "beta",
    "beta_diff": "beta_difference",
}


@pytest.fixture(scope="module")
def read():
    return lambda name: json.loads((REFERENCE / f"{name}.json").read_text())


@pytest.fixture(scope="module")
def stimulus():
    apertures = np.load(REFERENCE / "bayesprf/apertures.npz")["apertures"]
    return Stimulus(apertures, radius_deg=20.5 * 0.525, frame_duration_s=2)


@pytest.mark.parametrize(
    ("form", "key", "tolerance"),
    [("linearised", "bold_toolbox", 1e-2), ("full", "bold_full_ode_not_toolbox", 1e-3)],
)
def test_forward_model(read, stimulus, form, key, tolerance):
    cases = read("bayesprf/forward")
    assert len(cases) == 14
    settings, runs = (
        InversionSettings(toolbox=True, haemodynamics=form),
        [Run(np.eye(144), stimulus, 2)],
    )
    for case in cases:
        name = MODELS[case["model"]]
        generative = Inversion(runs, [name], case["B0"], case["TE"], settings).generative[name]
        model, latent = generative.model, np.zeros((1, len(generative.model.names)))
        assert len(model.free()) == len(case["latent"])
        for theirs, value in case["latent"].items():
            ours = OUR_NAMES.get(theirs, theirs)
            latent[0, model.names.index(ours)] = value
            assert model.prior[ours] == (case["prior_mean"][theirs], case["prior_var"][theirs])
        shown = generative.design.shown.schedules[0].aperture
        np.testing.assert_allclose(generative.drive(latent)[0, shown], case["drive"], atol=1e-9)
        np.testing.assert_allclose(generative.bold(latent)[0][0], case[key], 0, tolerance)


@pytest.mark.parametrize("index", range(9))
def test_fits_of_the_toolbox(read, stimulus, index):
    case = read("bayesprf/fits")[index]
    options = {"toolbox": True, "noise_prior": (case["hE"], np.exp(-4)), **SEVEN_TESLA}
    fit = fit_bayesian_prf(case["y_raw"], stimulus, 2, MODELS[case["model"]], **options)
    (row,), posterior, converged = fit.table.itertuples(), fit.posterior, case["not_toolbox"]
    order = [posterior.model.names.index(OUR_NAMES.get(name, name)) for name in case["parameters"]]
    mean, covariance = posterior.mean[0, order], posterior.covariance[0][np.ix_(order, order)]
    sd = np.sqrt(np.diag(case["Cp"]))
    assert row.converged
    assert 1 / posterior.scale[0] == pytest.approx(case["scale"])
    np.testing.assert_allclose(mean / sd, converged["converged_Ep"] / sd, atol=0.05)
    np.testing.assert_allclose(np.diag(covariance), np.diag(converged["converged_Cp"]), rtol=0.1)
    assert row.free_energy == pytest.approx(converged["converged_F"], abs=0.02)
    if case["name"] != "v1_hE6":  # There the toolbox did not settle.
        # How far the toolbox stops from its own mode, rounded up, in posterior SDs.
        stops_short = {"v3": 0.13, "v4": 0.46, "v1_dog": 0.98}.get(case["name"], 0.12)
        np.testing.assert_allclose(mean / sd, case["Ep"] / sd, atol=stops_short)
        assert row.free_energy == pytest.approx(case["F"], abs=0.2)


def test_null_model_of_the_toolbox(read, stimulus):
    for case in read("bayesprf/fits"):
        fit = fit_bayesian_prf(case["y_raw"], stimulus, 2, MODELS[case["model"]], 7, toolbox=True)
        posterior = fit.posterior
        order = [posterior.model.names.index(OUR_NAMES.get(n, n)) for n in case["parameters"]]
        posterior.mean[0, order], posterior.covariance[0][np.ix_(order, order)] = (
            case["Ep"],
            case["Cp"],
        )
        assert -posterior.log_bayes_factor()[0] == pytest.approx(case["dF_null_minus_full"], 0.01)


def test_model_reduction(read):
    reference = read("spm/bmr")

    def normal(source, prefix):
        return Normal(np.array(source[f"{prefix}E"]), np.array(source[f"{prefix}C"]))

    for case in reference["reduced"]:
        change, posterior = reduce_model(
            normal(reference, "q"), normal(reference, "p"), normal(case, "r")
        )
        assert change == pytest.approx(case["dF"], abs=1.1e-4)
        assert change == pytest.approx(case["dF_exact_not_spm"], abs=1e-8)
        np.testing.assert_allclose(posterior.mean, case["sE"], atol=1e-5)
        np.testing.assert_allclose(posterior.covariance, case["sC"], atol=1e-5)


def test_random_effects_selection(read):
    for case in read("spm/bms"):
        found = select_model(case["lme"])
        np.testing.assert_allclose(found.alpha, case["alpha"], atol=1e-2)
        np.testing.assert_allclose(found.expected, case["exp_r"], atol=1e-3)
        np.testing.assert_allclose(found.exceedance, case["xp_quadrature_not_spm"], atol=1e-3)
        np.testing.assert_allclose(found.protected_exceedance, case["pxp"], atol=1e-3)
        assert found.omnibus_risk == pytest.approx(case["bor"], abs=1e-4)
