"""Each form of BOLD input gives the result of the clean one: GIFTI on the subject's surface."""

import numpy as np
import pandas as pd
import pytest

from prfmeg.config.mri import BoldSettings
from prfmeg.config.stimuli import StimulusSettings
from prfmeg.errors import InputError
from prfmeg.study.bold.task import BoldTask
from prfmeg.study.plan import BoldPlan, StimulusFiles
from tests.study.bold_files import PERCENT, RAW, SMALL, T, prepare, surface_run
from tests.study.mri_files import ORDER, N, lopsided_stack, write_mgz, write_subject


@pytest.fixture(scope="module")
def anatomy(tmp_path_factory):
    return write_subject(tmp_path_factory.mktemp("freesurfer") / "sub-01")


def test_runs_come_back_in_percent_with_their_stimulus_and_areas(tmp_path, anatomy):
    run = surface_run(tmp_path, RAW, start_time_s=0.9, field_strength_t=7)
    bold = prepare(run, run, anatomy=anatomy)
    assert (bold.space, bold.form) == ("fsnative", "surface")
    assert (bold.field_strength_t, bold.echo_time_s) == (7, None)
    first, second = bold.runs()
    np.testing.assert_allclose(first.data, PERCENT, atol=1e-4)
    np.testing.assert_array_equal(second.stimulus.apertures, lopsided_stack())
    assert (first.tr, first.start_time_s, first.censored) == (2, 0.9, None)
    np.testing.assert_allclose(bold.units.mean_bold, RAW.mean(axis=1), rtol=1e-5)
    assert bold.units.loc[N + 3, ["hemi", "vertex"]].tolist() == ["R", 3]
    assert set(bold.units.area) == {"", *bold.areas} and len(bold.areas) == 10
    for units in ([20_000, 3, 3, 17_000], slice(5, 9), slice(0, 0), [], np.arange(2 * N) % 7 == 0):
        np.testing.assert_array_equal(bold.runs(units)[1].data, first.data[units])


def test_mgz_on_fsaverage5_equals_gifti_on_the_subject(tmp_path, anatomy):
    native = prepare(surface_run(tmp_path, RAW), anatomy=anatomy).units
    rows = np.r_[ORDER, N + ORDER]
    run = surface_run(tmp_path, RAW[np.argsort(rows)], write_mgz, "func.mgz")
    bold = prepare(run, plan={"space": "fsaverage5"})
    np.testing.assert_allclose(bold.runs(rows)[0].data, PERCENT, atol=1e-4)
    assert bold.units.area[rows].tolist() == native.area.tolist()


def test_bold_of_another_mesh_names_both_files(tmp_path, anatomy):
    with pytest.raises(InputError, match=r"hemi-L.func.gii: has 20 vertices.*lh.white has 10242"):
        prepare(surface_run(tmp_path), anatomy=anatomy)


def test_a_truncated_file_is_named(tmp_path):
    run = surface_run(tmp_path)
    run.data[1].write_bytes(run.data[1].read_bytes()[:2000])
    with pytest.raises(InputError, match=r"hemi-R.func.gii: cannot be read"):
        prepare(run)


def test_flat_missing_and_near_zero_vertices_are_nan(tmp_path):
    data = SMALL.copy()
    data[0], data[1], data[2, 5], data[3] = 0, 700.1, np.nan, PERCENT[3] + 1e-3
    percent = prepare(surface_run(tmp_path, data)).runs()[0].data
    assert np.isnan(percent[:4]).all()
    np.testing.assert_allclose(percent[4:], PERCENT[4:40], atol=1e-4)


def test_data_around_zero_are_not_divided_by_their_mean(tmp_path, caplog):
    run = surface_run(tmp_path, PERCENT[:40] + 0.01)
    np.testing.assert_allclose(prepare(run).runs()[0].data, PERCENT[:40], atol=1e-4)
    assert "taken as percent signal change" in caplog.text
    with pytest.raises(InputError, match="around 0"):
        prepare(run, units="raw")
    with pytest.raises(InputError, match="one holds raw intensities"):
        prepare(run, surface_run(tmp_path, ending="raw.gii"))


