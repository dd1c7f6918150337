"""Epochs and averages with no recordings, from the config to what the fits are given."""

import mne
import numpy as np
import pandas as pd
import pytest

from prfmeg.config.schema import Config
from prfmeg.errors import InputError
from prfmeg.forward.cortex_gain import cortex_gain
from prfmeg.forward.settings import GainSettings
from prfmeg.study.anatomy.cortex import FreeSurferCortex
from prfmeg.study.index import index_study
from prfmeg.study.inspection import Inspector
from prfmeg.study.meg.epoch_events import epoch_events
from prfmeg.study.meg.evoked import read_averages
from prfmeg.study.meg.placement import head_views, place_runs
from prfmeg.study.meg.task import MegTask
from tests.forward.heads import FSAVERAGE, fsaverage_trans, mne_gain, neuromag, relative_error
from tests.study.meg_files import make_raw, stimulus_files
from tests.study.mri_files import write_subject

INFO = neuromag(step=7)
COMMENTS = ["tone", "left", "up", "right"]


def average(comment):
    """Each holds its place in COMMENTS, in pT."""
    data = np.full((INFO["nchan"], 20), COMMENTS.index(comment) * 1e-12)
    return mne.EvokedArray(data, INFO.copy(), comment=comment, nave=10, verbose="error")


def epochs_of(codes, **options):
    events = np.column_stack([np.arange(len(codes)) * 100, np.zeros(len(codes), int), codes])
    data = np.zeros((len(codes), INFO["nchan"], 20))
    return mne.EpochsArray(data, INFO.copy(), events, verbose="error", **options)


