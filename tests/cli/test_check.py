"""`prfmeg check` and `prfmeg init` on a simulated study."""

import shutil

import nibabel as nib
import numpy as np
import pytest

from prfmeg.cli.main import main
from prfmeg.config.load import load_config
from prfmeg.errors import PrfmegError
from prfmeg.study.index import index_study
from tests.study.trees import Tree


@pytest.fixture
def study(tiny_study, tmp_path):
    return shutil.copytree(tiny_study, tmp_path / "my study")


def first(study, pattern):
    return sorted(study.rglob(pattern))[0]


def test_a_clean_study_has_no_problems_and_is_left_untouched(tiny_study, capsys, monkeypatch):
    before = sorted(tiny_study.rglob("*"))
    assert main(["check", str(tiny_study)]) == 0
    said = capsys.readouterr().out
    assert "no problems" in said and "note:" not in said and "of task flicker" in said
    config = str(tiny_study / "code/prfmeg.yaml")
    monkeypatch.chdir(tiny_study)
    for arguments in ([config], ["--config", config], [str(tiny_study), "--config", config], []):
        assert main(["check", "--names-only", *arguments]) == 0
        assert capsys.readouterr().out == said
    assert sorted(tiny_study.rglob("*")) == before


def test_every_problem_is_listed_at_once(study, capsys):
    np.save(study / "stimuli/bars.npy", np.load(study / "stimuli/bars.npy")[:-3])
    recording = first(study, "*flicker*_meg.fif")
    recording.write_bytes(b"not a recording")
    events = sorted(study.rglob("*flicker*_events.tsv"))[1]
    events.write_text("onset\tduration\tstim_file_index\n1\t1\t9999\n")
    image = first(study, "*.png")
    image.unlink()
    assert main(["check", str(study)]) == 1
    said = capsys.readouterr().out
    for path in (study / "stimuli/bars.npy", recording, events, image):
        assert f"problem: {path}: " in said
    assert "lengths must match" in said and "9999" in said


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (lambda data: data[:-1], "volumes, but"),
        (lambda data: [volume[:-1] for volume in data], "vertices, but"),
        (None, "is cut short"),
    ],
)
def test_bold_that_does_not_fit(study, capsys, arrays, message):
    path = first(study, "*hemi-R*_bold.func.gii")
    if arrays:
        data = arrays([array.data for array in nib.load(path).darrays])
        nib.GiftiImage(darrays=[nib.gifti.GiftiDataArray(item) for item in data]).to_filename(path)
    else:
        path.write_bytes(path.read_bytes()[:5000])
    assert main(["check", str(study)]) == 1
    (line,) = [line for line in capsys.readouterr().out.splitlines() if "problem: " in line]
    assert str(path) in line and message in line


def test_without_a_config_the_tasks_are_guessed(study, capsys):
    (study / "code/prfmeg.yaml").unlink()
    assert main(["check", str(study), "--names-only"]) == 1
    said = capsys.readouterr().out
    assert "of task flash" in said and "1 problem." in said and "prfmeg init" in said


def test_the_completed_draft_gives_the_plan_of_the_true_config(tiny_study, tmp_path, capsys):
    path = tmp_path / "new" / "study.yaml"
    assert main(["init", str(tiny_study)]) == main(["init", str(tiny_study), "-o", str(path)]) == 0
    draft = path.read_text()
    assert capsys.readouterr().out == draft
    with pytest.raises(PrfmegError, match=r"(?s)bars.radius_deg is needed.*frequency_hz is needed"):
        load_config([path])
    path.write_text(draft.replace(":  # FILL IN", ": 10  #"))
    assert index_study(load_config([path])) == index_study(
        load_config([tiny_study / "code/prfmeg.yaml"])
    )


def test_init_never_overwrites(tiny_study, tmp_path, capsys):
    (tmp_path / "study.yaml").write_text("mine")
    assert main(["init", str(tiny_study), "-o", str(tmp_path / "study.yaml")]) == 1
    assert (tmp_path / "study.yaml").read_text() == "mine"
    assert "exists already" in capsys.readouterr().err


def test_odd_names_stay_text_in_the_draft(tmp_path):
    tree = Tree(tmp_path / 'é "a": #b\nseed: 1').add_subject("010")
    tree.move("stimuli/bars.npy", "stimuli/sub-010_task-bars_run-01.npy")
    tree.add("stimuli/sub-010_task-bars_run-02.npy", "stimuli/x\nseed: 2.npy")
    path = tmp_path / "study.yaml"
    assert main(["init", str(tree.root), "-o", str(path)]) == 0
    path.write_text(path.read_text().replace("radius_deg:", "radius_deg: 8"))
    config = load_config([path])
    assert (config.bids_dir, config.seed) == (tree.root, 0)
    assert config.stimuli["bars"].apertures == "stimuli/sub-{subject}_task-bars_run-{run}.npy"


def test_check_names_passed_over_files_and_idle_settings(study, capsys):
    recording = first(study, "*run-01_meg.fif")
    stray = recording.rename(recording.with_name(recording.name.replace("_meg.", "_MEG_raw.")))
    with (study / "code/prfmeg.yaml").open("a") as config:
        config.write("exclude: [run-77]\n")
    assert main(["check", "--names-only", str(study)]) == 1
    said = capsys.readouterr().out
    assert f"configured run: {stray}." in said and "run-77, which matches no file" in said


def test_init_drafts_voxelwise_where_volumes_are_all_there_is(tmp_path, capsys):
    def drafts_it():
        assert main(["init", str(tmp_path)]) == 0
        return "\nbold:\n  voxelwise: true" in capsys.readouterr().out

    tree = Tree(tmp_path).add_subject("01")
    assert not drafts_it()
    tree.respell("**/*hemi-L*", "hemi-L_space-fsnative_bold.func.gii", "space-T1w_bold.nii.gz")
    tree.remove("**/*.gii")
    assert not drafts_it()
    tree.remove("**/freesurfer")
    assert drafts_it()
