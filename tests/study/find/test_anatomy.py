import pytest

from tests.study.trees import SURFER, problems


@pytest.mark.parametrize(
    "place",
    [
        "derivatives/freesurfer/sub-01",
        "derivatives/freesurfer/01",
        "derivatives/freesurfer-7.4/sub-01",
        "derivatives/freesurfer/subjects/sub-01",
        "derivatives/freesurfer/sub-01_ses-mri",
        "derivatives/freesurfer/sub-01/ses-mri/anat",
        "sourcedata/freesurfer/sub-01",
    ],
)
def test_each_place_of_freesurfer(tree, place):
    tree.move(f"{SURFER}/sub-01", place)
    tree.add("derivatives/freesurfer/sub-010/surf/lh.white")
    plan = tree.plan()
    assert (plan.anatomy.subject_dir, problems(plan)) == (tree.root / place, "")


def test_two_reconstructions_are_not_chosen_between(tree):
    tree.move(f"{SURFER}/sub-01", f"{SURFER}/sub-01_ses-a")
    tree.add(f"{SURFER}/sub-01_ses-b/surf/lh.white")
    assert "both reconstructions" in problems(tree.plan())


def test_labels_and_imported_maps(tree):
    for sub in ("01", "010"):
        tree.add(
            *(f"rois/sub-{sub}/{h}.{area}.label" for h in ("lh", "rh") for area in ("V1", "V2"))
        )
        tree.add(*(f"maps/sub-{sub}_hemi-{h}_{name}.mgz" for h in "LR" for name in "xys"))
    maps = {
        name: f"maps/sub-{{subject}}*_hemi-{{hemi}}_{name[0]}.mgz" for name in ("x", "y", "sigma")
    }
    labels = {"labels": "rois/{subject}/{hemi}.*.label"}
    plan = tree.plan(areas=labels, imported_prfs=maps, prf={})
    assert [path.name for path in plan.anatomy.labels] == [
        "lh.V1.label", "lh.V2.label", "rh.V1.label", "rh.V2.label"
    ]  # fmt: skip
    assert [path.name for path in plan.bold.maps["y"]] == [f"sub-01_hemi-{h}_y.mgz" for h in "LR"]
    assert (plan.bold.form, problems(plan)) == ("maps", "")
    tree.remove("rois/sub-01/rh*")
    assert "rh.*.label: is missing; areas.labels" in problems(tree.plan(areas=labels))


@pytest.mark.parametrize(
    ("inner_skull", "scalp"),
    [
        ("bem/inner_skull.surf", "bem/outer_skin.surf"),
        ("bem/watershed/bert_inner_skull_surface", "bem/bert-head-medium.fif"),
        ("bem/fsaverage-inner_skull-bem.fif", "bem/fsaverage-head.fif"),
        ("bem/sub-01-5120-bem.fif", "surf/lh.seghead"),
    ],
)
def test_head_surfaces_under_each_name(tree, inner_skull, scalp):
    folder = f"{SURFER}/sub-01"
    tree.add(f"{folder}/{inner_skull}", f"{folder}/{scalp}", f"{folder}/bem/._a-head-dense.fif")
    anatomy = tree.plan().anatomy
    assert anatomy.inner_skull == tree.root / folder / inner_skull
    assert anatomy.scalp == tree.root / folder / scalp


def test_no_mri_is_told_from_a_missing_reconstruction(tree):
    tree.remove(f"{SURFER}/sub-01")
    assert "reconstruction is missing" in problems(tree.plan())
    tree.remove("derivatives/fmriprep/sub-01")
    tree.remove("sub-01/func")
    tree.add("sub-01/anat/sub-01_T1w.nii.gz")
    assert "reconstruction is missing" in problems(tree.plan(prf={}))
    tree.remove("sub-01/anat")
    plan = tree.plan(prf={})
    assert (plan.anatomy.is_without_mri, problems(plan)) == (True, "")
    assert any("No MRI was found" in note for note in plan.notes)
    tree.add("derivatives/freesurfer/sub-01/scripts/recon-all.log")
    assert "reconstruction is missing" in problems(tree.plan(prf={}))
