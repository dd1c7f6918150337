import pytest

from tests.study.trees import MEG, problems


def test_triggers_need_no_events(tree):
    tree.remove("sub-01/meg/*events.tsv")
    assert not problems(tree.plan(meg={"triggers": {"flash": {}}}))


def test_splits_are_one_run(tree):
    tree.remove(f"{MEG}_meg.fif")
    tree.add(*(f"{MEG}_split-0{number}_meg.fif" for number in (1, 2, 3)))
    first, _ = tree.plan().erf.runs
    assert (first.name, first.recording.name[-16:]) == (MEG[11:], "split-01_meg.fif")
    assert [path.name[-16:-8] for path in first.companions] == ["split-02", "split-03"]
    for number in (2, 1):
        tree.remove(f"{MEG}_split-0{number}_meg.fif")
        assert f"split {number} of this recording is missing" in problems(tree.plan())


def test_maxfiltered_copies_are_not_counted_twice(tree):
    tree.add(f"{MEG}_proc-sss_meg.fif")
    assert "run-02_meg.fif: was not processed as" in problems(tree.plan())
    tree.add(f"{MEG[:-1]}2_proc-sss_meg.fif")
    plan = tree.plan()
    assert ["proc-sss" in run.recording.name for run in plan.erf.runs] == [True, True]
    assert plan.erf.runs[0].stimulus.events and not problems(plan)
    tree.add(f"{MEG}_proc-tsss_meg.fif")
    assert "processed in two ways" in problems(tree.plan())
    assert tree.plan(exclude=["proc-tsss"]) == plan
    assert (
        tree.plan(exclude=["proc-tsss", "proc-sss"])
        .erf.runs[0]
        .recording.name.endswith("01_meg.fif")
    )


@pytest.mark.parametrize(
    ("recording", "inside"),
    [("meg.ds", ["a.meg4", "a.res4"]), ("meg", ["c,rfDC", "config"]), ("meg.pdf", ["0", "config"])],
)
def test_recordings_that_are_folders(tree, recording, inside):
    tree.remove(f"{MEG}_meg.fif")
    tree.add(*(f"{MEG}_{recording}/{name}" for name in inside), f"{MEG}_{recording}/hz.ds/hz.res4")
    first, _ = tree.plan().erf.runs
    assert first.recording == tree.root / f"{MEG}_{recording}"
    assert [path.name for path in first.companions] == inside


def test_kit_markers_go_with_their_own_run(tree):
    tree.respell("sub-01/meg/*", ".fif", ".con")
    shared = ["acq-ELP_headshape.elp", "acq-crosstalk_meg.fif", "coordsystem.json"]
    own = ["task-flash_acq-run02pre_markers.sqd", "task-flash_run-2_markers.mrk"]
    tree.add(*(f"sub-01/meg/sub-01_{name}" for name in [*shared, *own, "task-x_markers.mrk"]))
    first, second = ({path.name[7:] for path in run.companions} for run in tree.plan().erf.runs)
    assert (first, second) == (set(shared), {*shared, *own})