def test_the_tr_comes_from_the_sidecar_the_config_or_the_header(tmp_path):
    run = surface_run(tmp_path, meta={"TimeStep": "1500.000000"}, tr_s=None)
    assert prepare(run).runs()[0].tr == 1.5
    assert prepare(run, tr_s=0.8).runs()[0].tr == 0.8
    with pytest.raises(InputError, match=r"bold: \{tr_s"):
        prepare(surface_run(tmp_path, tr_s=None))
    with pytest.raises(InputError, match="repetition time of 2000 s"):
        prepare(surface_run(tmp_path, tr_s=2000))
    with pytest.raises(InputError, match=r"bold.tr_s is 1\."):
        prepare(surface_run(tmp_path), tr_s=1)


@pytest.mark.parametrize(
    ("n_frames", "frame_s", "advice"),
    [
        (T - 1, None, "must match"),
        (T + 1, None, "must match"),
        (2 * T - 1, 1, "must match"),
        (2 * T, None, "`frame_duration_s: 1.0`"),
    ],
)
def test_a_stack_of_another_length_names_both_files(tmp_path, n_frames, frame_s, advice):
    with pytest.raises(InputError, match=rf"bars.npy: has {n_frames} frames.*hemi-L.*{advice}"):
        prepare(surface_run(tmp_path, n_frames=n_frames), stimulus={"frame_duration_s": frame_s})


def test_frames_need_not_be_volumes_and_may_start_after_the_dummies(tmp_path):
    def onsets(n_frames, stimulus=(), **settings):
        run = prepare(surface_run(tmp_path, n_frames=n_frames), stimulus=stimulus, **settings)
        return run.runs()[0].stimulus.events(2).onset_s

    np.testing.assert_array_equal(onsets(2 * T, {"frame_duration_s": 1}), np.arange(2 * T))
    np.testing.assert_array_equal(onsets(T, dummy_volumes=3), 2 * np.arange(T))
    np.testing.assert_array_equal(onsets(T - 3, dummy_volumes=3), 2 * np.arange(3, T))
    np.testing.assert_array_equal(onsets(T, {"stack_onset_s": 5}), 5 + 2 * np.arange(T - 2))


def test_events_may_end_early_but_not_outlast_the_run(tmp_path):
    events = {"onset": [0, 10], "duration": 4, "stim_file_index": [5, 3]}
    schedule = prepare(surface_run(tmp_path, events=events)).runs()[0].stimulus.schedule
    assert (schedule.onset_s.tolist(), schedule.aperture.tolist()) == ([0, 10], [4, 2])
    for change, message in [
        ({"onset": [0, 2 * T]}, "shows apertures until 52 s, but .*hemi-L"),
        ({"duration": 0}, "has events of no duration"),
        ({"stim_file_index": [1, T + 1]}, "stim_file_index reaches 25, but .*bars.npy"),
    ]:
        with pytest.raises(InputError, match=f"events.tsv: {message}"):
            prepare(surface_run(tmp_path, events=events | change))


def test_confounds_and_censored_volumes(tmp_path):
    table = pd.DataFrame(
        {
            "trans_x": np.arange(T),
            "trans_x_derivative1": [np.nan] + [2] * (T - 1),
            "framewise_displacement": [np.nan] + [0.1] * 8 + [2] + [0.1] * (T - 10),
            "motion_outlier00": np.arange(T) == 15,
        }
    ).astype(float)
    table.to_csv(tmp_path / "confounds.tsv", sep="\t", index=False, na_rep="n/a")
    bad = np.isin(np.arange(T), [0, 1, 9, 15])
    run = surface_run(tmp_path, SMALL * (1 + bad), confounds=tmp_path / "confounds.tsv")
    censor = ("motion_outlier*", "non_steady_state_outlier*")
    (read,) = prepare(
        run, confounds=("trans_*",), censor=censor, max_displacement_mm=0.5, dummy_volumes=2
    ).runs()
    np.testing.assert_array_equal(read.censored, bad)
    np.testing.assert_array_equal(read.confounds, np.c_[np.arange(T), np.full(T, 2)])
    clean = SMALL[:, ~bad].astype(float)
    expected = 100 * (clean / clean.mean(axis=1, keepdims=True) - 1)
    np.testing.assert_allclose(read.data[:, ~bad], expected, atol=1e-4)
    with pytest.raises(InputError, match="Did you mean 'trans_x'"):
        prepare(run, confounds=("transx",))
    table[1:].to_csv(tmp_path / "confounds.tsv", sep="\t", index=False)
    with pytest.raises(InputError, match=r"has 23 rows, but .* has 24 volumes"):
        prepare(run, censor=censor)


