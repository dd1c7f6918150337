import pytest

from tests.study.trees import EVENTS, problems


def test_coregistration_routes_in_order(tree):
    tree.add("sub-01/anat/sub-01_T1w.nii.gz", "own/01.fif", "derivatives/x/sub-01_task-y_trans.fif")
    tree.add("sub-01/anat/sub-01_T1w.json", text={"AnatomicalLandmarkCoordinates": {"NAS": [1]}})
    for trans in ("own/{subject}.fif", {"sub-01": "own/01.fif"}):
        assert tree.plan(trans=trans).erf.runs[0].trans.name == "01.fif"
    assert "own/x.fif: is missing" in problems(tree.plan(trans="own/x.fif"))
    assert tree.plan(trans={"02": "own/02.fif"}).erf.runs[0].trans.name == "sub-01_trans.fif"
    tree.add("derivatives/y/sub-01-trans.fif", text="another")
    assert "both fit" in problems(tree.plan())
    tree.add("derivatives/z/sub-01_task-flash_trans.fif")
    assert tree.plan().erf.runs[0].trans.name == "sub-01_task-flash_trans.fif"
    tree.remove("derivatives/*/*trans.fif")
    erf = tree.plan().erf
    assert (erf.runs[0].trans, erf.t1w.name, erf.t1w_sidecar.name) == (
        None,
        "sub-01_T1w.nii.gz",
        "sub-01_T1w.json",
    )


def test_each_session_takes_its_own_transform(tree):
    tree.remove("derivatives/coreg")
    for session in "ab":
        name = f"sub-01/ses-{session}/meg/sub-01_ses-{session}"
        tree.add(f"{name}_task-flash_meg.fif").add(f"{name}_task-flash_events.tsv", text=EVENTS)
        tree.add(f"derivatives/coreg/{name}_trans.fif", text=session)
    tree.remove("sub-01/meg")
    for trans in (None, "derivatives/coreg/*/*/meg/sub-{subject}_ses-{session}_trans.fif"):
        plan = tree.plan(trans=trans)
        assert [run.trans.read_text() for run in plan.erf.runs] == ["a", "b"]
        assert (problems(plan), plan.notes) == ("", ())
    tree.remove("derivatives/coreg/sub-01/ses-b")
    assert "of another session" in tree.plan().notes[0]


@pytest.mark.parametrize("folder", ["prfmeg/sub-01", "freesurfer/sub-01/bem", "."])
def test_a_transform_anywhere_under_derivatives(tree, folder):
    name = f"derivatives/{folder}/sub-01_trans.fif"
    tree.move("derivatives/coreg/sub-01_trans.fif", name)
    assert tree.plan().erf.runs[0].trans == tree.root / name
