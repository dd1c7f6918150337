"""Cleaning, timing and gaze, from a task's files."""

import json

import mne
import numpy as np
import pandas as pd
import pytest
from mne.io.constants import FIFF
from scipy.sparse import csc_array

from prfmeg.config.load import load_config
from prfmeg.config.schema import Config
from prfmeg.derivatives import endings
from prfmeg.derivatives.cleaning import read_cleaning, write_cleaning
from prfmeg.derivatives.writer import Outputs
from prfmeg.errors import InputError, PrfmegError
from prfmeg.simulate.artefact_spec import GazeSpec
from prfmeg.simulate.gaze import Fixations, write_gaze
from prfmeg.simulate.head_coils import add_coil_signals, sunk, with_head_coils
from prfmeg.simulate.meg import femtotesla
from prfmeg.study.gaze.files import describe
from prfmeg.study.meg.blink_cost import warn_of_lost_sensors, warn_of_lost_trials
from prfmeg.study.meg.task import MegTask
from tests.forward.heads import neuromag
from tests.meg.recordings import SFREQ, fields_of, header, record
from tests.study.meg_files import ONSETS_S, make_raw, plan_of, save_run, stimulus_files, task_of
from tests.workflow.running import thorough


def data_of(task):
    return next(task.runs()).data


def error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def test_the_stored_cleaning_does_the_same_to_the_data_and_the_gain(tmp_path):
    raw = record(blink_ft=3000, heartbeat_ft=3000, duration_s=40)[0]
    run = save_run(tmp_path, raw)
    config = Config(stimuli={"bars": {"radius_deg": 5}}, meg={"artefacts": {"blinks": True}})
    out = Outputs(tmp_path, "sub-01", tmp_path / "staging")
    write_cleaning(out, MegTask(plan_of(run), config))
    out.commit()
    task = MegTask(plan_of(run), config, read_cleaning([tmp_path / f"sub-01{endings.CLEANING}"]))
    assert error(data_of(task), raw.get_data()) > 0.2
    assert error(data_of(task), task.sensors.mixing(0) @ raw.get_data()) < 1e-5
    assert error(data_of(task), data_of(MegTask(plan_of(run), config))) < 1e-9
    assert [one["desc"] for one in task.info["projs"]] == ["blinks-mag-1"]
    changes = pd.read_csv(tmp_path / f"sub-01{endings.CLEANING_CHANGES}", sep="\t")
    peak = changes.loc[changes.before.idxmax()]
    assert peak.after < 0.3 * peak.before


def test_uncleaned_blinks_are_blamed_only_where_there_are_some(tmp_path, caplog):
    raw, clean = record(blink_ft=3000, duration_s=40)[0], record(duration_s=40)[0]
    order = np.array(raw.ch_names)[np.argsort(np.ptp(raw.get_data() - clean.get_data(), axis=1))]
    for recording, is_told in (clean, False), (raw, True):
        task = task_of(save_run(tmp_path, recording))
        warn_of_lost_sensors(task, order[[0, -1]])
        warn_of_lost_trials(task, 10, 50)
        assert (f"costing 1 sensors ({order[-1]})" in caplog.text) == is_told
        assert ("10 of 50 trials" in caplog.text) == is_told


def test_the_sidecar_gives_the_mains_before_the_header(tmp_path):
    raw, sidecar = make_raw(), tmp_path / "task-bars_meg.json"
    raw.info["line_freq"] = 50
    run = save_run(tmp_path, raw, companions=[sidecar])
    for stated, expected in (60, 60), ("n/a", 50):
        sidecar.write_text(json.dumps({"PowerLineFrequency": stated}))
        assert task_of(run).line_hz() == expected
    assert task_of(run, artefacts={"line_hz": 16.7}).line_hz() == 16.7


def test_a_crosstalk_file_corrects_the_data_and_leaves_the_gain_alone(tmp_path):
    info, path = neuromag(), tmp_path / "sub-01_acq-crosstalk_meg.fif"
    leak = np.eye(306) + 0.03 * np.eye(306, k=3)
    write_crosstalk(path, info.ch_names, np.linalg.inv(leak))
    raw, fields = make_raw(info), fields_of(info) * femtotesla(info)[:, None]
    raw[:306] = np.tile(leak @ fields, 300)
    plain, corrected = (
        task_of(save_run(tmp_path, raw, companions=files), sensors={"maxwell_filter": True})
        for files in ([], [path])
    )
    np.testing.assert_array_equal(corrected.sensors.mixing(0), plain.sensors.mixing(0))
    gain = corrected.sensors.mixing(0) @ fields
    assert error(data_of(corrected)[:, :2], gain) < 1e-4
    assert error(data_of(plain)[:, :2], gain) > 0.01


def write_crosstalk(path, names, decoupler):
    """MNE has no public writer of these files."""
    from mne._fiff import write

    with write.start_and_end_file(path) as file:
        write.start_block(file, FIFF.FIFFB_DATA_CORRECTION)
        write.write_string(file, FIFF.FIFF_COMMENT, "cross-talk compensation matrix")
        write.write_int(file, FIFF.FIFF_MEAS_DATE, [0, 0])
        write.write_string(file, FIFF.FIFF_CREATOR, "test")
        write.start_block(file, FIFF.FIFFB_CHANNEL_DECOUPLER)
        write.write_id(file, FIFF.FIFF_BLOCK_ID)
        write.write_int(file, FIFF.FIFF_MEAS_DATE, [0, 0])
        write.write_string(file, FIFF.FIFF_CREATOR, "test")
        write.write_name_list(file, FIFF.FIFF_PROJ_ITEM_CH_NAME_LIST, names)
        write.write_float_sparse(file, FIFF.FIFF_DECOUPLER_MATRIX, csc_array(decoupler))
        write.end_block(file, FIFF.FIFFB_CHANNEL_DECOUPLER)
        write.end_block(file, FIFF.FIFFB_DATA_CORRECTION)


