"""A processed copy is used, and its events keep their place in the data."""

import numpy as np
import pytest

from prfmeg.study.meg.recordings import open_recording
from tests.study.meg_files import ONSETS_S, make_raw, save_run, task_of
from tests.study.trees import EVENTS, MEG, problems


@pytest.mark.parametrize("sfreq", [200, 100])
def test_a_cropped_copy_shifts_the_events_and_the_marks(tmp_path, sfreq):
    raw = make_raw()
    original = save_run(tmp_path, raw).recording
    copy = save_run(tmp_path, raw.copy().crop(0.3).resample(sfreq), 2, unprocessed=original)
    with copy.stimulus.events.open("a") as table:
        table.write("2.2\t0.1\tBAD_jump\tn/a\n")
    onset_s = next(task_of(copy).runs()).schedule.onset_s
    np.testing.assert_allclose(onset_s, ONSETS_S[:3] - 0.3)


def test_a_copy_that_lost_its_first_samp_is_not_shifted(tmp_path, caplog):
    original = save_run(tmp_path, make_raw()).recording
    copy = save_run(tmp_path, make_raw(n_samples=550, first_samp=0), 2, unprocessed=original)
    np.testing.assert_allclose(task_of(copy).schedule(0).onset_s, ONSETS_S)
    assert "taken to start together" in caplog.text


def test_meg_dir_takes_raw_files_and_must_hold_some(tree):
    clean = tree.add("derivatives/clean/README").root / "derivatives/clean"
    assert "meg_dir holds no recording" in problems(tree.plan(meg_dir=clean))
    names = [f"derivatives/clean/{MEG[:-1]}{run}_proc-sss" for run in "12"]
    tree.add(*(f"{name}_raw.fif" for name in names)).add(f"{names[1]}_events.tsv", text=EVENTS)
    plan = tree.plan(meg_dir=clean)
    first, second = plan.erf.runs
    assert (first.recording, problems(plan)) == (tree.root / f"{names[0]}_raw.fif", "")
    assert (first.unprocessed, second.unprocessed) == (tree.root / f"{MEG}_meg.fif", None)


def test_what_mne_says_of_a_damaged_file_is_passed_on(tmp_path, caplog):
    run = save_run(tmp_path, make_raw())
    open_recording(run)
    assert "MNE warns" not in caplog.text
    run.recording.write_bytes(run.recording.read_bytes()[:-48])
    open_recording(run)
    assert f"{run.recording}: MNE warns" in caplog.text
