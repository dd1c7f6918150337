import mne
import numpy as np
import pandas as pd
import pytest

import prfmeg
from prfmeg import PrfmegError
from prfmeg.chain.prfs import as_table
from tests.forward.heads import fsaverage_trans, mne_gain, neuromag, relative_error
from tests.prf import plain
from tests.study.mri_files import N, write_subject

ORIGIN = (0, 0, 0.04)
PLAIN = {"model": "sphere", "origin_m": ORIGIN, "smoothing_fwhm_mm": 0, "max_peak_ratio": None}


@pytest.fixture(scope="module")
def cortex():
    return prfmeg.read_cortex("fsaverage5")


@pytest.fixture(scope="module")
def stimulus():
    return plain.bars(n_pixels=40, n_steps=3, n_blank=0, radius=8)


@pytest.fixture(scope="module")
def prfs(cortex):
    """A row for every vertex."""
    every = pd.DataFrame({"hemi": np.repeat(["L", "R"], N), "vertex": np.tile(np.arange(N), 2)})
    table = every.merge(cortex.benson().drop(columns="template_area"), how="left")
    gain = np.random.default_rng(0).uniform(0.5, 2, len(table))
    return table.assign(sigma=table.sigma + 0.5, gain=gain, r2=0.5)


@pytest.fixture(scope="module")
def model(prfs, cortex, stimulus):
    return prfmeg.sensor_model(prfs, cortex, stimulus, neuromag(), fsaverage_trans(), **PLAIN)


def by_hand(model, cortex, table, info):
    """Sum MNE's fields times each Gaussian's overlap with the apertures."""
    rows = model.sources.fields.table[["hemi", "vertex"]].merge(table)
    white, stimulus = cortex.surfaces(), model.stimulus
    points, normals = (
        np.array([getattr(white[h], name)[v] for h, v in zip(rows.hemi, rows.vertex, strict=True)])
        for name in ("points", "normals")
    )
    x, y, sigma = (rows[name].to_numpy()[:, None, None] for name in ("x", "y", "sigma"))
    distance = (stimulus.x_deg - x) ** 2 + (stimulus.y_deg[:, None] - y) ** 2
    overlap = np.einsum("urc,arc->ua", np.exp(-distance / (2 * sigma**2)), stimulus.apertures)
    response = rows.gain.to_numpy()[:, None] * overlap * stimulus.pixel_deg**2
    return mne_gain(info, fsaverage_trans(), points, normals, ORIGIN) @ response


def error(model, expected):
    return relative_error(model.prediction.values.sum(axis=2).ravel(), np.ravel(expected))


def same(first, second, tolerance=1e-4):
    assert first.prediction.areas == second.prediction.areas
    assert first.prediction.channels == second.prediction.channels
    return error(first, second.prediction.values.sum(axis=2)) < tolerance


def moved(info, millimetres):
    info = info.copy()
    info["dev_head_t"]["trans"][2, 3] += millimetres / 1000
    return info


def test_the_prediction_and_its_alterations_agree_with_mne_and_numpy(model, cortex, prfs):
    assert model.prediction.areas[:3] == ("V1", "V2", "V3")
    assert error(model, by_hand(model, cortex, prfs, neuromag())) < 0.01
    turned = prfs.assign(x=-prfs.y, y=prfs.x)
    assert error(model.rotated(90), by_hand(model, cortex, turned, neuromag())) < 0.01
    assert error(model.rotated(-90), by_hand(model, cortex, turned, neuromag())) > 0.5
    wider = prfs.assign(sigma=2 * prfs.sigma)
    assert error(model.scaled(2), by_hand(model, cortex, wider, neuromag())) < 0.01


def test_the_gain_follows_the_head_of_the_data(model, cortex, prfs, caplog):
    assert model.for_data(moved(neuromag(), 0.5)) is model
    info = moved(neuromag(), 20)
    expected = by_hand(model, cortex, prfs, info)
    assert error(model, expected) > 0.2
    assert error(model.for_data(info), expected) < 0.01
    assert "20 mm elsewhere" in caplog.text


def test_several_runs_get_the_mean_gain_which_suits_each(model, cortex, prfs, stimulus):
    infos = [neuromag(), moved(neuromag(), 8)]
    mean = prfmeg.sensor_model(prfs, cortex, stimulus, infos, fsaverage_trans(), **PLAIN)
    assert error(mean, sum(by_hand(model, cortex, prfs, info) for info in infos) / 2) < 0.01
    assert mean.for_data(infos[1]) is mean