def test_a_one_dimensional_stimulus_has_one_axis_for_all_runs(tmp_path):
    runs = []
    for number, values in enumerate([[4, 1, None, 9], [2, 20, 1, 9]]):
        (folder := tmp_path / str(number)).mkdir()
        events = {"onset": [0, 4, 8, 12], "duration": 4, "Numerosity": values}
        runs.append(surface_run(folder, events=events | {"trial_type": [*"aaa", "blank"]}))
    stimulus = {"feature": "Numerosity", "feature_scale": "log"}
    first, second = (run.stimulus for run in prepare(*runs, stimulus=stimulus).runs())
    np.testing.assert_allclose(first.x_deg, np.log([1, 2, 4, 20]))
    for read, shown in ((first, [4, 1]), (second, [2, 20, 1])):
        assert (read.apertures[read.schedule.aperture, 0] @ read.values).tolist() == shown
        assert read.schedule.onset_s.tolist() == [0, 4, 8][: len(shown)]


@pytest.mark.parametrize("lost", [0, np.nan])
def test_a_lost_volume_is_censored_and_its_file_named(tmp_path, caplog, lost):
    data, kept = SMALL.copy(), np.arange(T) != 7
    data[20:, 7] = lost
    (run,) = prepare(surface_run(tmp_path, data)).runs()
    np.testing.assert_array_equal(run.censored, ~kept)
    expected = 100 * (SMALL[:, kept] / SMALL[:, kept].mean(axis=1, keepdims=True) - 1)
    np.testing.assert_allclose(run.data[:, kept], expected, atol=1e-4)
    assert "hemi-R.func.gii: 1 of 24 volumes" in caplog.text and "hemi-L" not in caplog.text


def test_an_empty_hemisphere_is_named_and_does_not_darken_the_mean(tmp_path, caplog):
    empty = surface_run(tmp_path, SMALL * (np.arange(40) < 20)[:, None], ending="empty.gii")
    bold = prepare(surface_run(tmp_path), empty)
    np.testing.assert_allclose(bold.units.mean_bold, SMALL.mean(axis=1), rtol=1e-5)
    assert "hemi-R.empty.gii: 20 of the 20 vertices" in caplog.text


def test_sparse_and_uneven_volumes_keep_their_times(tmp_path):
    onsets_s = (np.arange(0, 2 * T, 4)[:, None] + [0, 1]).ravel()
    timing = {"tr_s": 1, "acquisition_middle_s": 0.4, "volume_onsets_s": onsets_s.tolist()}
    run = surface_run(tmp_path, **timing)
    (read,) = prepare(run, stimulus={"frame_duration_s": 2}).runs()
    np.testing.assert_allclose(read.read_s, onsets_s + 0.4)
    with pytest.raises(InputError, match="cannot be one a volume"):
        prepare(run)
    with pytest.raises(InputError, match="VolumeTiming lists 24"):
        prepare(surface_run(tmp_path, SMALL[:, 1:], **timing))


@pytest.mark.parametrize("is_even", [True, False])
def test_a_feature_keeps_its_axis_however_the_volumes_are_timed(tmp_path, is_even):
    events = tmp_path / "events.tsv"
    events.write_text("onset\tduration\thz\n0\t2\t250\n8\t2\t1000\n16\t2\t4000\n")
    onsets_s = np.arange(T) if is_even else (np.arange(0, 2 * T, 4)[:, None] + [0, 1]).ravel()
    run = surface_run(tmp_path, tr_s=1, volume_onsets_s=onsets_s.tolist())
    run = run.model_copy(update={"stimulus": StimulusFiles(events=events)})
    feature = StimulusSettings(feature="hz", feature_scale="log")
    plan = BoldPlan(stem="", space="fsLR", runs=(run,))
    (read,) = BoldTask(plan, None, feature, BoldSettings(), None).runs()
    np.testing.assert_allclose(read.stimulus.x_deg, np.log([250, 1000, 4000]))
