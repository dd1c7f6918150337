from dataclasses import replace

import mne
import numpy as np
import pandas as pd
import pytest

from prfmeg import fit_ssvef
from prfmeg.errors import PrfmegError
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Gain, Prediction
from prfmeg.ssvef.fit import sensor_r2
from prfmeg.stimulus.schedule import BLANK
from tests.ssvef.simulated import PHASE, Experiment, at_epochs, complex_noise, epochs_of, window_of
from tests.ssvef.test_sweeps import GAIN, MODEL, ORDER, at_sensors, plain_responses

QUICK = {"frequency_hz": 10, "n_permutations": 40, "n_splits": 4}
NAMES = tuple(f"MEG{i:03d}" for i in range(24))
SENSOR_MODEL = SensorModel(Gain(GAIN, NAMES, np.full(70, "L"), np.arange(70)), *MODEL[1:])


def experiment_of(**truth):
    """The sensors follow the model's pRFs, or altered ones, as plain NumPy computes them."""
    experiment = Experiment(24)
    signal = at_sensors(plain_responses(**truth))
    experiment.prediction = 1e-13 * signal / signal.std()
    return experiment


def cut_runs(experiment, count=2, **options):
    return [epochs_of(run, experiment.info, **options) for run in experiment.runs(count)]


@pytest.fixture
def runs():
    return cut_runs(experiment_of(), preload=True)


def r2_of(runs, model=SENSOR_MODEL, **options):
    return fit_ssvef(runs, model, **QUICK, **options).table.set_index("channel")["r2"]


def test_the_fit_finds_the_phase_and_the_sweeps_find_altered_prfs(runs):
    fit = fit_ssvef(runs, SENSOR_MODEL, **QUICK)
    assert fit.table["r2"].median() > 0.95
    assert fit.table["response_phase_rad"].median() == pytest.approx(PHASE, abs=0.02)
    swept = fit.sweeps(n_shuffles=3)
    assert swept["shuffle"]["r2"].idxmax() == 0
    pd.testing.assert_frame_equal(swept["rotation"], fit.rotation_sweep())
    pd.testing.assert_frame_equal(swept["shuffle"], fit.shuffle_control(n_shuffles=3))

    turned = fit_ssvef(cut_runs(experiment_of(turn_deg=45)), SENSOR_MODEL, **QUICK)
    assert turned.rotation_sweep().set_index("rotation_deg")["r2"].idxmax() == 45
    models = turned.compare({"given": SENSOR_MODEL, "turned": SENSOR_MODEL.rotated(45)})
    assert models.set_index("model")["r2"].idxmax() == "turned"
    wider = fit_ssvef(cut_runs(experiment_of(scale=2)), SENSOR_MODEL, **QUICK)
    assert wider.scaling_sweep(np.array([0.5, 1, 2, 4])).set_index("scale")["r2"].idxmax() == 2


def test_channels_are_matched_by_name_in_the_data_and_in_each_kind_of_prediction(runs):
    fit = fit_ssvef(runs, SENSOR_MODEL, **QUICK)
    expected, values = fit.table.set_index("channel")["r2"], SENSOR_MODEL.prediction.values
    runs[1].reorder_channels(NAMES[::-1])
    gain = replace(SENSOR_MODEL.gain, matrix=GAIN[::-1], channels=NAMES[::-1])
    model = replace(SENSOR_MODEL, gain=gain)
    mapping = {"prediction": values[::-1], "channel": np.array(NAMES[::-1]), "area": ["V1"]}
    for named in model, Prediction(values[::-1], NAMES[::-1], ("V1",)), mapping:
        np.testing.assert_allclose(sensor_r2(fit.responses, named), expected)
        np.testing.assert_allclose(r2_of(runs, named)[list(NAMES)], expected, atol=1e-5)
    np.testing.assert_allclose(r2_of(runs, values[..., 0]), expected, atol=1e-5)
    assert np.median(sensor_r2(fit.responses, values[::-1])) < 0.3

    stored = fit_ssvef(fit.responses, model, **QUICK)
    for name, table in stored.sweeps(n_shuffles=2).items():
        pd.testing.assert_frame_equal(table, fit.sweeps(n_shuffles=2)[name])
    pd.testing.assert_frame_equal(stored.further["broadband"], fit.further["broadband"])
    with pytest.raises(PrfmegError, match="lacks 1 of them, such as MEG000"):
        sensor_r2(fit.responses, Prediction(values[1:], NAMES[1:], ("V1",)))


@pytest.mark.parametrize("applied", [True, False])
def test_projectors_and_lost_channels_apply_to_the_prediction_too(runs, applied):
    vectors = np.random.default_rng(3).normal(size=(8, 24))
    data = {"nrow": 8, "ncol": 24, "row_names": None, "col_names": list(NAMES), "data": vectors}
    runs[1].add_proj([mne.Projection(data=data)], verbose="error")
    if applied:
        runs[1].apply_proj(verbose="error")
    runs[0].drop_channels(["MEG003"]).drop([5, 17], verbose="error")
    runs[1].info["bads"] = ["MEG007"]
    fit = fit_ssvef(runs, SENSOR_MODEL, **QUICK)
    assert set(NAMES) - set(fit.table["channel"]) == {"MEG003", "MEG007"}
    assert fit.table["r2"].median() > 0.95
    unprojected = replace(fit.responses, mixing=np.eye(22))
    assert np.median(sensor_r2(unprojected, SENSOR_MODEL)) < 0.8


