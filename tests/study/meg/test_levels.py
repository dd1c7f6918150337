"""Levels of MEG conditions, from columns, metadata and entities, and what is said of pooling."""

import pandas as pd
import pytest

from prfmeg.config.schema import Config
from prfmeg.study.index import index_study
from prfmeg.study.meg.epoch_events import epoch_events
from prfmeg.study.meg.evoked import read_level_averages
from prfmeg.study.meg.task import MegTask
from tests.study.meg.test_made_elsewhere import COMMENTS, average, config_of, epochs_of, save
from tests.study.meg_files import make_raw, plan_of, run_of, save_run, stimulus_files

BARS = Config(stimuli={"bars": {"radius_deg": 5}})


def with_columns(folder, name, **columns):
    files = stimulus_files(folder)
    pd.read_csv(files.events, sep="\t").assign(**columns).to_csv(
        folder / name, sep="\t", index=False
    )
    return files.model_copy(update={"events": folder / name})


def test_a_column_gives_each_event_its_level(tmp_path, caplog):
    files = with_columns(tmp_path, "a.tsv", **{"Task Load": [1.0, 2, None, 1]})
    plan = plan_of(save_run(tmp_path, make_raw(), stimulus=files))
    assert MegTask(plan, BARS, None, "task load").schedule(0).level.tolist() == ["1", "2", "", "1"]
    MegTask(plan, BARS, None, "taskload").warn_of_pooling("erf")
    assert "Did you mean 'task_load'" in caplog.text


@pytest.mark.parametrize("conditions", [None, "session"])
def test_pooled_sessions_and_trial_types_are_named(tmp_path, caplog, conditions):
    runs = []
    for session, kind in ("a", "attended"), ("b", "ignored"):
        path = tmp_path / f"sub-01_ses-{session}_task-bars_meg.fif"
        make_raw(seed=len(runs)).save(path, verbose="error")
        runs.append(
            run_of(path, stimulus=with_columns(tmp_path, f"{session}.tsv", trial_type=kind))
        )
    task = MegTask(plan_of(*runs), BARS, None, conditions)
    task.warn_of_pooling("erf")
    for key in "`erf.conditions: ses`", "`erf.conditions: trial_type`":
        assert (key in caplog.text) == (conditions is None)
    assert task.levels.files_of_levels() == ({"a": [0], "b": [1]} if conditions else {})


def test_epochs_and_averages_have_levels_too(tmp_path):
    for session in "ab":
        metadata = pd.DataFrame({"Cue": ["x", None, session]})
        save(epochs_of([1, 2, 3], metadata=metadata), tmp_path / f"01/{session}/flash-epo.fif")
        save([average(name) for name in COMMENTS], tmp_path / f"01/{session}/flash-ave.fif")

    def task(conditions, **erf):
        config = config_of(tmp_path, erf | {"conditions": conditions})
        return MegTask(index_study(config)["01"].erf, config, None, conditions), config

    epochs = "{subject}/{session}/flash-epo.fif"
    assert epoch_events(*task("cue", epochs=epochs))[1].level.tolist() == ["x", "", "b"]
    assert epoch_events(*task("ses", epochs=epochs))[1].level.tolist() == ["b"] * 3
    averaged, _ = task("ses", evoked=epochs.replace("epo", "ave"), evoked_conditions=COMMENTS[1:])
    levels = read_level_averages(averaged)[0]
    assert {name: len(own) for name, own in levels.items()} == {"a": 3, "b": 3}


def test_tasks_can_be_the_levels(tmp_path):
    (folder := tmp_path / "sub-01" / "meg").mkdir(parents=True)
    for number, name in enumerate(["look", "rest", "other"]):
        make_raw(seed=number).save(folder / f"sub-01_task-{name}_meg.fif", verbose="error")
        stimulus_files(tmp_path).events.rename(folder / f"sub-01_task-{name}_events.tsv")
    stimulus = {"radius_deg": 5, "apertures": "apertures.npy"}
    settings = {
        "bids_dir": tmp_path,
        "stimuli": {"look": stimulus, "rest": stimulus},
        "meg": {"delay_s": {"look": 0.1, "rest": 0.1}},
        "erf": {"task": ["look", "rest"], "conditions": "task"},
    }
    config = Config(**settings)
    plan = index_study(config)["01"].erf
    assert (plan.stem, plan.problems) == ("sub-01/meg/sub-01_task-look+rest", ())
    events = MegTask(plan, config.for_subject("01"), None, "task").schedule(1)
    assert (set(events.level), events.onset_s[0]) == ({"rest"}, pytest.approx(0.6))
    with pytest.raises(ValueError, match="need the same entries"):
        Config(**settings | {"meg": {"delay_s": {"look": 0.1}}})
    with pytest.raises(ValueError, match="needs `conditions: task`"):
        Config(**settings | {"erf": {"task": ["look", "rest"]}})
