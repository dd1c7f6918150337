import pytest

from tests.study.trees import EVENTS, FUNC, PREP, RUN, SURFER, problems


@pytest.mark.parametrize(
    "ending",
    [
        "space-fsnative_hemi-{}.func.gii",
        "space-fsnative_hemi-{}_bold.func.gii",
        "space-fsnative_hemi-{}.func.mgz",
    ],
)
def test_older_namings_and_run_numbers(tree, ending):
    tree.add("sub-01/func/sub-01_task-bars_run-02_bold.json", text={"RepetitionTime": 2})
    for hemi in "LR":
        tree.respell(f"{FUNC}/*", f"hemi-{hemi}_space-fsnative_bold.func.gii", ending.format(hemi))
    tree.respell(f"{FUNC}/*", "run-0", "run-")
    plan = tree.plan()
    assert (problems(plan), plan.notes) == ("", ())
    assert [(run.name[-6:], run.tr_s) for run in plan.bold.runs] == [("run-01", 1.5), ("run-02", 2)]
    assert all(
        path.name.endswith(ending.format(h))
        for h, path in zip("LR", plan.bold.runs[0].data, strict=True)
    )


def test_sessions_acquisitions_and_echoes(tree):
    tree.remove("sub-01/func"), tree.remove(FUNC)
    runs = [
        f"ses-{s}_task-bars_acq-x_dir-{d}_run-{r}"
        for s, d, r in ["2A1", "2P2", ("2", "A", 10), ("10", "A", 1)]
    ]
    for run in runs:
        name = f"sub-01/{run.split('_')[0]}/func/sub-01_{run}"
        tree.add(f"{name}_echo-1_bold.nii", f"{name}_echo-2_bold.nii")
        tree.add(f"{name}_echo-1_bold.json", text={"EchoTime": 0.01, "MagneticFieldStrength": 7})
        tree.add(f"{name}_events.tsv", text=EVENTS)
        tree.add(*(f"{PREP}/{name}_hemi-{hemi}_space-fsnative_bold.func.gii" for hemi in "LR"))
    bold = tree.plan().bold
    assert sorted(run.name for run in bold.runs) == sorted(f"sub-01_{run}" for run in runs)
    assert [run.name for run in bold.runs] == [f"sub-01_{run}" for run in runs]
    assert all(run.stimulus.events.name == f"{run.name}_events.tsv" for run in bold.runs)
    assert (bold.runs[0].field_strength_t, bold.runs[0].echo_time_s) == (7, None)
    assert (bold.stem, bold.problems) == ("sub-01/func/sub-01_task-bars", ())
    bold = tree.plan(bold={"entities": {"ses": 2, "run": ["01", 2]}}).bold
    assert (bold.stem, len(bold.runs)) == ("sub-01/ses-2/func/sub-01_ses-2_task-bars", 2)


def test_one_run_under_two_names_is_never_counted_twice(tree):
    tree.add(f"{FUNC}/sub-01_task-bars_run-1_space-fsnative_hemi-L_bold.func.gii")
    assert "hold the same run" in problems(tree.plan())


def test_a_run_that_was_not_preprocessed_is_noted(tree):
    tree.remove(f"{FUNC}/*run-02*")
    plan = tree.plan()
    assert (len(plan.bold.runs), problems(plan)) == (1, "")
    assert "run-02 has no fMRIPrep output" in plan.notes[0]
    tree.add(f"{FUNC}/sub-01_task-bars_run-02_space-T1w_desc-preproc_bold.nii.gz")
    assert "no file in space fsnative" in problems(tree.plan())
    assert not problems(tree.plan(exclude=["task-bars_run-2"]))


def test_the_best_space_is_chosen(tree):
    tree.remove(f"{FUNC}/*run-02*")
    endings = {
        "fsaverage6": "hemi-{}_space-fsaverage6_bold.func.gii",
        "fsaverage5": "hemi-{}_space-fsaverage5_bold.func.gii",
        "T1w": "space-T1w_desc-preproc_bold.nii.gz",
        "fsLR": "space-fsLR_den-91k_bold.dtseries.nii",
        "MNI": "space-MNI_res-2_desc-preproc_bold.nii.gz",
    }
    tree.add(*(f"{FUNC}/{RUN}_{ending.format(h)}" for ending in endings.values() for h in "LR"))
    tree.add(
        f"{FUNC}/{RUN}_space-MNI_res-2_desc-brain_mask.nii.gz",
        f"{FUNC}/{RUN}_desc-brain_mask.nii.gz",
    )
    tree.add(f"{PREP}/sub-01/anat/sub-01_from-T1w_to-fsnative_mode-image_xfm.txt")
    assert "only in MNI, T1w, fsLR" in problems(tree.plan(bold={"space": "fsaverage"}))
    plans = {}
    for space in ["fsnative", *endings]:
        plans[space] = tree.plan()
        assert plans[space].bold.space == space
        if space != "MNI":
            tree.remove(f"{FUNC}/*space-{space}_*")
    assert plans["T1w"].bold.t1w_to_fsnative.name.endswith("xfm.txt")
    assert plans["fsLR"].bold.form == "cifti" and not plans["fsLR"].bold.problems
    assert "--output-spaces fsnative" in plans["fsLR"].erf.problems[0]
    assert "voxelwise" in plans["MNI"].bold.problems[0]
    tree.remove(SURFER)
    plan = tree.plan(bold={"voxelwise": True}, erf={})
    assert (plan.anatomy, problems(plan)) == (None, "")
    assert plan.bold.runs[0].mask.name == f"{RUN}_space-MNI_res-2_desc-brain_mask.nii.gz"


@pytest.mark.parametrize("suffix", ["timeseries", "regressors"])
def test_confounds_when_they_are_asked_for(tree, suffix):
    tree.add(f"{FUNC}/sub-01_task-bars_run-1_desc-confounds_{suffix}.tsv")
    plan = tree.plan(bold={"confounds": ["trans_*"]})
    assert plan.bold.runs[0].confounds.name.endswith(f"{suffix}.tsv")
    assert "run-02_desc-confounds_timeseries.tsv: is missing" in problems(plan)
