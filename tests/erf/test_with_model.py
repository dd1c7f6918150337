from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest

from prfmeg import PrfmegError, Stimulus, fit_erf
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Gain, Sources
from prfmeg.prf.fields import Fields
from tests.erf.averaging import averages_of, covariance_of
from tests.erf.bundling import QUICK
from tests.erf.simulation import Head, as_epochs, epochs_of, head, simulate


def placed(info, height_m=0.0):
    info["chs"][0]["loc"][:3] = 0.1
    info["dev_head_t"] = mne.Transform("meg", "head", np.eye(4))
    info["dev_head_t"]["trans"][2, 3] = height_m
    return info


@pytest.fixture(scope="module")
def model():
    rng, info = np.random.default_rng(0), placed(head().info(125))
    x, y = rng.uniform(-4, 4, (2, 60))
    fields = Fields("gaussian", pd.DataFrame({"x": x, "y": y, "sigma": 1.0, "gain": 1.0}))
    matrix = head().noise_mixing @ rng.normal(0, 0.05, (48, 60))
    return SensorModel(
        Gain(matrix, tuple(info.ch_names), np.full(60, "L"), np.arange(60)),
        Sources(fields, np.arange(60), np.repeat(["V1", "V2"], 30)),
        Stimulus(np.kron(rng.random((18, 5, 5)) < 0.2, np.ones((6, 6))), radius_deg=5),
        info,
        tuple(f"{letter}.png" for letter in "rqponmlkjihgfedcba"),
        pd.DataFrame({"area": ["V1", "V2", "V3"]}),
    )


@pytest.fixture(params=["epochs", "averages"])
def fit_to(request, model):
    truth = Head(model.prediction.values, head().noise_mixing, head().types, ("V1", "V2"))
    if request.param == "epochs":
        data = epochs_of(truth, 3, [90, 140], n_trials=6)
        data.metadata = pd.DataFrame({"stim_file": np.array(model.images)[data.events[:, 2] - 1]})
        data.events[:, 2] = 1
        each, options = [data], QUICK
    else:
        each = data = averages_of(truth, 3, [90, 140])
        options = QUICK | {"noise_cov": covariance_of(truth)}
    for one in each:
        placed(one.info)
        one.reorder_channels(one.ch_names[::-1])
    return lambda model: fit_erf(data, model=model, **options)


def test_a_model_gives_latencies_and_sweeps(model, fit_to):
    fit = fit_to(model)
    assert fit.table["latency_ms"][:2].tolist() == pytest.approx([90, 140], abs=4)
    assert fit.table["flag"].tolist() == ["", "", "empty"]
    rotation = fit.rotation_sweep().groupby("rotation_deg")["variance_explained"].max()
    scaling = fit.scaling_sweep([0.3, 1, 3]).groupby("scale")["variance_explained"].max()
    assert (rotation.idxmax(), scaling.idxmax()) == (0, 1)
    assert rotation[0] == pytest.approx(fit.model["variance_explained"].max())
    with pytest.raises(PrfmegError, match="only their prediction"):
        replace(fit, sensor_model=None).rotation_sweep()


def test_the_gain_is_that_of_the_datas_head_position(model, fit_to):
    wrong = replace(model.gain, matrix=model.gain.matrix[:, ::-1])
    elsewhere = replace(model, gain=wrong, info=placed(model.info.copy(), 0.035))
    with pytest.raises(PrfmegError, match="35 mm"):
        fit_to(elsewhere)
    movable = replace(elsewhere, gain_for=lambda info: (model.gain, info))
    pd.testing.assert_frame_equal(fit_to(movable).table, fit_to(model).table)


def test_the_gains_projectors_and_bad_sensors_reach_the_data(model, fit_to):
    info, vector = model.info.copy(), np.ones((1, 16)) / 4
    data = {"nrow": 1, "ncol": 16, "row_names": None, "col_names": info.ch_names[:16]}
    info["projs"].append(mne.Projection(data=data | {"data": vector}, active=True))
    info["bads"] = [info.ch_names[40]]
    whitener = fit_to(replace(model, info=info)).averages.whitener
    assert len(whitener) == 48 - 2
    assert np.abs(whitener[:, :16] @ vector[0]).max() < 1e-9 * np.abs(whitener).max()


@pytest.mark.parametrize("kind", ["tiled", "across batches"])
def test_trials_that_are_copies_are_refused(kind):
    data, aperture, times_s = simulate(head(), 0, n_trials=24)
    if kind == "tiled":
        data = data[aperture] + 1e-4 * data
    else:
        data[-1] = 2 * data[0]
    with pytest.raises(PrfmegError, match="are copies of others"):
        fit_erf(as_epochs(head(), data, aperture, times_s), head().prediction, **QUICK)


def with_areas(model, area, **values):
    fields = model.sources.fields.with_values(values)
    return replace(model, sources=Sources(fields, model.sources.column, area), counts=None)


@pytest.mark.parametrize(
    "case", ["one area", "empty area", "one stimulus", "no noise", "no response", "five sensors"]
)
def test_odd_models_and_data_get_a_verdict(model, case):
    if case == "one area":
        model = with_areas(model, "V1")
    if case == "empty area":
        model = with_areas(model, model.sources.area, gain=np.repeat([1.0, 0.0], 30))
    shown = range(1 if case == "one stimulus" else 18)
    truth = Head(model.prediction.values, head().noise_mixing, head().types, model.sources.areas)
    strength = {"no noise": 1e6, "no response": 0}.get(case, 6)
    evokeds = averages_of(truth, strength, [90, 140][: len(truth.areas)], shown=shown, variation=0)
    for one in evokeds:
        placed(one.info)["bads"] = one.ch_names[5:] if case == "five sensors" else []
    model = replace(model, stimulus=Stimulus(model.stimulus.apertures[shown], radius_deg=5))
    v1 = fit_erf(evokeds, model, noise_cov=covariance_of(truth), **QUICK).table.iloc[0]
    expected = {"one stimulus": "none", "no response": "none", "five sensors": "caution"}
    assert v1["verdict"] == expected.get(case, "report")
    assert v1["verdict"] == "none" or v1["first_peak_ms"] == pytest.approx(90, abs=6)
