import json
import re

import mne
import nibabel as nib
import numpy as np
import pytest
from mne.transforms import apply_trans, rotation, translation

from prfmeg.config.meg import SensorSettings
from prfmeg.config.mri import AreaSettings
from prfmeg.errors import InputError
from prfmeg.forward.alignment import heights_above
from prfmeg.forward.gain import compute_gain
from prfmeg.forward.settings import GainSettings
from prfmeg.legacy.plans import task_gain
from prfmeg.study.anatomy.atlas import read_areas
from prfmeg.study.anatomy.head import Head
from prfmeg.study.anatomy.surfaces import read_surfaces
from prfmeg.study.meg.coregistration import coregister
from prfmeg.study.meg.digitisation import digitised_head, landmarks_of
from prfmeg.study.meg.placement import check_placements, place_runs
from prfmeg.study.meg.shared_sensors import TaskSensors
from tests.forward.heads import (
    FSAVERAGE,
    fsaverage_shell,
    fsaverage_trans,
    neuromag,
    read_real,
    real_head,
    relative_error,
)
from tests.study.meg_files import make_raw, plan_of, save_run
from tests.study.mri_files import anatomy_in, write_subject

LANDMARKS = landmarks_of(mne.io.read_fiducials(FSAVERAGE / "fsaverage-fiducials.fif")[0])
TRANS_FILE = FSAVERAGE / "fsaverage-trans.fif"
SHELLS = {
    "scalp": FSAVERAGE / "fsaverage-head.fif",
    "inner_skull": FSAVERAGE / "fsaverage-inner_skull-bem.fif",
}


@pytest.fixture(scope="module")
def head(tmp_path_factory):
    return Head(write_subject(tmp_path_factory.mktemp("subject")).model_copy(update=SHELLS))


@pytest.fixture(scope="module")
def head_without_shells(head):
    return Head(anatomy_in(head.anatomy.subject_dir))


def digitised(raw, scalp, landmarks=LANDMARKS, n_points=200):
    """Add landmarks and a head shape with 1.5 mm of noise and a few strays; return the truth."""
    rng = np.random.default_rng(0)
    to_head = mne.transforms.get_ras_to_neuromag_trans(*landmarks)
    shape = apply_trans(to_head, scalp.points)
    shape = rng.permutation(shape[shape[:, 2] > 0])[:n_points] + rng.normal(
        0, 0.0015, (n_points, 3)
    )
    shape[:5] *= 1.3
    nasion, lpa, rpa = apply_trans(to_head, landmarks)
    montage = mne.channels.make_dig_montage(None, nasion, lpa, rpa, shape, coord_frame="head")
    raw.set_montage(montage, verbose="error")
    return np.linalg.inv(to_head)


def brain_error_mm(head, found, truth):
    brain = head.cortex_hull.points
    moved = apply_trans(found @ np.linalg.inv(truth), brain)
    return 1e3 * np.linalg.norm(moved - brain, axis=1).mean()


@pytest.mark.parametrize("has_digitised_landmarks", [True, False])
def test_landmarks_pass_from_t1w_voxels_through_the_scanner(
    tmp_path, head, has_digitised_landmarks
):
    raw = make_raw()
    truth = digitised(raw if has_digitised_landmarks else raw.copy(), head.scalp)
    conformed = np.array([[-1, 0, 0, 9], [0, 0, 1, -30], [0, -1, 0, 17], [0, 0, 0, 1.0]])
    t1 = nib.MGHImage(np.zeros((4, 4, 4), np.uint8), conformed)
    t1.to_filename(tmp_path / "T1.mgz")
    oblique = translation(-90, -120, -70) @ rotation(0.2, 0, 0.1) @ np.diag([0.8, 0.8, 1.2, 1])
    nib.Nifti1Image(np.zeros((4, 4, 4), np.uint8), oblique).to_filename(tmp_path / "T1w.nii")
    voxels = apply_trans(np.linalg.inv(oblique), 1000 * LANDMARKS + t1.header["Pxyz_c"])
    named = dict(
        zip(("Nasion_ses-meg", "LPA_ses-meg", "RPA_ses-meg"), voxels.tolist(), strict=True)
    )
    named |= {name.replace("meg", "other"): [0, 0, 0] for name in named}
    sidecar = tmp_path / "T1w.json"
    sidecar.write_text(json.dumps({"AnatomicalLandmarkCoordinates": named}))
    run = save_run(tmp_path, raw)
    plan = plan_of(run, t1w=tmp_path / "T1w.nii", t1w_sidecar=sidecar)
    with_t1 = Head(head.anatomy.model_copy(update={"t1": tmp_path / "T1.mgz"}))

    found = coregister(plan, run, raw.info, with_t1)
    assert found.route == "landmarks"
    assert brain_error_mm(head, found.matrix, truth) < 0.01
    with_file = run.model_copy(update={"trans": TRANS_FILE})
    assert coregister(plan, with_file, raw.info, with_t1).route == "trans file"
    swapped = re.sub("LPA|RPA", lambda m: {"LPA": "RPA"}.get(m[0], "LPA"), sidecar.read_text())
    sidecar.write_text(swapped)
    with pytest.raises(InputError, match="LPA is not to the left"):
        coregister(plan, run, raw.info, with_t1)


