import shutil

import mne
import mne_bids
import numpy as np
import pytest
from mne.io.constants import FIFF

from prfmeg.config.meg import SensorSettings
from prfmeg.config.schema import Config
from prfmeg.errors import InputError
from prfmeg.forward.gain import compute_gain
from prfmeg.study.meg.recordings import open_recording
from prfmeg.study.meg.shared_sensors import TaskSensors
from tests.forward.heads import (
    fsaverage_cortex,
    fsaverage_trans,
    neuromag,
    occipital_dipoles,
    read_real,
    relative_error,
)
from tests.study.meg_files import (
    ONSETS_S,
    SHOWN,
    make_raw,
    run_of,
    save_run,
    stimulus_files,
    task_of,
)

TRIGGERS = {"bars": {"blank": [9]}}


def first_run(*runs, **meg):
    return next(task_of(*runs, **meg).runs())


def assert_clean(recording, raw, delay_s=0.0):
    np.testing.assert_allclose(recording.data, raw.get_data("meg"), rtol=1e-6)
    np.testing.assert_allclose(recording.schedule.onset_s, ONSETS_S + delay_s)
    np.testing.assert_allclose(recording.schedule.duration_s, 0.5)
    np.testing.assert_array_equal(recording.schedule.aperture, SHOWN)


@pytest.mark.parametrize(
    ("meg", "delay_s"),
    [
        ({}, 0),
        ({"triggers": TRIGGERS}, 0),
        ({"delay_s": 0.03}, 0.03),
        ({"triggers": TRIGGERS, "delay_s": {"bars": 0.02, "other": 0.5}}, 0.02),
    ],
)
def test_events_count_from_the_first_stored_sample(tmp_path, meg, delay_s):
    raw = make_raw()
    assert_clean(first_run(save_run(tmp_path, raw), **meg), raw, delay_s)


def test_triggers_with_other_codes_ragged_edges_and_buttons_give_the_clean_events(tmp_path):
    raw = make_raw()
    trace = np.zeros(raw.n_times)
    for start, code in zip((100, 200, 300, 400), (13, 11, 9, 12), strict=True):
        trace[start : start + 6] = [code & 8, code, code, code, code, code & 1]
    trace[:10] = 12
    trace[150:155] = 64
    trace[190:250] += 256
    raw.apply_function(lambda _: trace, picks="STI101")
    codes = {"apertures": {11: 1, 12: 2, 13: 3}, "blank": [9], "ignore": [64], "mask": 255}
    run = save_run(tmp_path, raw)
    recording = first_run(run, triggers={"bars": {**codes, "groups": {"wide": [11, 12]}}})
    assert_clean(recording, raw)
    assert recording.schedule.group.tolist() == ["", "wide", "", "wide"]
    with pytest.raises(InputError, match=r"_meg\.fif: STI101 has codes that name none.*: 64"):
        first_run(run, triggers={"bars": {**codes, "ignore": []}})
    with pytest.raises(InputError, match="Did you mean 'STI101'"):
        first_run(run, triggers={"bars": {"channel": "STI 101"}})


def test_lines_that_rest_high_give_the_clean_events(tmp_path):
    raw = make_raw().apply_function(lambda trace: 255 - trace, picks="STI101")
    triggers = {"bars": {"blank": [9], "inverted": True}}
    assert_clean(first_run(save_run(tmp_path, raw), triggers=triggers), raw)


def test_a_split_recording_reads_whole_and_a_missing_part_is_refused(tmp_path):
    raw = make_raw(n_samples=8000)
    parts = raw.save(
        tmp_path / "sub-01_meg.fif", split_size="2MB", split_naming="bids", verbose="error"
    )
    assert len(parts) > 1
    assert_clean(first_run(run_of(parts[0])), raw)
    parts[-1].unlink()
    with pytest.raises(InputError, match="split-01"):
        first_run(run_of(parts[0]))


def test_sensors_bad_in_any_run_or_place_are_left_out_and_do_not_leak(tmp_path):
    raws = [make_raw(seed=seed) for seed in (0, 1)]
    names = raws[0].ch_names
    projections = mne.compute_proj_raw(raws[0], n_grad=1, n_mag=1, verbose="error")
    raws[0].info["bads"] = [names[0]]
    raws[0].apply_function(lambda trace: trace * np.nan, picks=[names[0]])
    raws[1].apply_function(lambda trace: trace * 1e4, picks=[names[1]])
    clean = [raw.copy().pick(names[3:-1]) for raw in raws]
    raws[0].add_proj(projections, verbose="error")
    # The second run was projected with its loud sensor, before anyone marked that as bad.
    raws[1].add_proj(projections, verbose="error").apply_proj(verbose="error")
    raws[1].reorder_channels(names[::-1])
    (tmp_path / "channels.tsv").write_text(f"name\tstatus\n{names[1].replace(' ', '')}\tBad \n")
    runs = [save_run(tmp_path, raws[0]), save_run(tmp_path, raws[1], 2)]
    runs[1] = runs[1].model_copy(update={"channels": tmp_path / "channels.tsv"})
    task = task_of(*runs, sensors={"bad": [names[2]]})
    assert task.info.ch_names == names[3:-1]
    assert [proj["active"] for proj in task.info["projs"]] == [True, True]
    untouched = task_of(runs[0], sensors={"projectors": False})
    assert not untouched.info["projs"]
    np.testing.assert_allclose(next(untouched.runs()).data, raws[0].get_data(names[1:-1]), 1e-6)
    for recording, raw in zip(task.runs(), clean, strict=True):
        raw.add_proj(projections, verbose="error").apply_proj(verbose="error")
        assert relative_error(recording.data, raw.get_data()) < 1e-3


