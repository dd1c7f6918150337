"""A study with no more than the interface asks for, written by mne-bids and nibabel."""

import json

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
from PIL import Image

from prfmeg.cli.main import main
from prfmeg.config.load import load_config
from prfmeg.study.bold.task import BoldTask
from prfmeg.study.index import index_study
from prfmeg.study.meg.task import MegTask
from tests.forward.heads import fsaverage_trans
from tests.study.meg_files import ONSETS_S, SFREQ, make_raw
from tests.study.mri_files import N, lopsided_stack, write_gifti, write_subject

STACK = lopsided_stack(20, (20, 20))
CONFIG = """
bids_dir: .
stimuli:
  bars: {radius_deg: 8, apertures: stimuli/bars.npy}
  flicker: {radius_deg: 8}
  flash: {radius_deg: 8, apertures: stimuli/bars.npy}
prf: {task: bars}
ssvef: {task: flicker, frequency_hz: 12}
erf: {task: flash}
"""
SHOWN = {
    "flicker": {"stim_file": ["10.png", "n/a", "n/a", "2.png"]},
    "flash": {"stim_file_index": [11, "n/a", "n/a", 3]},
}


def recording():
    raw = make_raw().set_meas_date(1e9)
    others = mne.create_info(["EEG1", "EEG2", "EOG"], SFREQ, ["eeg", "eeg", "eog"])
    others = mne.io.RawArray(np.ones((3, raw.n_times)), others, raw.first_samp)
    raw.add_channels([others], force_update_info=True)
    raw.set_eeg_reference(projection=True)
    raw.add_proj(mne.compute_proj_raw(raw, n_grad=1, n_mag=1, n_eeg=0, duration=None))
    raw.info["bads"], raw.info["line_freq"] = [raw.ch_names[3], "EEG2"], 50
    return raw


def write_meg(root, task):
    path = mne_bids.BIDSPath("07", task=task, datatype="meg", root=root)
    raw = recording()
    samples = raw.first_samp + np.rint(ONSETS_S * SFREQ).astype(int)
    events = np.column_stack([samples, [0] * 4, [1, 2, 3, 1]])
    types = {"bar": 1, "blank": 2, "blink": 3}
    mne_bids.write_raw_bids(raw, path, events, types, allow_preload=True, format="FIF")
    table = path.copy().update(suffix="events", extension=".tsv").fpath
    pd.read_csv(table, sep="\t").assign(**SHOWN[task]).to_csv(table, sep="\t", index=False)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root = tmp_path_factory.mktemp("minimal")
    with mne.use_log_level("error"):
        for task in SHOWN:
            write_meg(root, task)
    (root / "stimuli").mkdir()
    np.save(root / "stimuli/bars.npy", STACK.astype(bool))
    for frame, mode in ((2, "L"), (10, "RGB")):
        image = Image.fromarray(np.uint8(255 * STACK[frame])).convert(mode)
        image.save(root / f"stimuli/{frame}.png")
    folder = write_subject(root / "derivatives/freesurfer/sub-07").subject_dir
    for pial in folder.glob("surf/*.pial"):
        pial.unlink()
    from_mri = mne.transforms.invert_transform(fsaverage_trans())
    mne.write_trans(root / "derivatives/sub-07_trans.fif", from_mri)
    func = root / "derivatives/fmriprep/sub-07/func"
    func.mkdir(parents=True)
    for hemi in "LR":
        name = f"sub-07_task-bars_hemi-{hemi}_space-fsaverage5_bold"
        write_gifti(func / f"{name}.func.gii", np.random.default_rng(0).normal(100, 1, (N, 20)))
        (func / f"{name}.json").write_text(json.dumps({"RepetitionTime": 2}))
    (root / "study.yaml").write_text(CONFIG)
    config = load_config([root / "study.yaml"])
    return config, index_study(config)["07"]


def test_check_finds_no_problem(study, capsys):
    assert main(["check", str(study[0].bids_dir / "study.yaml")]) == 0
    notes = [line for line in capsys.readouterr().out.splitlines() if "note:" in line]
    assert len(notes) == 2 and all("its EEG is not used" in note for note in notes)


def test_the_bold_run_needs_no_raw_file(study):
    config, plan = study
    task = BoldTask(plan.bold, plan.anatomy, config.stimuli["bars"], config.bold, config.areas)
    (run,) = task.runs()
    np.testing.assert_array_equal(run.stimulus.apertures, STACK)
    assert run.data.shape == (2 * N, 20) and "V1" in set(task.units()[0].area)


@pytest.mark.parametrize("analysis", ["ssvef", "erf"])
def test_the_meg_equals_what_mne_gives(study, analysis):
    config, plan = study
    task = MegTask(getattr(plan, analysis), config)
    (run,) = task.runs()
    expected = recording().apply_proj(verbose="error").pick("meg", exclude="bads")
    assert task.info.ch_names == expected.ch_names
    np.testing.assert_allclose(run.data, expected.get_data(), atol=1e-17)
    np.testing.assert_allclose(run.schedule.onset_s, ONSETS_S[[0, 1, 3]])
    assert run.schedule.aperture[1] == -1
    shown = task.stimulus.apertures[run.schedule.aperture[[0, 2]]]
    np.testing.assert_array_equal(shown, STACK[[10, 2]])