def test_a_head_shape_corrects_landmarks_that_differ_from_the_template(tmp_path, head):
    raw = make_raw()
    truth = digitised(
        raw, head.scalp, LANDMARKS + np.array([[0, 0, 6], [0, 8, -9], [0, 12, -5]]) / 1e3
    )
    run = save_run(tmp_path, raw)
    found = coregister(plan_of(run), run, raw.info, head)
    assert found.route == "head shape"
    assert brain_error_mm(head, fsaverage_trans()["trans"], truth) > 8
    assert brain_error_mm(head, found.matrix, truth) < 2


def test_with_no_route_the_message_says_what_lacks(tmp_path, head, head_without_shells):
    raw = make_raw()
    run = save_run(tmp_path, raw)
    with pytest.raises(InputError, match=r"0 head-shape points.*mne coreg"):
        coregister(plan_of(run), run, raw.info, head)
    digitised(raw, head.scalp)
    with pytest.raises(InputError, match="no scalp surface"):
        coregister(plan_of(run), run, raw.info, head_without_shells)


def test_a_real_subject_without_bem_surfaces_gets_a_scalp_a_fit_and_a_gain(
    tmp_path, reference_data
):
    folder = reference_data / "freesurfer" / "sample_ecog"
    head = Head(anatomy_in(folder, t1=folder / "mri" / "T1.mgz"))
    _, _, scalp, _ = real_head(reference_data)
    crown = scalp.points[scalp.points[:, 2] > head.cortex_hull.points[:, 2].mean()]
    assert np.median(np.abs(heights_above(head.scalp, crown))) < 0.002
    raw = read_real(reference_data, "kit").load_data(verbose="error").pick("mag")
    truth = digitised(raw, scalp, head.guessed_landmarks + np.array([0, 0.008, -0.005]))
    plan = plan_of(save_run(tmp_path, raw))
    sensors = TaskSensors(plan.runs, SensorSettings())
    placements = place_runs(plan, sensors, head)
    assert brain_error_mm(head, placements[0].coregistration.matrix, truth) < 3
    areas = read_areas(head.anatomy, AreaSettings())
    gain = task_gain(sensors, placements, head, areas, GainSettings())
    assert gain.matrix.shape == (157, sum(np.sum(labels != "") for labels in areas.labels.values()))
    assert np.isfinite(gain.matrix).all()
    strongest = placements[0].sensors[np.argmax(np.linalg.norm(gain.matrix, axis=1))]
    assert strongest[1] < np.percentile(placements[0].sensors[:, 1], 25)


