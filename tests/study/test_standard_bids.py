"""mne-bids reads what it reads right, and the route changes no result."""

import json

import mne
import mne_bids
import numpy as np
import pytest

from prfmeg.ephys.settings import RecordingSettings
from prfmeg.study.ephys.electrodes import open_system
from prfmeg.study.files import standard_bids
from prfmeg.study.meg.recordings import open_recording
from prfmeg.study.plan import MegRun, StimulusFiles
from tests.study import ephys_files
from tests.study.ephys_files import ElectrodeStudy, steps
from tests.study.meg_files import make_raw

EVENTS = "onset\tduration\ttrial_type\n0.5\t0.5\tbar\n1\t0.5\tbad\n"


@pytest.fixture(autouse=True)
def calls(monkeypatch):
    """The paths that mne-bids was asked to read."""
    paths, read = [], mne_bids.read_raw_bids
    monkeypatch.setattr(standard_bids, "find_spec", lambda name: None)
    monkeypatch.setattr(
        mne_bids, "read_raw_bids", lambda path, *a, **k: paths.append(path) or read(path, *a, **k)
    )
    return paths


def write_run(root, date=1e9):
    """What mne-bids writes, with a bad sensor and a BAD span that only the FIF file knows."""
    raw = make_raw().set_meas_date(date)
    raw.info["line_freq"] = 50
    raw.info["bads"] = raw.ch_names[:1]
    bids = mne_bids.BIDSPath("01", "a", "bars", run="01", datatype="meg", root=root)
    path = mne_bids.write_raw_bids(
        raw, bids, allow_preload=True, format="FIF", verbose="error"
    ).fpath
    raw.info["bads"] = raw.ch_names[3:4]
    raw.set_annotations(mne.Annotations([1.25], [0.5], ["BAD_muscle"]))
    raw.save(path, overwrite=True, verbose="error")
    events, channels = (path.with_name(path.name[:-7] + n) for n in ("events.tsv", "channels.tsv"))
    events.write_text(EVENTS)
    stimulus = StimulusFiles(events=events)
    return MegRun(name="run", recording=path, channels=channels, stimulus=stimulus)


def assert_as_recorded(run):
    raw, direct = open_recording(run), mne.io.read_raw_fif(run.recording, verbose="error")
    np.testing.assert_array_equal(raw.get_data(), direct.get_data())
    assert raw.info["bads"] == sorted([direct.ch_names[0], direct.ch_names[3]])
    assert list(raw.annotations.description) == ["BAD_muscle"]
    assert raw.annotations.onset - raw.first_time == pytest.approx([1.25], abs=1e-5)
    assert raw.get_channel_types() == direct.get_channel_types()
    for key in "dev_head_t", "line_freq", "meas_date", "dig", "projs", "ch_names":
        assert raw.info[key] == direct.info[key]


@pytest.mark.parametrize("date", [1e9, None])
def test_both_routes_give_the_same_recording(tmp_path, calls, monkeypatch, date):
    run = write_run(tmp_path, date)
    scans = tmp_path / "sub-01/ses-a/sub-01_ses-a_scans.tsv"
    scans.write_text(f"filename\tacq_time\nmeg/{run.recording.name}\t1925-01-01T10:00:00Z\n")
    before = sorted(tmp_path.rglob("*"))
    assert_as_recorded(run)
    assert len(calls) == 1
    assert sorted(tmp_path.rglob("*")) == before
    monkeypatch.setattr(standard_bids, "find_spec", lambda name: name == "filelock")
    assert_as_recorded(run)
    assert len(calls) == 1


@pytest.mark.parametrize(
    ("ending", "old", "new"),
    [
        ("meg.json", "{", "\ufeff{"),
        ("meg.json", '"PowerLineFrequency": 50', '"PowerLineFrequency": 60'),
        ("meg.json", '"continuous"', '"epoched"'),
        ("channels.tsv", "MEGMAG", "MISC"),
        ("channels.tsv", "T/m", "T"),
        ("channels.tsv", "\tstatus\t", "\tStatus\t"),
        ("channels.tsv", "STI101", "STI 101"),
        ("events.tsv", "\t", ";"),
        ("events.tsv", "0.5\tbar", "0,5"),
        ("events.tsv", "trial_type", "description"),
        ("participants.tsv", "participant_id", "subject"),
        ("participants.tsv", "age", "his_id"),
        ("scans.tsv", "filename", "file"),
    ],
)
def test_sidecars_that_mne_bids_refuses_or_obeys_go_our_way(tmp_path, calls, ending, old, new):
    run = write_run(tmp_path)
    (path,) = tmp_path.rglob(f"*{ending}")
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new), "utf-8")
    assert_as_recorded(run)
    assert not calls


def test_an_inherited_table_goes_our_way(tmp_path, calls):
    run = write_run(tmp_path)
    channels = run.channels.rename(tmp_path / "task-bars_channels.tsv")
    assert_as_recorded(run.model_copy(update={"channels": channels}))
    assert not calls


@pytest.mark.parametrize(
    ("frame", "x", "n_calls"),
    [("ACPC", 1, 1), ("fsaverage", 1, 1), ("Other", 1, 1), ("ACPC", "?", 0)],
)
def test_electrodes_are_the_same_by_both_routes(tmp_path, calls, frame, x, n_calls):
    study, samples, names = ElectrodeStudy(tmp_path), steps(3, 1000), ["e0", "e1", "e2"]
    path = study.record(samples, 1000, events=ephys_files.EVENTS.assign(trial_type="bar"))
    channels = {"name": names, "type": "ECOG", "units": "uV", "status": ["good", "bad", "good"]}
    study.table("task-bars_run-1_channels", channels)
    study.table("electrodes", {"name": names, "x": x, "y": [1, 2, 3], "z": 0})
    system = {"iEEGCoordinateSystem": frame, "iEEGCoordinateUnits": "mm"}
    path.with_name(f"{path.name.split('_')[0]}_coordsystem.json").write_text(json.dumps(system))
    path.with_suffix(".json").write_text('{"PowerLineFrequency": 50}')
    with open_system(study.plan().ephys.runs[0].systems[0], RecordingSettings()) as found:
        np.testing.assert_allclose(found.voltage.read(100, 900), 0.25e-6 * samples[[0, 2], 100:900])
    assert len(calls) == n_calls
