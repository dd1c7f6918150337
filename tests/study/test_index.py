import pytest

from prfmeg.errors import PrfmegError
from tests.study.trees import CONFIG, EVENTS, PREP, SURFER, Tree, problems

FUNC = f"{PREP}/sub-01/func"
RUN = "sub-01_task-bars_run-01"
MEG = "sub-01/meg/sub-01_task-flash_run-01"


@pytest.fixture
def tree(tmp_path):
    # Folders above the study may look like entities, or hold what globs and URLs mind.
    return Tree(tmp_path / "task-x" / "sub-9_ses-y é [1] #2").add_subject("01")


def stimuli(**tasks):
    return {
        **CONFIG["stimuli"],
        **{task: {"radius_deg": 8, **rest} for task, rest in tasks.items()},
    }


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
    assert plan.erf.trans.name == "sub-01_trans.fif"


def test_a_subject_is_untouched_by_the_others(tree):
    before = tree.plan()
    tree.add_subject("010", runs=("1", "2", "3")).add_subject("1")
    tree.add("sub-010/meg/sub-010_task-flash_run-1_events.tsv", text="onset\tonset")
    tree.remove(f"{SURFER}/sub-1")
    tree.add("sub-emptyroom/ses-1/meg/sub-emptyroom_ses-1_task-flash_meg.fif")
    tree.add("derivatives/prfmeg/sub-01/meg/sub-01_task-flash_trans.fif")
    tree.add("derivatives/old/sub-01/meg/sub-01_task-flash_trans.fif")
    tree.add("derivatives/old/dataset_description.json", text={"GeneratedBy": [{"Name": "prfmeg"}]})
    tree.add("sub-01/meg/._sub-01_task-flash_run-03_meg.fif", f"{MEG}_meg.fif.bak")
    plans = tree.index()
    assert list(plans) == ["01", "1", "010"]
    assert plans["01"] == before
    assert plans["1"].erf.trans.name == "sub-1_trans.fif"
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


# BOLD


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


def test_start_time_comes_from_any_sidecar_of_the_run(tree):
    volume = f"{FUNC}/{RUN}_space-T1w_desc-preproc_bold"
    tree.add(f"{volume}.nii.gz").add(f"{volume}.json", text={"StartTime": "0,7"})
    assert [run.start_time_s for run in tree.plan().bold.runs] == [0.7, None]


@pytest.mark.parametrize(
    ("sidecar", "message"),
    [
        ({"RepetitionTime": 2}, "RepetitionTime is 1.5 s, but 2 s in"),
        ({"RepetitionTime": 1500}, "must be in seconds"),
        ({"RepetitionTime": [1.5]}, "must be a number"),
        ({"StartTime": 700}, "between 0 and the TR"),
        ('{"Repet', "cannot be read as JSON"),
    ],
)
def test_doubtful_timing_is_a_problem(tree, sidecar, message):
    tree.add(f"{FUNC}/{RUN}_hemi-L_space-fsnative_bold.json", text=sidecar)
    assert message in problems(tree.plan())


@pytest.mark.parametrize("suffix", ["timeseries", "regressors"])
def test_confounds_when_they_are_asked_for(tree, suffix):
    tree.add(f"{FUNC}/sub-01_task-bars_run-1_desc-confounds_{suffix}.tsv")
    plan = tree.plan(bold={"confounds": ["trans_*"]})
    assert plan.bold.runs[0].confounds.name.endswith(f"{suffix}.tsv")
    assert "run-02_desc-confounds_timeseries.tsv: is missing" in problems(plan)


# Anatomy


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


@pytest.mark.parametrize("place", ["derivatives/fMRIPrep-23.1", "derivatives/v20/fmriprep"])
def test_each_place_of_fmriprep(tree, place):
    tree.move(PREP, place)
    assert not problems(tree.plan())
    tree.add(f"{PREP}/sub-01/anat/sub-01_dseg.nii.gz")
    with pytest.raises(PrfmegError, match="Set fmriprep_dir"):
        tree.index()
    assert not problems(tree.plan(fmriprep_dir=tree.root / place.removesuffix("/fmriprep")))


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


# Stimuli


def test_a_stack_for_each_run(tree):
    tree.add("stimuli/01/run1.mat", "stimuli/01/run2.mat")
    bold = tree.plan(stimuli=stimuli(bars={"apertures": "stimuli/{subject}/run{run}.mat"})).bold
    assert [run.stimulus.apertures.name for run in bold.runs] == ["run1.mat", "run2.mat"]
    plan = tree.plan(stimuli=stimuli(bars={"apertures": "stimuli/{session}.mat"}))
    assert "holds {session}; here it may hold {subject} {task} {run}" in problems(plan)


def test_a_folder_of_frames_is_in_natural_order(tree):
    tree.add(*(f"stimuli/frames/{name}" for name in ("f10.png", "f2.PNG", "._f2.png", "Thumbs.db")))
    files = tree.plan(stimuli=stimuli(bars={"apertures": "stimuli/frames"})).bold.runs[0].stimulus
    assert list(files.images) == ["f2.PNG", "f10.png"]


def test_runs_share_one_list_of_the_images_that_events_name(tree):
    header = "onset\tduration\ttrial_type\tstim_file\n0\t1\tblank\tnone.png\n"
    tree.add(f"{MEG}_events.tsv", text=header + "1\t1\tbar\ts\\10.png\n")
    tree.add(f"{MEG[:-1]}2_events.tsv", text=header + "1\t1\tbar\ts/2.PNG\n")
    tree.add("stimuli/s/10.png", "stimuli/s/2.png")
    for run in tree.plan(stimuli=stimuli(flash={})).erf.runs:
        assert [path.name for path in run.stimulus.images.values()] == ["2.png", "10.png"]
    tree.remove("stimuli/s/10.png")
    assert "s/10.png: is missing" in problems(tree.plan(stimuli=stimuli(flash={})))


def test_events_may_name_their_stack(tree):
    text = "onset\tduration\tstim_file\tstim_file_index\n0\t1\tbars.npy\t1\n"
    tree.add("task-bars_events.tsv", text=text)
    run = tree.plan(stimuli=stimuli(bars={})).bold.runs[1]
    assert run.stimulus.apertures == tree.root / "stimuli/bars.npy"
    tree.add("task-bars_events.tsv", text=text + "1\t1\trings.npy\t1\n")
    assert "counts into both" in problems(tree.plan())


def test_fmri_events_that_would_mislead(tree):
    tree.add(f"sub-01/func/{RUN}_events.tsv", text=EVENTS)
    assert "run-02_events.tsv: is missing or names no apertures" in problems(tree.plan())
    tree.add("task-bars_events.tsv", text=EVENTS.replace("1\tbar", "0\tbar"))
    assert "duration of 0" in problems(tree.plan())


# MEG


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