@pytest.mark.parametrize("has_scalp", [True, False])
@pytest.mark.parametrize(
    ("fault", "warning"),
    [
        (None, None),
        ("low helmet", "inside the scalp"),
        ("high helmet", "far from the scalp"),
        ("large shape", "off the scalp"),
        ("moved", "from its place in the first run"),
    ],
)
def test_each_check_fires_on_its_fault_alone(
    tmp_path, caplog, head, head_without_shells, has_scalp, fault, warning
):
    height_m = {"low helmet": -0.005, "high helmet": 0.16}.get(fault, 0.045)
    raws = [make_raw(neuromag((0, -0.005, height_m), step=7)) for _ in range(2)]
    for raw in raws:
        digitised(raw, fsaverage_shell("head"))
        for point in raw.info["dig"][3:]:
            point["r"] *= 1.25 if fault == "large shape" else 1
    raws[1].info["dev_head_t"]["trans"][2, 3] += 0.015 if fault == "moved" else 0.002
    runs = [save_run(tmp_path, raw, number) for number, raw in enumerate(raws)]
    head = head if has_scalp else head_without_shells
    placements = place_runs(
        plan_of(*runs, trans=TRANS_FILE), TaskSensors(runs, SensorSettings()), head
    )
    table = check_placements(placements, head)
    assert [warning in text for text in caplog.messages] == ([True] if fault else [])
    assert table.displacement_mm.tolist() == pytest.approx(
        [0, 15 if fault == "moved" else 2], abs=0.01
    )


def test_the_gain_of_averaged_runs_is_the_mean_of_their_projected_gains(tmp_path, head):
    raws = [
        make_raw(neuromag((x, -0.005, 0.045), step=7), seed) for seed, x in enumerate((0, 0, 0.01))
    ]
    for raw in raws[1:]:
        raw.add_proj(mne.compute_proj_raw(raw, n_grad=1, n_mag=1, verbose="error"), verbose="error")
    raws[2].info["bads"] = raws[2].ch_names[:1]
    runs = [save_run(tmp_path, raw, number) for number, raw in enumerate(raws)]
    sensors = TaskSensors(runs, SensorSettings())
    placements = place_runs(plan_of(*runs, trans=TRANS_FILE), sensors, head)
    areas = read_areas(head.anatomy, AreaSettings())
    settings = GainSettings(model="sphere", origin_m=(0, 0, 0.04), surface="pial")
    gain = task_gain(sensors, placements, head, areas, settings)

    right = read_surfaces(head.anatomy, "pial")["R"]
    vertex = gain.vertex[gain.hemi == "R"]
    np.testing.assert_array_equal(vertex, np.flatnonzero(areas.labels["R"] != ""))
    infos = [raw.drop_channels(raw.ch_names[0]).info for raw in raws]
    each = [
        compute_gain(info, TRANS_FILE, right.points[vertex], right.normals[vertex])
        for info in infos
    ]
    assert relative_error(gain.matrix[:, gain.hemi == "R"], np.mean(each, axis=0)) < 1e-5
    assert relative_error(each[0], np.mean(each, axis=0)) > 0.05


def test_ctf_landmarks_and_head_shape_come_from_the_files_beside_it(tmp_path, reference_data):
    info = read_real(reference_data, "ctf").info
    files = sorted((reference_data / "layouts/ds000246/sub-0001/meg").iterdir())
    none = digitised_head(info, [])[1]
    landmarks, shape = digitised_head(info, files)
    assert (len(none), len(shape)) == (0, 241)
    # The sidecar's nasion is at x = 9.8 and z = -1.9 cm in CTF's frame, and its LPA at y = 6.9.
    np.testing.assert_allclose(landmarks[0], [0.001, 0.098, -0.019], atol=0.004)
    assert landmarks[1, 0] == pytest.approx(-0.069, abs=0.004)
    assert np.linalg.norm(shape - landmarks[0], axis=1).min() < 0.01

    # mne-bids copies the points of the recording, in MNE's frame, and calls that frame CTF.
    named = dict(zip(("NAS", "LPA", "RPA"), landmarks.tolist(), strict=True))
    sidecar = tmp_path / "sub-01_coordsystem.json"
    sidecar.write_text(json.dumps({"AnatomicalLandmarkCoordinates": named}))
    assert digitised_head(info, [sidecar])[0] is None


def test_each_run_is_placed_by_its_own_transform(tmp_path, head):
    raised = translation(0, 0, 0.007) @ fsaverage_trans()["trans"]
    other = tmp_path / "other_trans.fif"
    mne.write_trans(other, mne.transforms.Transform("mri", "head", np.linalg.inv(raised)))
    runs = [
        save_run(tmp_path, make_raw(), number, trans=trans)
        for number, trans in enumerate([TRANS_FILE, other])
    ]
    first, second = place_runs(plan_of(*runs), TaskSensors(runs, SensorSettings()), head)
    np.testing.assert_allclose(second.sensors - [0, 0, 0.007], first.sensors, atol=1e-5)
