import pytest

from prfmeg.errors import PrfmegError
from tests.study.trees import FUNC, MEG, PREP, RUN, SURFER, problems, stimuli


def test_the_clean_study(tree):
    plan = tree.plan()
    assert (problems(plan), plan.notes, plan.ssvef) == ("", (), None)
    assert plan.anatomy.stem == "sub-01/anat/sub-01"
    assert plan.bold.stem == "sub-01/func/sub-01_task-bars"
    assert plan.erf.stem == "sub-01/meg/sub-01_task-flash"
    first = plan.bold.runs[0]
    assert [path.name for path in first.data] == [
        f"{RUN}_hemi-{hemi}_space-fsnative_bold.func.gii" for hemi in "LR"
    ]
    assert (first.name, first.tr_s, first.start_time_s) == (RUN, 1.5, None)
    assert first.stimulus.apertures == tree.root / "stimuli/bars.npy"
    assert plan.erf.runs[0].stimulus.events == tree.root / f"{MEG}_events.tsv"
    assert plan.erf.runs[0].trans.name == "sub-01_trans.fif"


def test_a_subject_is_untouched_by_the_others(tree):
    before = tree.plan()
    tree.add_subject("010", runs=("1", "2", "3")).add_subject("1")
    tree.add("sub-010/meg/sub-010_task-flash_run-1_events.tsv", text="onset\tonset")
    tree.remove(f"{SURFER}/sub-1")
    tree.add("sub-emptyroom/ses-1/meg/sub-emptyroom_ses-1_task-flash_meg.fif")
    tree.add("sub-01/meg/._sub-01_task-flash_run-03_meg.fif", f"{MEG}_meg.fif.bak")
    plans = tree.index()
    assert list(plans) == ["01", "1", "010"]
    assert plans["01"] == before
    assert plans["1"].erf.runs[0].trans.name == "sub-1_trans.fif"
    assert "appears twice" in problems(plans["010"])
    assert "FreeSurfer reconstruction is missing" in problems(plans["1"])


def test_links_to_folders_and_files(tree, tmp_path):
    before = tree.plan()
    for number, name in enumerate(["sub-01", f"{PREP}/sub-01", "derivatives/coreg"]):
        (tree.root / name).rename(tmp_path / str(number))
        (tree.root / name).symlink_to(tmp_path / str(number))
    (tree.root / "derivatives/coreg/loop").symlink_to(tree.root / "derivatives")
    assert tree.plan() == before


@pytest.mark.parametrize(
    "pattern",
    [
        f"{FUNC}/{RUN}_hemi-L*",
        f"{MEG}_meg.fif",
        f"{MEG}_events.tsv",
        f"{MEG}_channels.tsv",
        "task-bars_bold.json",
        "stimuli/bars.npy",
        "derivatives/coreg/*",
        f"{SURFER}/sub-01/surf/lh.white",
    ],
)
def test_a_broken_link_is_a_problem(tree, pattern):
    (path,) = tree.root.glob(pattern)
    path.unlink()
    path.symlink_to("not-fetched")
    assert f"{path}: " in problems(tree.plan())


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        (f"{FUNC}/*run-02_hemi-R*", "run-02_hemi-R_space-fsnative_bold.func.gii: this hemisphere"),
        (f"{PREP}/sub-01", "run-01_bold.nii.gz: has no fMRIPrep output"),
        (f"{MEG}_events.tsv", "run-01_events.tsv: is missing or empty. MEG needs events"),
        (f"{SURFER}/sub-01/surf/rh.sphere.reg", "rh.sphere.reg: is missing"),
        ("stimuli/bars.npy", "bars.npy: is missing; stimuli.bars.apertures"),
    ],
)
def test_a_missing_file_is_named(tree, pattern, message):
    tree.remove(pattern)
    assert message in problems(tree.plan())


def test_a_subject_without_a_task_gets_a_note(tree):
    tree.add_subject("02").remove("sub-01/meg")
    tree.remove("sub-02/func"), tree.remove(f"{PREP}/sub-02")
    first, second = tree.index().values()
    assert first.erf is None and "No MEG runs of task flash" in first.notes[0]
    assert second.bold is None and second.erf.runs and "template" in second.notes[1]
    assert not problems(first) + problems(second)


def test_a_template_chosen_over_own_prfs_is_noted_once(tree):
    (note,) = tree.plan(prediction={"prfs": "benson"}).notes
    assert "prediction.prfs" in note and "template" in note


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"subjects": ["001"]}, "no subject '001'. Did you mean '01'"),
        ({"prf": {"task": "Bars"}, "stimuli": stimuli(Bars={})}, "Did you mean 'bars'"),
        ({"erf": {"task": "bars"}}, "no MEG runs of erf.task 'bars'.* tasks are flash"),
        ({"fmriprep_dir": "/nowhere"}, "fmriprep_dir names this folder"),
    ],
)
def test_what_nobody_has_is_an_error(tree, settings, message):
    with pytest.raises(PrfmegError, match=message):
        tree.index(**settings)


def test_subjects_are_matched_without_guessing(tree):
    tree.add_subject("8").add_subject("010").add_subject("Ab")
    assert list(tree.index(subjects=["sub-ab", "10", "1", "01"])) == ["01", "010", "Ab"]
    assert list(tree.add_subject("10").index(subjects=["10"])) == ["10"]
    assert list(tree.index(exclude=["sub-10", "sub-8"])) == ["01", "010", "Ab"]
    with pytest.raises(PrfmegError, match="no subject '08'"):
        tree.index(subjects=["08"])


def test_hidden_files_and_other_folders_change_no_plan(tree):
    before = tree.plan()
    tree.add(".git/x.json", "sub-01/meg/.hidden_meg.fif", "code/notes.tsv")
    assert tree.plan() == before