def wave_with_noise(n_samples):
    wave = 1e11 * np.sin(2 * np.pi * 7 * np.arange(n_samples) / SFREQ)
    return wave, np.random.default_rng(0).normal(0, 3, (306, n_samples))


def scaled_fields(info, reference):
    return fields_of(info)[:, 0] * 300e-11 / np.abs(fields_of(reference)[:, 0]).max()


def saved(folder, data, info):
    return save_run(
        folder, mne.io.RawArray(data * femtotesla(info)[:, None], info, 700, verbose="error")
    )


def field_error(task, wave, field):
    unit = femtotesla(task.info)
    return error(
        data_of(task) @ wave / (wave @ wave) / unit, task.sensors.mixing(0) @ (field * unit) / unit
    )


@thorough
def test_movement_compensation_brings_the_data_to_the_gain(tmp_path):
    info, (wave, data) = with_head_coils(header("neuromag")), wave_with_noise(1000)
    moved, field = sunk(info, 10), scaled_fields(info, info)
    data[:, :250] += np.outer(field, wave[:250])
    data[:, 250:] += np.outer(scaled_fields(moved, info), wave[250:])
    add_coil_signals(data, info, moved, 1.0)
    run, filtered = saved(tmp_path, data, info), {"maxwell_filter": True}
    assert field_error(task_of(run, sensors=filtered), wave, field) > 0.1
    compensated = task_of(run, sensors=filtered | {"movement_compensation": True})
    assert field_error(compensated, wave, field) < 0.08
    with pytest.raises(InputError, match="no signal of head coils"):
        data_of(
            task_of(
                saved(tmp_path, data, header("neuromag")),
                sensors=filtered | {"movement_compensation": True},
            )
        )


def test_tsss_removes_interference_from_close_by(tmp_path):
    info, (wave, data) = header("neuromag"), wave_with_noise(1000)
    field, rng = scaled_fields(info, info), np.random.default_rng(1)
    data += np.outer(field, wave) + 300 * np.outer(rng.normal(size=306), rng.normal(size=1000))
    run, unit = saved(tmp_path, data, info), femtotesla(info)[:, None]
    errors = []
    for tsss_s in None, 4:
        task = task_of(run, sensors={"maxwell_filter": True, "tsss_s": tsss_s})
        errors.append(
            error(
                data_of(task) / unit, task.sensors.mixing(0) @ (np.outer(field, wave) * unit) / unit
            )
        )
    assert errors[1] < 0.2 < 1 < errors[0]


def test_onsets_come_from_the_photodiode(tmp_path):
    raw = make_raw()
    light = np.roll(raw.get_data("stim") > 0, 7) * 1.0
    diode = mne.io.RawArray(light, mne.create_info(["MISC001"], 200, "misc"), raw.first_samp)
    run = save_run(tmp_path, raw.add_channels([diode], force_update_info=True))
    task = task_of(run, photodiode={"bars": {"channel": "MISC001"}})
    np.testing.assert_allclose(task.schedule(0).onset_s, ONSETS_S + 0.035)
    with pytest.raises(InputError, match="Did you mean 'MISC001'"):
        task_of(run, photodiode={"bars": {"channel": "MISC01"}}).schedule(0)


@pytest.mark.parametrize(
    "delays",
    [
        "{sub-01: 0.02, sub-02: 0.03}",
        "{01: 0.02, 02: 0.03}",
        "{bars: {01: 0.02, sub-02: 0.03}}",
        "{sub-01: {bars: 0.02}, sub-02: 0.03}",
    ],
)
def test_the_delay_may_differ_by_subject(tmp_path, delays):
    path = tmp_path / "study.yaml"
    path.write_text(
        f"bids_dir: .\nstimuli: {{bars: {{radius_deg: 5}}}}\nmeg: {{delay_s: {delays}}}"
    )
    config = load_config([path])
    assert [config.for_subject(s).meg.delay_of("bars") for s in ("01", "sub-02")] == [0.02, 0.03]
    with pytest.raises(PrfmegError, match="no value for this subject"):
        config.for_subject("03").meg.delay_of("bars")


def test_trials_off_fixation_are_left_out_and_the_rest_move_the_apertures(tmp_path):
    fixations = Fixations(np.array([0, 0.99, 1.49]), np.array([[0, 0], [3, 0], [0, 5 / 3]]))
    eyes, rng = GazeSpec(tracker_noise_deg=0), np.random.default_rng(2)
    write_gaze(tmp_path / "sub-01_task-bars_meg.fif", fixations, 3, eyes, rng)
    gaze = (describe(tmp_path / "sub-01_task-bars_recording-eye1_physio.tsv.gz"),)
    run = save_run(
        tmp_path, make_raw(), stimulus=stimulus_files(tmp_path).model_copy(update={"gaze": gaze})
    )
    settings = {"radius_deg": 5, "gaze": {"max_deviation_deg": 2, "move_apertures": True}}
    task = MegTask(plan_of(run), Config(stimuli={"bars": settings}))
    assert next(task.runs()).schedule.onset_s.tolist() == [0.5, 1.5, 2.0]
    shown, seen = task.stimulus, task.seen_stimulus
    heights = [s.apertures.sum(2) @ s.y_deg / s.apertures.sum((1, 2)) for s in (shown, seen)]
    np.testing.assert_allclose(heights[1] - heights[0], [0, -5 / 3, 0], atol=0.01)