def test_maxshield_is_read_with_a_warning_or_filtered_and_maxfiltered_data_stay(tmp_path, caplog):
    info = neuromag()
    brain = compute_gain(info, fsaverage_trans(), *occipital_dipoles(fsaverage_cortex(), 600))
    uniform = np.array([ch["loc"][11] * (ch["unit"] == FIFF.FIFF_UNIT_T) for ch in info["chs"]])
    raw = make_raw(info)
    raw.apply_function(lambda _: 1e-8 * brain + 1e-10 * uniform[:, None], "meg", channel_wise=False)
    with raw.info._unlock():  # MNE has no public way to write what only the scanner writes.
        raw.info["maxshield"] = True
    run = save_run(tmp_path, raw)
    assert_clean(first_run(run), raw)
    assert "maxwell_filter: true" in caplog.text
    caplog.clear()

    filtered = mne.preprocessing.maxwell_filter(raw, origin=(0, 0, 0.04), verbose="error")
    for recording in (run, save_run(tmp_path, filtered, 2)):
        data = first_run(recording, sensors={"maxwell_filter": True}).data
        assert relative_error(data, filtered.get_data("meg")) < 1e-3
    magnetometers = mne.pick_types(info, meg="mag")
    assert relative_error(data[magnetometers], 1e-8 * brain[magnetometers]) < 0.1
    assert not caplog.text


def test_opm_sensors_with_empty_slots_and_no_head_position(tmp_path, caplog):
    raw = make_raw(mne.pick_info(neuromag(), mne.pick_types(neuromag(), meg="mag")[:20]))
    for channel in raw.info["chs"][:-1]:
        channel["coil_type"] = FIFF.FIFFV_COIL_QUSPIN_ZFOPM_MAG2
    raw.info["chs"][0]["loc"][:] = np.nan
    raw.info["dev_head_t"] = None
    task = task_of(save_run(tmp_path, raw))
    assert_clean(next(task.runs()), raw.copy().drop_channels(raw.ch_names[0]))
    np.testing.assert_array_equal(task.info["dev_head_t"]["trans"], np.eye(4))
    assert "have no position" in caplog.text


def test_ctf_runs_come_to_one_grade(tmp_path, reference_data):
    raw = read_real(reference_data, "ctf").load_data(verbose="error")
    other = raw.copy().apply_gradient_compensation(0, verbose="error")
    runs = [save_run(tmp_path, raw), save_run(tmp_path, other, 2)]
    for grade, expected in ((None, raw), (0, other)):
        sensors = TaskSensors(runs, SensorSettings(ctf_grade=grade))
        assert sensors.info["nchan"] == len(mne.pick_types(raw.info, meg=True, ref_meg=False))
        for opened in sensors.raws:
            data = opened.get_data(sensors.channels)
            assert relative_error(data, expected.get_data(sensors.channels)) < 1e-5


@pytest.mark.parametrize("system", ["kit", "kit without head shape", "bti"])
def test_kit_and_bti_as_mne_bids_writes_them_keep_their_head_position(
    tmp_path, reference_data, system
):
    shutil.copytree(reference_data / "meg", tmp_path / "meg")
    raw = read_real(tmp_path, system[:3])
    bids = mne_bids.BIDSPath("01", task="bars", run="01", datatype="meg", root=tmp_path / "bids")
    mne_bids.write_raw_bids(raw, bids, verbose="error")
    files = sorted(bids.directory.iterdir())
    if "without" in system:
        files = [path for path in files if "headshape" not in path.name]
    path = next(path for path in files if "_meg" in path.name and path.suffix != ".json")
    opened = open_recording(run_of(path, companions=files))
    np.testing.assert_array_equal(opened.get_data("meg"), raw.get_data("meg"))
    np.testing.assert_allclose(
        opened.info["dev_head_t"]["trans"], raw.info["dev_head_t"]["trans"], atol=1e-6
    )
    if "without" not in system:
        points = [[point["r"] for point in item.info["dig"]] for item in (opened, raw)]
        np.testing.assert_allclose(*points, atol=1e-6)


def test_missing_events_other_clocks_and_truncated_files_are_named(tmp_path):
    run = save_run(tmp_path, make_raw())
    bare = run.model_copy(update={"stimulus": run.stimulus.model_copy(update={"events": None})})
    with pytest.raises(InputError, match=r"_meg\.fif: the MEG run has no events.*triggers"):
        first_run(bare)
    with pytest.raises(InputError, match=r"events\.tsv: 4 of 4 events lie outside"):
        first_run(run_of(run.recording, stimulus=stimulus_files(tmp_path, ONSETS_S * 1000)))
    stimulus_files(tmp_path)
    run.recording.write_bytes(run.recording.read_bytes()[:60_000])
    with pytest.raises(InputError, match=r"_meg\.fif|events\.tsv"):
        first_run(run)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"meg": {"delay_s": {"bar": 0.02}}}, "meg.delay_s names.*Did you mean 'bars'"),
        ({"meg": {"delay_s": 20}}, "less than 1"),
        ({"prediction": {"compare": ["css"]}}, "must also be in prf.models"),
    ],
)
def test_settings_that_would_be_ignored_or_misread_are_refused(tmp_path, section, message):
    with pytest.raises(ValueError, match=message):
        Config(bids_dir=tmp_path, stimuli={"bars": {"radius_deg": 5}}, **section)