def test_a_forward_or_a_matrix_stands_in_for_the_gain(model, cortex, prfs, stimulus):
    info, gain = neuromag(), model.gain
    sources = mne.setup_volume_source_space(pos={"rr": gain.points, "nn": gain.normals})
    sphere = mne.make_sphere_model(ORIGIN, None)
    forward = mne.make_forward_solution(info, fsaverage_trans(), sources, sphere, eeg=False)
    given = prfmeg.sensor_model(prfs, cortex, stimulus, forward=forward, **PLAIN)
    assert same(given, model)
    with pytest.raises(PrfmegError, match="35 mm elsewhere"):
        given.for_data(moved(info, 35))
    with pytest.raises(PrfmegError, match="35 mm elsewhere"):
        prfmeg.sensor_model(prfs, cortex, stimulus, moved(info, 35), forward=forward)

    whole = np.zeros((len(gain.channels), 2 * N))
    whole[:, gain.vertex + N * (gain.hemi == "R")] = gain.matrix
    for matrix in (whole, gain.matrix):
        assert same(
            prfmeg.sensor_model(prfs, cortex, stimulus, info, forward=matrix, **PLAIN), model
        )
    with pytest.raises(PrfmegError, match="20484 for all vertices"):
        prfmeg.sensor_model(prfs, cortex, stimulus, info, forward=whole[:, 1:])


def test_a_decimated_surface_forward_of_a_subject(tmp_path, stimulus):
    anatomy = write_subject(tmp_path)
    folder, info = anatomy.subject_dir, mne.pick_info(neuromag(), np.arange(0, 306, 10))
    for hemi in ("lh", "rh"):
        (folder / "surf" / f"{hemi}.sphere").symlink_to(f"{hemi}.sphere.reg")
    spaces = mne.setup_source_space(folder.name, "oct5", subjects_dir=folder.parent, add_dist=False)
    sphere = mne.make_sphere_model(ORIGIN, None)
    forward = mne.make_forward_solution(info, fsaverage_trans(), spaces, sphere, eeg=False)
    own = prfmeg.read_cortex(folder)
    gain = prfmeg.sensor_model("benson", own, stimulus, forward=forward, min_per_area=1).gain
    expected = prfmeg.compute_gain(info, fsaverage_trans(), gain.points, gain.normals)
    assert relative_error(gain.matrix.ravel(), expected.ravel()) < 1e-3


def test_prfs_in_any_form_give_one_model(model, cortex, prfs, stimulus, tmp_path):
    def build(prfs, cortex=cortex, **options):
        return prfmeg.sensor_model(
            prfs, cortex, stimulus, neuromag(), "fsaverage", **PLAIN, **options
        )

    assert same(build(prfs.drop(columns=["hemi", "vertex"])), model)
    assert same(build(prfs.dropna().sample(frac=1, random_state=0).replace({"L": "lh"})), model)
    assert build(prfs.assign(exponent=0.5)).sources.fields.model == "css"
    # This subject is fsaverage5 with its vertices in another order.
    own = prfmeg.read_cortex(write_subject(tmp_path).subject_dir)
    arguments = prfs, own, stimulus, neuromag(), fsaverage_trans()
    assert same(prfmeg.sensor_model(*arguments, space="fsaverage5", **PLAIN), model)


def test_a_fit_of_all_vertices_recovers_the_model(cortex, prfs, stimulus):
    bars = plain.bars(n_pixels=40, n_steps=10, n_blank=3, radius=8)
    near = prfs.assign(gain=prfs.gain.where(np.hypot(prfs.x, prfs.y) < 6))
    fit = prfmeg.fit_prf(prfmeg.Fields("gaussian", near).respond(bars), bars, tr=1.5, hrf=None)
    fitted, true = (
        prfmeg.sensor_model(given, cortex, stimulus, neuromag(), "fsaverage", **PLAIN)
        for given in (fit, near)
    )
    assert same(fitted, true, 0.01)


def test_a_trans_may_scale_a_template_only(cortex, stimulus, tmp_path):
    shrink = np.diag([0.9, 0.95, 0.9, 1])
    trans = np.linalg.inv(shrink) @ fsaverage_trans()["trans"]
    scaled = prfmeg.sensor_model("benson", cortex, stimulus, neuromag(), trans, **PLAIN)
    small = cortex.transformed(shrink)
    assert same(
        scaled, prfmeg.sensor_model("benson", small, stimulus, neuromag(), "fsaverage", **PLAIN)
    )
    own = prfmeg.read_cortex(write_subject(tmp_path).subject_dir)
    with pytest.raises(PrfmegError, match="scales or mirrors"):
        prfmeg.sensor_model("benson", own, stimulus, neuromag(), trans)


