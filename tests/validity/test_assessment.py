import numpy as np
import pytest

from prfmeg.errors import PrfmegError
from prfmeg.stimulus.axes import as_seen
from prfmeg.stimulus.orientations import ORIENTATIONS, config_changes
from prfmeg.stimulus.settings import ImageSettings
from prfmeg.validity.assessment import assess_model
from prfmeg.validity.data import WhitenedData
from prfmeg.validity.nulls import altered_model_p
from tests.validity.folded import N_SENSORS, Folded, bars, pixels


def data_of(head, signal, noise=0.3):
    mean = np.mean(head.runs(signal, noise), axis=0)
    return WhitenedData(np.stack([mean.real, mean.imag], axis=-1), np.eye(N_SENSORS))


def stored_so_that(shown, orientation):
    """Undo the keys, last first."""
    keys = orientation.split("+")
    shown = np.flip(shown, [axis for axis, key in ((1, "flip_y"), (2, "flip_x")) if key in keys])
    return shown.swapaxes(1, 2) if "transpose" in keys else shown


@pytest.mark.parametrize(("scale", "gaze"), [(1, (0.7, 0)), (0.5, (0, 0)), (2, (0, -0.7))])
def test_the_true_model_passes_and_its_scale_and_gaze_are_found(scale, gaze, caplog):
    head = Folded()
    test = assess_model(data_of(head, head.signal(scale=scale, gaze=gaze)), head.model())
    row = test.summary.iloc[0]
    assert (row.p_model, row.best_orientation, test.doubt) == (0.005, "as_given", "")
    assert row.scale == pytest.approx(scale, rel=0.25)
    assert row.scale_low < scale < row.scale_high < 2.5 * row.scale_low
    assert (row.gaze_x_deg, row.gaze_y_deg) == pytest.approx(gaze, abs=0.25)
    assert not caplog.records


@pytest.mark.parametrize("fault", ["random gain", "sensors", "vertices", "size", "total"])
def test_wrong_models_and_responses_that_ignore_position_rarely_pass(fault):
    passed = 0
    for head in map(Folded, range(16)):
        gain, signal = head.gain, head.signal()
        if fault == "random gain":
            gain = head.rng.normal(size=gain.shape)
        elif fault in ("sensors", "vertices"):
            gain = head.rng.permutation(gain, axis=int(fault == "vertices"))
        else:
            level = bars().sum(axis=(1, 2)) if fault == "size" else np.abs(signal).sum(axis=0)
            signal = np.outer(signal.mean(axis=1), level)
        model = head.model(gain=gain)
        p = altered_model_p(data_of(head, signal), model.prediction.values, model, head.seed)
        passed += max(p.values()) < 0.05
    assert passed <= 3


def test_a_model_that_fails_gives_a_warning_and_no_numbers(caplog):
    head = Folded(1)
    model = head.model(gain=head.rng.normal(size=head.gain.shape))
    row = assess_model(data_of(head, head.signal()), model).summary.iloc[0]
    assert row.p_model > 0.05
    assert row.best_orientation == "as_given"
    assert row[["scale", "scale_low", "gaze_x_deg"]].isna().all()
    assert "no better than altered" in caplog.text


@pytest.mark.parametrize("orientation", ORIENTATIONS[1:])
def test_each_wrong_orientation_of_a_wide_screen_is_named(orientation, caplog):
    head, shown = Folded(), bars(24, 32)
    model = head.model(stored_so_that(shown, orientation))
    test = assess_model(data_of(head, head.signal(shown)), model)
    assert test.best_orientation == orientation
    assert test.p_model >= 0.25
    assert test.summary.scale[0] == pytest.approx(1, rel=0.25)
    assert all(f"`{key}: true`" in caplog.text for key in orientation.split("+"))
    np.testing.assert_array_equal(model.reoriented(orientation).stimulus.apertures, shown)


def test_the_advice_allows_for_the_keys_that_are_already_set(caplog):
    stored = np.arange(12).reshape(1, 3, 4)
    for given in ORIENTATIONS:
        current = ImageSettings(**dict.fromkeys(set(given.split("+")) - {"as_given"}, True))
        for needed in ORIENTATIONS:
            mended = as_seen(stored, current.model_copy(update=config_changes(needed, current)))
            np.testing.assert_array_equal(stored_so_that(mended, needed), as_seen(stored, current))
    head = Folded()
    data, model = data_of(head, head.signal()), head.model(bars()[:, ::-1])
    assess_model(data, model, task="flash", images=ImageSettings(flip_y=True))
    assert "Set `flip_y: false` under `stimuli.flash`" in caplog.text


def test_symmetric_apertures_give_no_false_flip():
    head, (x, y) = Folded(), pixels(32, 32)
    rings = np.array([np.abs(np.hypot(x, y) - radius) < 0.6 for radius in np.linspace(1, 7, 10)])
    test = assess_model(data_of(head, head.signal(rings)), head.model(rings))
    assert (test.best_orientation, test.doubt) == ("as_given", "")
    assert "cannot tell as_given from flip_x, flip_y, transpose" in test.notes[0]


def test_two_stimuli_cannot_tell():
    head, (x, _) = Folded(), pixels(32, 32)
    halves = np.array([x < 0, x > 0])
    row = assess_model(data_of(head, head.signal(halves)), head.model(halves[::-1])).summary.iloc[0]
    assert row[["p_model", "scale", "gaze_x_deg"]].isna().all()
    assert row.best_orientation == "as_given"
    assert "4 different stimuli, and there are 2" in row.note


def test_units_order_repeats_and_blanks_change_nothing():
    head = Folded()
    data, model = data_of(head, head.signal()), head.model()
    index = np.r_[np.arange(24)[::-1], np.arange(24), -1]
    other = WhitenedData(1e-13 * data.values[:, index], 1e9 * data.whitener, index)
    first, second = (assess_model(one, model).summary.iloc[0] for one in (data, other))
    columns = ["p_model", "scale", "scale_high", "gaze_x_deg", "misfit"]
    assert second[columns].tolist() == pytest.approx(first[columns].tolist(), abs=0.01)


@pytest.mark.parametrize("level", [0, 1])
def test_data_without_noise_or_without_anything_are_judged(level):
    model = Folded().model()
    values = level * model.prediction.values.sum(axis=2, keepdims=True)
    test = assess_model(WhitenedData(values, np.eye(N_SENSORS)), model)
    assert (test.p_model, test.best_orientation) == (0.005 if level else 1, "as_given")


def test_data_of_another_shape_are_refused():
    with pytest.raises(PrfmegError, match="rank, stimulus, component"):
        WhitenedData(np.ones((3, 4)), np.eye(3))
    with pytest.raises(PrfmegError, match="finite"):
        WhitenedData(np.full((3, 4, 1), np.nan), np.eye(3))