def test_apertures_come_from_images_codes_or_the_argument(runs):
    expected = r2_of(runs)
    model = replace(SENSOR_MODEL, images=tuple(f"bar{i}.png" for i in range(40)))
    for run in runs:
        index = run.metadata.pop("stim_file_index")
        run.metadata["stim_file"] = [f"bar{i - 1:.0f}.png" for i in index]
    np.testing.assert_allclose(r2_of(runs, model), expected)
    for run in runs:
        run.metadata = run.metadata[["onset"]]
    np.testing.assert_allclose(r2_of(runs, apertures=ORDER), expected)
    with pytest.raises(PrfmegError, match="event codes are not 1 to 40"):
        r2_of(runs)
    for run in runs:
        run.event_id["blank"] = run.event_id.pop("999")
    np.testing.assert_allclose(r2_of(runs), expected)


def test_blinks_and_key_presses_are_no_blanks(runs):
    for run in runs:
        run.metadata.loc[:1, "trial_type"] = ["Blink", "key press"]
    shown = fit_ssvef(runs, SENSOR_MODEL, **QUICK).responses.aperture
    assert np.sum(shown == BLANK) == np.sum(ORDER == BLANK) - 2


def test_the_gain_must_suit_the_head_position_of_the_data(runs):
    for run in runs:
        run.info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    moved = runs[0].info.copy()
    moved["dev_head_t"]["trans"][2, 3] = 0.035
    wrong = replace(SENSOR_MODEL, gain=replace(SENSOR_MODEL.gain, matrix=GAIN[::-1]), info=moved)
    with pytest.raises(PrfmegError, match="35 mm"):
        r2_of(runs, wrong)
    movable = replace(wrong, gain_for=lambda info: (SENSOR_MODEL.gain, info))
    assert r2_of(runs, movable).median() > 0.95


def test_copies_are_refused_in_epochs_recordings_and_ready_responses(runs):
    with pytest.raises(PrfmegError, match="copies"):
        r2_of([runs[0], runs[0].copy().apply_function(lambda data: 2 * data)])
    experiment = experiment_of()
    first, second = experiment.runs(2)
    second.data[:, window_of(second, 9)] = first.data[:, window_of(first, 4)]
    with pytest.raises(PrfmegError, match=r"1 of the 96 .* number 58 repeats number 5"):
        experiment.clean([first, second])
    noise = complex_noise(np.random.default_rng(0), 24, 40)
    with pytest.raises(PrfmegError, match="run 1 and of run 2 are copies"):
        r2_of([noise, 3 * noise])


def test_ready_responses_may_lack_epochs_and_sensors():
    signal = at_epochs(at_sensors(plain_responses()), ORDER).T
    ready = np.exp(2j) * signal / signal.std()
    ready = ready + 0.1 * complex_noise(np.random.default_rng(0), 4, *signal.shape)
    ready[0, :, 7], ready[1, 2, 9] = np.nan, np.nan
    table = fit_ssvef(ready, SENSOR_MODEL, apertures=ORDER, n_permutations=40).table
    assert list(table["channel"][table["r2"].isna()]) == ["MEG002"]
    assert table["r2"].median() > 0.95
    assert table["response_phase_rad"].median() == pytest.approx(2, abs=0.02)
    turned = r2_of(ready[:, ::-1], apertures=ORDER, channels=NAMES[::-1])
    np.testing.assert_allclose(turned[::-1], table["r2"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"runs": np.ones((2, 24, 40))}, "complex responses .* got float64"),
        ({"runs": []}, "got none"),
        ({"runs": np.ones((2, 40, 40), dtype=complex)}, "with 24 sensors"),
        ({"model": "benson"}, "must come from sensor_model"),
        ({"model": np.ones((23, 40))}, "needs 23 different names"),
        ({"model": Prediction(np.ones((1, 40, 1)), ("Oz",), ("V1",))}, "none of the prediction's"),
        ({"apertures": [0, 1]}, "one value for each epoch"),
        ({"apertures": ORDER + 1}, "shows aperture 40"),
        ({"frequency_hz": None}, "frequency_hz"),
        ({"skip": 0.1}, "skip_s"),
        ({"task": "flicker"}, "only the workflow"),
    ],
)
def test_bad_arguments_are_named(runs, change, message):
    with pytest.raises(PrfmegError, match=message):
        fit_ssvef(**{"runs": runs, "model": SENSOR_MODEL, **QUICK, **change})


def test_a_bare_prediction_has_no_sweeps(runs):
    with pytest.raises(PrfmegError, match="sensor_model"):
        fit_ssvef(runs, SENSOR_MODEL.prediction, **QUICK).rotation_sweep()