def test_electrodes_need_no_cortex(stimulus):
    table = pd.DataFrame({"x": [1, np.nan, -3], "y": 2.0, "sigma": 1.0, "gain": 1.0})
    model = prfmeg.sensor_model(table, None, stimulus, forward=np.eye(3), channels=list("abc"))
    expected = np.nan_to_num(model.sources.fields.respond(stimulus))
    np.testing.assert_allclose(model.prediction.values[[0, 2], :, 0], expected)
    assert not model.prediction.values[1].any()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t[t.vertex < 9000], {}, "vertices up to 8999"),
        (lambda t: t.drop(columns="hemi")[1:], {}, "no columns hemi and vertex"),
        (lambda t: t.assign(r2=50), {}, "divide percent"),
        (lambda t: t.drop(columns="y"), {}, "needs the columns y"),
        (lambda t: "Benson14", {}, "Did you mean 'benson'"),
        (lambda t: t, {"min_r": 0.2}, "Did you mean 'min_r2'"),
        (lambda t: t, {"vertices": {"min_r2": 0.9}}, "no area has enough usable vertices"),
    ],
)
def test_bad_arguments_are_named(prfs, cortex, stimulus, change, options, message):
    with pytest.raises(PrfmegError, match=message):
        prfmeg.sensor_model(change(prfs), cortex, stimulus, neuromag(), "fsaverage", **options)


def test_own_labels_and_a_folder_with_no_surfaces(tmp_path):
    folder = write_subject(tmp_path).subject_dir
    (folder / "label").mkdir()
    for hemi in ("lh", "rh"):
        mne.Label(np.arange(5, 9), hemi=hemi).save(folder / "label" / f"{hemi}.patch.label")
    areas = prfmeg.read_cortex(folder, "label/{hemi}.*.label").areas
    assert areas.names == ("patch",)
    assert np.flatnonzero(areas.labels["R"]).tolist() == [5, 6, 7, 8]
    with pytest.raises(PrfmegError, match="holds no surf"):
        prfmeg.read_cortex(tmp_path / "label")


def test_the_talairach_transform_lays_the_template_s_v1_on_a_real_person_s(reference_data):
    from scipy.spatial import KDTree

    folder = reference_data / "mne_sample"
    distances = []
    for cortex in (
        prfmeg.read_cortex("fsaverage5", fit_to=folder),
        prfmeg.read_cortex("fsaverage5"),
    ):
        v1 = cortex.surfaces()["L"].points[cortex.areas.labels["L"] == "V1"]
        own = mne.read_label(folder / "label" / "lh.V1.label").pos
        distances.append(np.median(KDTree(own).query(v1)[0]))
    assert distances[0] < 0.004 < distances[1]
    with pytest.raises(PrfmegError, match="own surfaces, which are missing"):
        prfmeg.read_cortex("fsaverage5", "label/{hemi}.V1.label", fit_to=folder)


@pytest.mark.parametrize(
    "shape", [{}, {"exponent": [0.2, 0.3, 1.0]}, {"stretch_0": 0.4, "stretch_45": -0.2}]
)
def test_prfs_with_no_gain_respond_alike_to_a_full_field(shape, caplog):
    table = pd.DataFrame({"x": 0.5, "y": -1.0, "sigma": [0.3, 1.0, 2.0], **shape})
    full = prfmeg.Stimulus(np.ones((1, 200, 200)), radius_deg=12)
    model = prfmeg.sensor_model(table, None, full, forward=np.eye(3), channels=list("abc"))
    np.testing.assert_allclose(model.prediction.values.ravel(), 1, rtol=1e-3)
    assert not caplog.text


def test_surrounds_with_no_gain_are_warned_of(stimulus, caplog):
    shape = {"x": [0.0], "y": 0.0, "sigma": 1.0, "surround_ratio": 3.0, "surround_amplitude": 0.1}
    for table, n_warnings in (shape | {"gain": 1.0}, 0), (shape, 1):
        prfmeg.sensor_model(table, None, stimulus, forward=np.eye(1), channels=["a"])
        assert caplog.text.count("dog pRFs have no gain") == n_warnings


def test_a_sorted_table_without_vertices_is_refused():
    table = pd.DataFrame({"x": [2.0, 0.0, 1.0], "y": 0.0, "sigma": 1.0})
    with pytest.raises(prfmeg.PrfmegError, match="reordered"):
        as_table(table.sort_values("x"))
    assert as_table(table.assign(hemi="L", vertex=range(3)).sort_values("x")).vertex[0] == 1
    assert len(as_table(pd.concat([table, table]))) == 6
