import mne
import numpy as np
import pandas as pd
import pytest

from prfmeg import PrfmegError, fit_erf
from prfmeg.forward.prediction import Prediction
from tests.erf.bundling import QUICK
from tests.erf.simulation import GROUPS, as_epochs, epochs_of, head, simulate

STRENGTHS, LATENCIES = [4, 3, 2, 0, 0], [90, 120, 150, 0, 0]
EVERYTHING = QUICK | {"validate_model": True, "n_controls": 2}


@pytest.fixture(scope="module")
def epochs():
    epochs = epochs_of(head(), STRENGTHS, LATENCIES, n_trials=12)
    epochs.metadata = pd.DataFrame({"trial_type": GROUPS[epochs.events[:, 2] - 1]})
    return epochs


@pytest.fixture(scope="module")
def named(epochs):
    return Prediction(head().prediction, tuple(epochs.ch_names), head().areas)


@pytest.fixture(scope="module")
def fit(epochs, named):
    return fit_erf(epochs, named, **EVERYTHING)


def assert_recovered(fit):
    assert fit.table["significant"].tolist() == [True, True, True, False, False]
    assert fit.table["latency_ms"][:3].tolist() == pytest.approx(LATENCIES[:3], abs=6)
    assert fit.table["peak_weight"][:3].tolist() == pytest.approx(STRENGTHS[:3], rel=0.25)


@pytest.mark.parametrize(("data_factor", "gain_factor"), [(1e13, 1), (1, 1e13)])
def test_units_change_nothing_but_the_weights(epochs, named, fit, data_factor, gain_factor):
    scaled = epochs.copy().apply_function(lambda data: data * data_factor, channel_wise=False)
    other = fit_erf(scaled, named.values * gain_factor, areas=named.areas, **EVERYTHING)
    other.table["peak_weight"] *= gain_factor / data_factor
    for name in "table", "model", "validations", "crosstalk", "differences":
        pd.testing.assert_frame_equal(getattr(other, name), getattr(fit, name), rtol=1e-4)


def test_latencies_do_not_hang_on_the_seed(epochs, named):
    first, second = (fit_erf(epochs, named, **QUICK | {"n_repeats": 20}, seed=s) for s in (0, 1))
    assert first.table["t50_ms"][:3].tolist() == pytest.approx(second.table["t50_ms"][:3], abs=1)
    assert first.table["latency_ms"][:3].tolist() == pytest.approx(second.table["latency_ms"][:3])


def test_projectors_and_lost_channels_reach_the_prediction(epochs, named):
    # V1's two largest patterns, so that a prediction which kept them would be far off.
    types = head().types
    cleaned = epochs.copy()
    for name in "mag", "grad":
        vectors = np.linalg.svd(named.values[types == name, :, 0])[0].T[:2]
        columns = np.array(epochs.ch_names)[types == name].tolist()
        data = {"nrow": 2, "ncol": len(columns), "row_names": None, "col_names": columns}
        cleaned.add_proj(mne.Projection(data=data | {"data": vectors}, desc=name), verbose="error")
    info = cleaned.info.copy()
    cleaned.apply_proj(verbose="error").drop_channels(["MEG0001", "MEG0020"])
    cleaned.reorder_channels(cleaned.ch_names[::-1]).info["bads"] = ["MEG0002"]
    cleaned.apply_function(lambda data: data * np.nan, picks=["MEG0002"])
    fit = fit_erf(cleaned, named, **QUICK)
    assert len(fit.averages.whitener) == 48 - 3 - 4
    assert_recovered(fit)
    by_mne = mne.EvokedArray(named.values.reshape(48, -1), info, verbose="error")
    projected = by_mne.apply_proj(verbose="error").data.reshape(named.values.shape)
    by_hand = fit_erf(cleaned, projected, channels=named.channels, areas=named.areas, **QUICK)
    pd.testing.assert_frame_equal(by_hand.table, fit.table, rtol=1e-5)
    pending = epochs.copy().add_proj(info["projs"], verbose="error")
    assert not pending.proj
    assert_recovered(fit_erf(pending, projected, **QUICK))


