import mne
import numpy as np
import pytest
from scipy.spatial import ConvexHull

from prfmeg.cortex.surface import Surface
from prfmeg.report.explorer import cortex
from prfmeg.report.explorer.cortex import coarsened, cortex_data
from prfmeg.report.explorer.sensor_view import evoked_data, steady_state_data, visual_fields
from tests.report import explored
from tests.report.explored import PATCH_BARS, random_model, sensors, unpacked, view_of

COVERED = PATCH_BARS.reshape(len(PATCH_BARS), -1)
MODALITIES = pytest.mark.parametrize("modalities", [["meg"], ["eeg"], ["meg", "eeg"]], ids="+".join)


def test_a_coarsened_sphere_keeps_its_own_vertices_and_its_area():
    points = np.random.default_rng(0).normal(size=(20_000, 3))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    kept, faces = coarsened(Surface(points, ConvexHull(points).simplices), 2000)
    assert 1500 < len(kept) < 2200
    area = Surface(points[kept], faces).vertex_areas.sum()
    np.testing.assert_allclose(area, 4 * np.pi, rtol=0.1)


def worst_error(found, expected):
    """Of (sensor, ...), as a share of each sensor's largest value."""
    found, expected = (values.reshape(len(values), -1) for values in (found, expected))
    return np.max(np.abs(found - expected).max(axis=1) / np.abs(expected).max(axis=1))


@MODALITIES
def test_what_each_sensor_sees_gives_its_fitted_prediction_in_every_epoch(tmp_path, modalities):
    model = random_model(sensors(modalities))
    explored.write_steady_state(tmp_path, model)
    view = view_of(tmp_path)
    data = steady_state_data(view)
    kept = ~np.array(data["isLeftOut"])
    assert np.flatnonzero(~kept).tolist() == [4]
    stats = view.results.table("_desc-ssvef_stats.tsv").set_index("channel")
    slope = stats["slope"].reindex(data["channels"]).to_numpy()[:, None]
    fitted = view.results.arrays("_desc-rotation_sensorfit.h5")["predicted"][1].T

    def error(fields):
        return worst_error((slope * fields @ COVERED[data["aperture"]].T)[kept], fitted[kept])

    assert error(visual_fields(view.results, "flicker", 6)) < 1e-4
    assert error(unpacked(data["fields"])) < 0.04  # The page keeps a byte for each patch.
    assert worst_error((slope * model.prediction.values.sum(axis=2))[kept], fitted[kept]) > 0.3


def shown_prediction(data):
    """Return (sensor, stimulus, time) in SI units: as the curve has it, and as the map has it."""
    weights = unpacked(data["weights"])
    per_si = np.array([{"fT": 1e15, "fT/cm": 1e13, "µV": 1e6}[unit] for unit in data["units"]])
    curve = np.einsum("psa,ta,s->spt", unpacked(data["predictors"]), weights, 1 / per_si)
    by_area = unpacked(data["fields"]) @ COVERED[data["aperture"]].T
    return curve, np.einsum("sap,ta,s->spt", by_area, weights, 1 / per_si)


def ridge_prediction(view):
    """The stored prediction under the stored weights, with no cleaning."""
    stored = view.results.arrays("_prediction.h5", "flash")
    weights = view.results.table("_desc-erf_timecourses.tsv").groupby("area")["ridge_weight"]
    return stored["prediction"] @ [weights.get_group(area) for area in stored["area"]]


@MODALITIES
def test_the_evoked_view_projects_and_refers_the_prediction_as_mne_does(tmp_path, modalities):
    model = random_model(sensors(modalities))
    epochs = explored.flashes(model)
    epochs.info["bads"] = [epochs.ch_names[3], epochs.ch_names[-2]]
    counts = {"n_mag": 1, "n_grad": 1, "n_eeg": 1}
    epochs.add_proj(mne.compute_proj_epochs(epochs, **counts, verbose="error"), verbose="error")
    if "eeg" in modalities:
        epochs.set_eeg_reference(projection=True, verbose="error")
    explored.write_evoked(tmp_path, model, epochs.apply_proj(verbose="error"))
    view = view_of(tmp_path)
    data, plain = evoked_data(view), ridge_prediction(view)
    kept = ~np.array(data["isLeftOut"])
    assert np.array(data["channels"])[~kept].tolist() == epochs.info["bads"]

    expected = mne.EvokedArray(plain.reshape(len(plain), -1), model.info, verbose="error")
    expected.info["bads"] = epochs.info["bads"]
    expected.add_proj(epochs.info["projs"], verbose="error").apply_proj(verbose="error")
    curve, of_map = shown_prediction(data)
    assert worst_error(curve[kept], expected.data[kept]) < 1e-4
    assert worst_error(of_map[kept], expected.data[kept]) < 0.04
    assert worst_error(plain[kept], expected.data[kept]) > 0.3


def test_the_evoked_view_lacks_what_ica_removed_from_the_data(tmp_path):
    model = random_model(sensors(["meg"]))
    epochs, sizes = explored.flashes(model), explored.sizes_of(model.info)
    pattern, unmixing = np.random.default_rng(3).normal(size=(2, len(sizes))) * [sizes, 1 / sizes]
    samples = epochs.get_data(copy=False)
    samples -= np.outer(pattern, unmixing) @ samples / (unmixing @ pattern)
    explored.write_evoked(tmp_path, model, epochs)
    view = view_of(tmp_path)
    data, plain = evoked_data(view), ridge_prediction(view)
    curve, averages = shown_prediction(data)[0], view.results.arrays("_desc-erf_averages.h5")

    def through(matrix, values):
        return np.tensordot(matrix, values, axes=1)

    assert np.abs(through(unmixing, curve)).max() < 1e-4 * np.abs(through(unmixing, plain)).max()
    assert worst_error(*(through(averages["whitener"], one) for one in (curve, plain))) < 1e-3
    measured = unpacked(data["measured"]).swapaxes(0, 1)
    is_mag = np.array(data["units"]) == "fT"
    assert worst_error(measured[is_mag], 1e15 * averages["evoked"].swapaxes(0, 1)[is_mag]) < 0.005


@pytest.mark.parametrize(("name", "adds_up"), [("gaussian", True), ("css", False)])
def test_the_page_is_told_if_patches_do_not_add_up(tmp_path, name, adds_up):
    explored.write_steady_state(tmp_path, random_model(sensors(["eeg"]), name))
    assert steady_state_data(view_of(tmp_path))["addsUp"] == adds_up


def test_series_go_to_the_areas_first_and_never_to_noise_outside_them(tmp_path, monkeypatch):
    table = explored.write_cortex(tmp_path, "fsaverage5", 30)
    in_area = table["area"].notna()

    def has_series():
        return unpacked(cortex_data(view_of(tmp_path))["series"]["position"]) >= 0

    np.testing.assert_array_equal(has_series(), in_area | table["responsive"])
    monkeypatch.setattr(cortex, "_MOST_SAMPLES", 30 * in_area.sum())
    np.testing.assert_array_equal(has_series(), in_area)
