"""A study whose pRFs are mapped by two tasks, wedge and ring."""

import nibabel as nib
import numpy as np
import pytest
import yaml

from prfmeg.cli.main import main
from prfmeg.config.load import load_config
from prfmeg.errors import PrfmegError
from prfmeg.study.bold.task import BoldTask
from prfmeg.study.index import index_study
from tests.prf.noises import wedges_and_rings

STACKS = dict(zip(("wedge", "ring"), wedges_and_rings(n_cycles=1), strict=True))
RADII = {"wedge": 8, "ring": 6}


@pytest.fixture
def study(tmp_path):
    """sub-01 has both tasks, and sub-02 the wedges alone."""
    (tmp_path / "stimuli").mkdir()
    series = np.random.default_rng(0).normal(500, 1, (2, 2, 2, 16)).astype(np.float32)
    for subject, task in [("01", "wedge"), ("01", "ring"), ("02", "wedge")]:
        np.save(tmp_path / f"stimuli/{task}.npy", STACKS[task].apertures)
        folder = tmp_path / f"derivatives/fmriprep/sub-{subject}/func"
        folder.mkdir(parents=True, exist_ok=True)
        name = f"sub-{subject}_task-{task}_space-T1w_desc-preproc_bold"
        nib.Nifti1Image(series, np.eye(4)).to_filename(folder / f"{name}.nii.gz")
        (folder / f"{name}.json").write_text('{"RepetitionTime": 2}')
    return tmp_path


def config_file(study, task=("wedge", "ring"), **more):
    stimuli = {t: {"radius_deg": r, "apertures": f"stimuli/{t}.npy"} for t, r in RADII.items()}
    config = {"bids_dir": str(study), "stimuli": stimuli, "bold": {"voxelwise": True}}
    path = study / "study.yaml"
    path.write_text(yaml.safe_dump(config | {"prf": {"task": list(task)}} | more))
    return path


def test_each_run_has_the_stimulus_of_its_task(study):
    config = load_config([config_file(study)])
    plans = index_study(config)
    assert [plan.bold.stem[-15:] for plan in plans.values()] == ["task-wedge+ring"] * 2
    assert "No fMRI runs of task ring, so the pRFs rest on the others." in plans["02"].notes
    plan = plans["01"].bold
    runs = BoldTask(plan, None, config.stimuli, config.bold, None).runs()
    for task, planned, run in zip(("ring", "wedge"), plan.runs, runs, strict=True):
        assert f"task-{task}" in planned.data[0].name
        assert run.stimulus.radius_deg == RADII[task]
        np.testing.assert_array_equal(run.stimulus.apertures, STACKS[task].apertures)


def test_check_says_whose_design_leaves_eccentricity_open(study, capsys):
    assert main(["check", str(config_file(study))]) == 0
    both, wedges_alone = capsys.readouterr().out.split("\nsub-")[1:]
    assert "no blank periods" in both
    assert "eccentricity" not in both
    assert "leaves eccentricity and size undetermined" in wedges_alone


def test_init_drafts_the_list_and_an_estimated_hrf(study, capsys):
    main(["init", str(study)])
    draft = yaml.safe_load(capsys.readouterr().out)
    assert draft["prf"] == {"task": ["ring", "wedge"], "hrf": "estimate"}
    assert {task: own["apertures"] for task, own in draft["stimuli"].items()} == {
        task: f"stimuli/{task}.npy" for task in RADII
    }


def test_one_task_stays_a_string_and_other_methods_follow_the_list(study):
    assert load_config([config_file(study, ["ring"])]).prf.task == "ring"
    methods = {"bayes": {"task": ["wedge", "ring"]}, "microprobe": {"task": "ring"}}
    config = load_config([config_file(study, **methods)])
    assert (config.bayes.is_on, config.microprobe.is_on) == (True, True)


@pytest.mark.parametrize(
    ("task", "more", "cause"),
    [
        ([], {}, "at least one task"),
        (["ring", "ring"], {}, "each once"),
        (["wedge", "rings"], {}, "'rings', which has no entry under stimuli"),
        (["wedge"], {"bayes": {"task": ["wedge", "ring"]}}, "set both to the same task"),
    ],
)
def test_a_wrong_list_is_refused(study, task, more, cause):
    with pytest.raises(PrfmegError, match=cause):
        load_config([config_file(study, task, **more)])