def test_maxwell_filtered_integers_are_whitened_at_their_true_rank():
    info = mne.channels.read_meg_canonical_info("neuromag")
    info["dev_head_t"] = mne.Transform("meg", "head", np.eye(4))
    rng = np.random.default_rng(0)
    units = np.where(np.array(info.get_channel_types()) == "mag", 1e-13, 1e-11)[:, None]
    raw = mne.io.RawArray(units * rng.normal(size=(306, 2000)), info, verbose="error")
    raw = mne.preprocessing.maxwell_filter(
        raw, origin=(0, 0, 0.04), int_order=4, regularize=None, verbose="error"
    )
    rank = mne.compute_rank(raw, rank="info", verbose="error")["meg"]
    rounded = np.round(raw.get_data() / units * 300) * units / 300
    trials = np.moveaxis(rounded.reshape(306, 40, 50), 1, 0)
    epochs = mne.EpochsArray(trials, raw.info, tmin=-20 / raw.info["sfreq"], verbose="error")
    fit = fit_erf(
        epochs, units[..., None] * rng.normal(size=(306, 2, 1)), apertures=[0, 1] * 20, **QUICK
    )
    assert len(fit.averages.whitener) == rank == 24


def test_epochs_on_disk_give_the_same_and_may_reject_as_they_load(epochs, named, fit, tmp_path):
    epochs.save(tmp_path / "flash-epo.fif", fmt="double", verbose="error")
    on_disk = mne.read_epochs(tmp_path / "flash-epo.fif", preload=False, verbose="error")
    pd.testing.assert_frame_equal(fit_erf(on_disk, named, **EVERYTHING).table, fit.table, rtol=1e-4)

    data = epochs.get_data()
    data[[3, 50], 0, 20] = 1e-9
    raw = mne.io.RawArray(np.hstack(data), epochs.info, verbose="error")
    events = epochs.events.copy()
    events[:, 0] = np.arange(len(data)) * data.shape[2] + np.sum(epochs.times < 0)
    span = {"tmin": epochs.tmin, "tmax": epochs.tmax, "reject": {"mag": 1e-10}}
    lazy = fit_erf(mne.Epochs(raw, events, **span, verbose="error"), named, **QUICK)
    assert lazy.trials["n_kept"].sum() == len(data) - 2
    assert_recovered(lazy)


def test_epochs_with_no_baseline_or_no_whitening_are_fitted(epochs, named):
    assert_recovered(fit_erf(epochs.copy().crop(0), named, baseline_ms=None, **QUICK))
    table = fit_erf(epochs, named, whiten=False, lowpass_hz=40, **QUICK).table
    assert table["latency_ms"][:3].tolist() == pytest.approx(LATENCIES[:3], abs=8)


def test_empty_and_collinear_areas_are_flagged(epochs, named, caplog):
    v1, v2, v3, v3ab, hv4 = np.moveaxis(named.values, -1, 0)
    prediction = np.stack([v1, 0 * v1, v2, 2 * v2, v3, v3ab, v3ab + 0.02 * hv4], axis=-1)
    fit = fit_erf(epochs, prediction, areas=list("abcdefg"), **EVERYTHING)
    table = fit.table.set_index("area")
    assert table["flag"].tolist() == [
        "",
        "empty",
        *["collinear"] * 2,
        "",
        *["nearly_collinear"] * 2,
    ]
    assert table["latency_ms"].dropna().to_dict() == pytest.approx({"a": 90, "e": 150}, abs=5)
    assert table.loc["b"].drop(["significant", "flag", "verdict", "verdict_reason"]).isna().all()
    assert table.loc[["c", "d"], "p_corrected"].isna().all()
    assert "Evoked fit of c, d: cannot be told" in caplog.text
    assert fit.averages.latencies_ms(prediction) == pytest.approx(table["latency_ms"], nan_ok=True)


