from tests.study.trees import problems


def test_coregistration_routes_in_order(tree):
    tree.add("sub-01/anat/sub-01_T1w.nii.gz", "own/01.fif", "derivatives/x/sub-01_task-y_trans.fif")
    tree.add("sub-01/anat/sub-01_T1w.json", text={"AnatomicalLandmarkCoordinates": {"NAS": [1]}})
    for trans in ("own/{subject}.fif", {"sub-01": "own/01.fif"}):
        assert tree.plan(trans=trans).erf.trans.name == "01.fif"
    assert "own/x.fif: is missing" in problems(tree.plan(trans="own/x.fif"))
    assert tree.plan(trans={"02": "own/02.fif"}).erf.trans.name == "sub-01_trans.fif"
    tree.add("derivatives/y/sub-01-trans.fif", text="another")
    assert "both fit" in problems(tree.plan())
    tree.add("derivatives/z/sub-01_task-flash_trans.fif")
    assert tree.plan().erf.trans.name == "sub-01_task-flash_trans.fif"
    tree.remove("derivatives/*/*trans.fif")
    erf = tree.plan().erf
    assert (erf.trans, erf.t1w.name, erf.t1w_sidecar.name) == (
        None,
        "sub-01_T1w.nii.gz",
        "sub-01_T1w.json",
    )