def save(data, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(data, list):
        mne.write_evokeds(path, data, verbose="error")
    else:
        data.save(path, verbose="error")


def config_of(root, erf, **more):
    np.save(root / "stack.npy", np.eye(3, 36).reshape(3, 6, 6).cumsum(axis=2))
    if "evoked" in erf:
        mne.make_ad_hoc_cov(INFO, verbose="error").save(root / "noise-cov.fif", overwrite=True)
        erf = {"noise_cov": "noise-cov.fif"} | erf
    more.setdefault("stimuli", {"flash": {"radius_deg": 5, "apertures": "stack.npy"}})
    return Config(bids_dir=root, erf={"task": "flash"} | erf, **more)


def task_in(config, subject="01"):
    return MegTask(index_study(config)[subject].erf, config)


def values_pt(task):
    return [round(one.data[0, 0] * 1e12) for one in read_averages(task)[0]]


def test_subjects_sessions_and_runs_come_from_the_file_names(tmp_path):
    for name in ("1/a/flash_2", "1/a/flash_10", "1/a/flash_3", "1/a/other_1", "10/b/flash_1"):
        save(epochs_of([1, 2, 3]), tmp_path / f"{name}-epo.fif")
    pattern = "{subject}/{session}/{task}_{run}-epo.fif"
    plans = index_study(config_of(tmp_path, {"epochs": pattern}, exclude=["sub-1_run-3"]))
    assert list(plans) == ["1", "10"]
    assert plans["1"].erf.stem == "sub-1/ses-a/meg/sub-1_ses-a_task-flash"
    names = [path.name for path in plans["1"].erf.files()]
    assert names == ["flash_2-epo.fif", "stack.npy", "flash_10-epo.fif"]
    with pytest.raises(InputError, match=r"no file of erf\.epochs"):
        index_study(config_of(tmp_path, {"epochs": "{subject}-epo.fif"}))


def test_a_file_that_names_no_subject_serves_only_one(tmp_path):
    save([average(name) for name in COMMENTS[1:]], tmp_path / "all-ave.fif.gz")
    erf = {"evoked": "all-ave.fif.gz"}
    assert values_pt(task_in(config_of(tmp_path, erf, subjects=["01"]))) == [1, 2, 3]
    with pytest.raises(InputError, match="to sub-01 and to sub-02"):
        index_study(config_of(tmp_path, erf, subjects=["01", "02"]))


@pytest.mark.parametrize("one_file", [True, False])
def test_averages_are_chosen_by_comment_and_check_counts_them(tmp_path, one_file):
    averages = [average(name) for name in COMMENTS]
    for number, held in enumerate([averages] if one_file else [[one] for one in averages]):
        save(held, tmp_path / f"sub-01_{number}-ave.fif")
    erf = {"evoked": "sub-{subject}_*-ave.fif"}
    config = config_of(tmp_path, erf)
    plan = index_study(config)["01"]
    problem, unplaced = Inspector(config).problems(plan, plan.erf)
    assert "With no MRI" in unplaced
    assert all(word in problem for word in ("4 averages", "erf.evoked_conditions", *COMMENTS))
    named = erf | {"evoked_conditions": ["right", "left", "up"]}
    assert values_pt(task_in(config_of(tmp_path, named))) == [3, 1, 2]
    with pytest.raises(InputError, match="Did you mean 'right'"):
        values_pt(task_in(config_of(tmp_path, erf | {"evoked_conditions": ["Right"]})))


@pytest.mark.parametrize("projectors", [True, False])
def test_bad_sensors_and_projectors_apply_to_averages_and_gain_alike(tmp_path, projectors):
    vector = {"col_names": INFO.ch_names, "row_names": None, "nrow": 1, "ncol": INFO["nchan"]}
    mean = mne.Projection(desc="mean", data=vector | {"data": np.ones((1, INFO["nchan"]))})
    averages = [average(name).add_proj(mean, verbose="error") for name in COMMENTS[1:]]
    for one in averages:
        one.info["bads"] = [INFO.ch_names[1]]
    save(averages, tmp_path / "01-ave.fif")
    meg = {"sensors": {"bad": [INFO.ch_names[0]], "projectors": projectors}}
    task = task_in(config_of(tmp_path, {"evoked": "{subject}-ave.fif"}, meg=meg))
    assert read_averages(task)[0][0].ch_names == task.info.ch_names == INFO.ch_names[2:]
    assert values_pt(task) == ([0, 0, 0] if projectors else [1, 2, 3])
    assert (task.sensors.mixing(0) is not None) == projectors


METADATA = pd.DataFrame(
    {"stim_file_index": [3, 1, None, None], "trial_type": ["bar", "bar", "blank", "press"]}
)
TRIGGERS = {"apertures": {7: 3, 8: 1}, "blank": [9], "ignore": [10]}


@pytest.mark.parametrize(
    ("codes", "options", "triggers"),
    [
        ([7, 8, 9, 10], {"metadata": METADATA}, {}),
        ([7, 8, 9, 10], {}, {"flash": TRIGGERS}),
        (
            [3, 1, 9, 10],
            {"event_id": {"a": 1, "b": 2, "c": 3, "Blank": 9, "blink": 10}, "on_missing": "ignore"},
            {},
        ),
    ],
)
def test_epochs_name_their_own_apertures(tmp_path, codes, options, triggers):
    save(epochs_of(codes, **options), tmp_path / "01-epo.fif")
    config = config_of(tmp_path, {"epochs": "{subject}-epo.fif"}, meg={"triggers": triggers})
    (events,) = epoch_events(task_in(config), config)
    assert events.aperture.tolist() == [2, 0, -1, -1]
    assert (events.group == "blink").tolist() == [False, False, False, True]


def test_unknown_codes_and_a_missing_stack_are_refused(tmp_path):
    save(epochs_of([1, 2, 4]), tmp_path / "01-epo.fif")
    erf = {"epochs": "{subject}-epo.fif"}
    config = config_of(tmp_path, erf)
    with pytest.raises(InputError, match=r"01-epo\.fif: its event codes are not 1 to 3"):
        epoch_events(task_in(config), config)
    plan = index_study(config_of(tmp_path, erf, stimuli={"flash": {"radius_deg": 5}}))["01"]
    assert "Set stimuli.flash.apertures" in plan.erf.problems[0]


def test_the_gain_is_that_of_the_epochs_and_not_of_their_recording(tmp_path):
    (meg := tmp_path / "sub-01" / "meg").mkdir(parents=True)
    make_raw().save(meg / "sub-01_task-flash_meg.fif", verbose="error")
    stimulus_files(meg).events.rename(meg / "sub-01_task-flash_events.tsv")
    epochs = epochs_of([1, 2, 3])
    epochs.info["dev_head_t"] = neuromag((0.028, -0.005, 0.024))["dev_head_t"]
    save(epochs, tmp_path / "01-epo.fif")
    trans = str(FSAVERAGE / "fsaverage-trans.fif")
    config = config_of(tmp_path, {"epochs": "{subject}-epo.fif"}, trans=trans)
    task = task_in(config)
    assert len(task.plan.runs) == 1

    cortex = FreeSurferCortex(write_subject(tmp_path / "freesurfer"), config.areas)
    views = head_views(task.sensors, place_runs(task.plan, task.sensors, cortex.head))
    settings = GainSettings(model="sphere", origin_m=(0, 0, 0.04))
    gain = cortex_gain(cortex, views, task.sensors.channels, settings)
    dipoles = fsaverage_trans(), gain.points[::20], gain.normals[::20], settings.origin_m
    assert relative_error(gain.matrix[:, ::20], mne_gain(epochs.info, *dipoles)) < 0.01
    assert relative_error(gain.matrix[:, ::20], mne_gain(INFO, *dipoles)) > 0.3


def test_averages_at_different_head_positions_are_refused(tmp_path):
    for name in COMMENTS[1:]:
        one = average(name)
        one.info["dev_head_t"] = neuromag((0.02 * (name == "up"), 0, 0.04))["dev_head_t"]
        save([one], tmp_path / f"01_{name}-ave.fif")
    with pytest.raises(InputError, match=r"'up'.* 20 mm"):
        read_averages(task_in(config_of(tmp_path, {"evoked": "{subject}_*-ave.fif"})))
