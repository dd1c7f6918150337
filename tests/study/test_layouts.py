"""Real studies' file listings, rebuilt from empty files."""

import subprocess
import sys

import pytest
import yaml

from prfmeg.cli.main import main
from prfmeg.errors import PrfmegError
from prfmeg.resources import PIPELINE_DIR
from tests.study.trees import STIMULUS, problems, rebuild


def settings(prf=None, erf=None, **others):
    stimuli = {task: STIMULUS for task in (prf, erf) if task}
    return {"stimuli": stimuli, "prf": {"task": prf}, "erf": {"task": erf}, **others}


SETTINGS = {
    "ds000117": settings("facerecognition", "facerecognition"),
    "ds000246": settings(erf="AEF"),
    "ds000248": settings(erf="audiovisual", meg={"triggers": {"audiovisual": {}}}),
    "ds003787_nyu": settings("prf"),
    "ds004194_ecog": {
        **settings(),
        "stimuli": {"prf": {"radius_deg": 8}},
        "ephys": {"task": "prf"},
    },
    "fmriprep_21.0.2": settings("flanker"),
}


@pytest.fixture(scope="module")
def trees(reference_data, tmp_path_factory):
    root = tmp_path_factory.mktemp("layouts")
    layouts = sorted((reference_data / "layouts").iterdir())
    assert [layout.name for layout in layouts] == list(SETTINGS)
    return {path.name: rebuild(path, root / path.name).add("stimuli/bars.npy") for path in layouts}


def only_plan(trees, name, **changes):
    (plan,) = trees[name].index(**SETTINGS[name] | changes).values()
    return plan


def test_neuromag_and_raw_fmri_in_two_sessions(trees):
    plan = only_plan(trees, "ds000117")
    assert plan.anatomy.subject_dir.parts[-3:] == ("sub-01", "ses-mri", "anat")
    assert "has no fMRIPrep output" in plan.bold.problems[0]
    assert plan.erf.stem == "sub-01/ses-meg/meg/sub-01_ses-meg_task-facerecognition"
    assert [run.name[-2:] for run in plan.erf.runs] == ["01", "02", "03", "04", "05", "06"]
    assert {run.channels.parent.name for run in plan.erf.runs} == {"ses-meg"}
    assert plan.erf.t1w.name == "sub-01_ses-mri_acq-mprage_T1w.nii.gz"
    assert "run-01_events.tsv: names no images" in plan.erf.problems[0]


def test_maxfiltered_recordings_in_their_own_folder(trees):
    meg_dir = trees["ds000117"].root / "derivatives/meg_derivatives"
    runs = only_plan(trees, "ds000117", meg_dir=meg_dir).erf.runs
    assert [run.recording.is_relative_to(meg_dir) for run in runs] == [True] * 6
    assert all(run.channels for run in runs)


def test_ctf_with_no_events_and_no_freesurfer(trees):
    plan = only_plan(trees, "ds000246")
    assert [run.recording.suffix for run in plan.erf.runs] == [".ds", ".ds"]
    assert {".meg4", ".res4", ".pos"} <= {path.suffix for path in plan.erf.runs[0].companions}
    assert "run-01_events.tsv: is missing" in problems(plan)
    assert "FreeSurfer reconstruction is missing" in problems(plan)


def test_neuromag_with_crosstalk_file_and_empty_room(trees):
    plan = only_plan(trees, "ds000248")
    assert (len(plan.erf.runs), problems(plan)) == (1, "")
    assert plan.anatomy.subject_dir.parent.name == "subjects"
    assert plan.anatomy.inner_skull and plan.anatomy.scalp and plan.erf.t1w_sidecar


def test_mgz_runs_with_header_only_events(trees):
    labels = {"labels": ["derivatives/ROIs/sub-{subject}/{hemi}.ROIs_V1-4.mgz"]}
    plan = only_plan(trees, "ds003787_nyu", areas=labels)
    assert (plan.subject, plan.bold.space, problems(plan)) == ("wlsubj001", "fsnative", "")
    assert [int(run.name[-2:]) for run in plan.bold.runs] == list(range(1, 13))
    assert (plan.bold.runs[0].tr_s, len(plan.anatomy.labels)) == (1, 2)