def test_one_stimulus_area_and_sensor_type_give_what_they_can(named):
    epochs = epochs_of(head(), [6, 0, 0, 0, 0], n_trials=[30] + [0] * 17).pick("mag")
    fit = fit_erf(epochs, named.values[:16, :, :1], **EVERYTHING)
    (row,) = fit.table.itertuples()
    assert (row.significant, row.flag) == (False, "collinear")
    assert row.t50_ms == pytest.approx(120, abs=15)
    assert fit.validations["note"].str.startswith("Does not apply").tolist() == [True] * 5


def test_the_averages_give_latencies_under_another_prediction(named, fit):
    latencies = fit.table["latency_ms"].to_numpy()
    assert fit.averages.latencies_ms(7 * named.values) == pytest.approx(latencies, nan_ok=True)
    swapped = fit.averages.latencies_ms(named.values[..., [1, 0, 2, 3, 4]])
    assert swapped[:3] == pytest.approx(latencies[[1, 0, 2]], abs=0.5)


def test_a_sweep_refits_the_same_splits(named, fit):
    table = fit.sweep("shift", [0, 1], (np.roll(named.values, by, axis=1) for by in (0, 7)))
    same, wrong = (rows["variance_explained"].to_numpy() for _, rows in table.groupby("shift"))
    assert same == pytest.approx(fit.model["variance_explained"].to_numpy())
    assert wrong.max() < 0.5 * same.max()


def test_metadata_name_the_apertures_and_blanks(named):
    data, aperture, times_s = simulate(head(), STRENGTHS, LATENCIES)
    epochs = as_epochs(head(), data, 0 * aperture, times_s)
    epochs.metadata = pd.DataFrame({"stim_file_index": np.where(aperture, aperture + 1, np.nan)})
    arrays = {"prediction": named.values, "channel": named.channels, "area": named.areas}
    fit = fit_erf(epochs, arrays, **QUICK)
    assert fit.trials["aperture"].tolist() == list(range(2, 19))
    assert_recovered(fit)
    images = np.array([f"{letter}.png" for letter in "rqponmlkjihgfedcba"])
    epochs.metadata = pd.DataFrame({"stim_file": images[aperture]})
    assert_recovered(fit_erf(epochs, arrays | {"stim_file": images}, **QUICK))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prediction": np.ones((48, 18))}, r"must be \(sensor, aperture, area\)"),
        ({"prediction": np.ones((40, 18, 2))}, "needs 40 different names in channels"),
        ({"prediction": np.ones((48, 20, 2))}, "event codes are not 1 to 20"),
        ({"prediction": np.zeros((48, 18, 2))}, "no trials of an aperture with a predicted"),
        ({"prediction": np.full((48, 18, 2), np.nan)}, "must be finite"),
        ({"prediction": {"gain": np.ones((48, 9))}}, "lacks .'prediction', 'channel', 'area'."),
        ({"channels": [f"other{i}" for i in range(48)]}, "none of the prediction's sensors"),
        ({"apertures": [0, 1]}, "one value for each of 216 epochs"),
        ({"apertures": [18] * 216}, "shows aperture 18"),
        ({"apertures": [-1] * 216}, "no trials"),
        ({"n_permutation": 200}, "Did you mean 'n_permutations'"),
        ({"alpha": 2}, "alpha is 2"),
        ({"window_ms": (400, 0)}, "must start before it ends"),
        ({"highpass_hz": 1}, "Filter before cutting"),
        ({"epochs": np.zeros(3)}, "must be an mne.Epochs"),
    ],
)
def test_wrong_arguments_are_explained(epochs, named, change, message):
    with pytest.raises(PrfmegError, match=message):
        fit_erf(**{"epochs": epochs, "prediction": named} | change)
