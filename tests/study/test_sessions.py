"""fMRIPrep's anatomy for each session: every run is read on its own."""

import nibabel as nib
import numpy as np

from tests.study.bold_files import PERCENT, RAW, T, prepare, run_of, surface_run, write_nifti
from tests.study.mri_files import ORDER, N, anatomy_in, write_subject
from tests.study.trees import PREP, SURFER, problems


def add_session(tree, session):
    name = f"sub-01_ses-{session}"
    stem = f"{PREP}/sub-01/ses-{session}/func/{name}_task-bars_space-T1w"
    tree.add(f"{stem}_desc-preproc_bold.nii.gz", f"{stem}_desc-brain_mask.nii.gz")
    tree.add(f"{PREP}/sub-01/ses-{session}/anat/{name}_from-T1w_to-fsnative_mode-image_xfm.txt")
    for surface in ("white", "pial", "sphere.reg"):
        tree.add(*(f"{SURFER}/{name}/surf/{hemi}.{surface}" for hemi in ("lh", "rh")))


def test_each_run_gets_its_own_transform_mask_and_reconstruction(tree):
    tree.remove("**/sub-01/func")
    add_session(tree, "a")
    assert tree.plan().anatomy.subject_dir.name == "sub-01_ses-a"
    add_session(tree, "b")
    plan = tree.plan()
    assert (plan.anatomy.subject_dir.name, problems(plan)) == ("sub-01_ses-a", "")
    for run, session in zip(plan.bold.runs, "ab", strict=True):
        for path in (run.mask, run.t1w_to_fsnative, run.reconstruction.subject_dir):
            assert f"ses-{session}" in path.name
    older = {"GeneratedBy": [{"Name": "fMRIPrep", "Version": "23.2.1"}]}
    plan = tree.add(f"{PREP}/dataset_description.json", text=older).plan()
    assert plan.anatomy.subject_dir.name == "sub-01"
    assert any("sub-01_ses-a" in note for note in plan.notes)


def other_reconstruction(folder, shift_mm):
    """The same cortex elsewhere in the scanner, with its vertices in another order."""
    for path in write_subject(folder).surfaces.values():
        points, faces = nib.freesurfer.read_geometry(path)
        points += 0 if "sphere" in path.name else shift_mm
        nib.freesurfer.write_geometry(path, points[ORDER], np.argsort(ORDER)[faces])
    return anatomy_in(folder)


def test_runs_on_two_reconstructions_meet_on_the_first(tmp_path):
    first, second = write_subject(tmp_path / "a"), other_reconstruction(tmp_path / "b", 11)
    run = surface_run(tmp_path, RAW[np.r_[ORDER, N + ORDER]], reconstruction=second)
    np.testing.assert_allclose(prepare(run, anatomy=first).runs()[0].data, PERCENT, atol=1e-4)

    centred = nib.affines.from_matvec(np.array([[-1.0, 0, 0], [0, 0, 1], [0, -1, 0]]), [1, -1, 1])
    nib.MGHImage(np.zeros((2, 2, 2), np.uint8), centred).to_filename(tmp_path / "T1.mgz")
    first, second = (one.model_copy(update={"t1": tmp_path / "T1.mgz"}) for one in (first, second))
    values = np.random.default_rng(0).normal(1000, 10, (15, 15, 15, T))
    runs = []
    for name, own, shift_mm in (("a", first, 0), ("b", second, 11)):
        grid = nib.affines.from_matvec(20 * np.eye(3), np.full(3, shift_mm - 140))
        path = write_nifti(tmp_path / f"{name}.nii", values, grid)
        runs.append(run_of(tmp_path, path, reconstruction=own))
    read = prepare(*runs, anatomy=first, plan={"form": "volume", "space": "T1w"}).runs()
    np.testing.assert_allclose(read[0].data, read[1].data, atol=1e-3)