def test_electrodes_are_not_taken_for_fmri(trees):
    with pytest.raises(PrfmegError, match="It has no fMRI"):
        only_plan(trees, "ds004194_ecog", prf={"task": "prf"})


def test_ecog_with_a_stack_for_each_run(trees):
    plan = only_plan(trees, "ds004194_ecog")
    assert (plan.anatomy, plan.bold, problems(plan)) == (None, None, "")
    assert plan.ephys.stem == "sub-p14/ses-nyuecog01/ieeg/sub-p14_ses-nyuecog01_task-prf"
    assert [run.name[-2:] for run in plan.ephys.runs] == ["01", "02"]
    for run in plan.ephys.runs:
        (system,) = run.systems
        assert system.recording.name == f"{run.name}_ieeg.vhdr"
        assert system.channels.name == f"{run.name}_channels.tsv"
        assert {path.suffix for path in system.companions} == {".eeg", ".vmrk"}
        assert system.electrodes[0].name == "sub-p14_ses-nyuecog01_acq-clinical_electrodes.tsv"
        assert run.stimulus.apertures.name == f"{run.name}.mat"


@pytest.mark.parametrize(
    ("space", "form"), [(None, "surface"), ("T1w", "volume"), ("fsLR", "cifti")]
)
def test_fmriprep_outputs_without_their_raw_data(trees, space, form):
    plan = only_plan(trees, "fmriprep_21.0.2", bold={"space": space})
    assert (plan.bold.space, plan.bold.form) == (space or "fsaverage5", form)
    assert (len(plan.bold.runs), plan.bold.runs[0].tr_s, problems(plan)) == (2, 2, "")
    assert plan.anatomy.subject_dir.parts[-3:] == ("sourcedata", "freesurfer", "sub-01")


def write_config(trees, name, folder):
    values = {"bids_dir": str(trees[name].root), "output_dir": "out", **SETTINGS[name]}
    (folder / "study.yaml").write_text(yaml.safe_dump(values))
    return str(folder / "study.yaml")


@pytest.mark.parametrize(
    ("name", "is_whole", "statement"),
    [
        ("ds000117", False, "6 runs of task facerecognition"),
        ("ds000246", False, "2 runs of task AEF"),
        ("ds000248", True, "1 run of task audiovisual"),
        ("ds003787_nyu", True, "12 runs, surface in fsnative"),
        ("ds004194_ecog", True, "2 runs of task prf"),
        ("fmriprep_21.0.2", True, "2 runs, surface in fsaverage5"),
    ],
)
def test_check(trees, tmp_path, capsys, name, is_whole, statement):
    config = write_config(trees, name, tmp_path)
    assert main(["check", config, "--names-only"]) == (not is_whole)
    assert main(["check", config]) == 1
    said = "".join(capsys.readouterr())
    assert statement in said and ": is empty." in said


@pytest.mark.parametrize(
    ("name", "output"),
    [
        ("ds000117", "sub-01_ses-meg_task-facerecognition_desc-erf_latency.tsv"),
        ("ds000246", "sub-0001_task-AEF_gain.h5"),
        ("ds000248", "sub-01_task-audiovisual_desc-erf_latency.tsv"),
        ("ds003787_nyu", "sub-wlsubj001_ses-nyu3t01_task-prf_desc-gaussian_prf.tsv"),
        ("ds004194_ecog", "sub-p14_ses-nyuecog01_task-prf_desc-ephys_prfs.tsv"),
        ("fmriprep_21.0.2", "sub-01_task-flanker_desc-gaussian_prf.tsv"),
    ],
)
def test_dry_run(trees, tmp_path, name, output):
    command = [sys.executable, "-m", "snakemake", "-n", "-s", PIPELINE_DIR / "Snakefile"]
    command += ["--cores", "1", "--configfile", write_config(trees, name, tmp_path)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert output in done.stdout + done.stderr
    assert not (tmp_path / "out").exists()
