import mne
import numpy as np
import pandas as pd
import pytest

from prfmeg.cli.main import main
from prfmeg.config.load import load_config
from prfmeg.simulate.activity import Activity
from prfmeg.simulate.designs import meg_design, meg_events
from prfmeg.simulate.disturbed_run import Disturbances
from prfmeg.simulate.meg_levels import level_courses, with_levels
from prfmeg.simulate.spec import HIERARCHY, load_spec
from prfmeg.simulate.study import simulate_study
from prfmeg.study.index import index_study
from prfmeg.study.meg.task import MegTask
from tests.workflow.running import thorough


@pytest.mark.parametrize("system", ["kit", pytest.param("eeg", marks=thorough)])
def test_the_draft_for_a_disturbed_study_cleans_it(tmp_path, system):
    sizes = dict.fromkeys(("blink_ft", "heartbeat_ft", "hum_ft"), 3000)
    changes = {
        "artefacts": sizes | {"monitors": ["eog", "ecg"], "line_hz": 60},
        "gaze": {"wander_deg": 1},
        "flash": {"system": system, "repeats": 4, "session": system},
    }
    spec = load_spec("tiny", changes).only(["01"])
    simulate_study(spec.model_copy(update={"bars": None, "flicker": None}), tmp_path / "study")
    path = tmp_path / "study.yaml"
    assert main(["init", str(tmp_path / "study"), "-o", str(path)]) == 0
    path.write_text(path.read_text().replace(":  # FILL IN", ": 8  #"))
    config = load_config([path])
    task = MegTask(index_study(config)["01"].erf, config)
    found = task.learn()[1]
    assert found.table.found_in.tolist() == ["EOG", "ECG"]
    assert found.averages.keys() == {"blinks", "heartbeat"}
    assert task.notches(0).removed_hz == (60,)
    assert task.seen_stimulus.radius_deg > task.stimulus.radius_deg


def test_wandering_eyes_change_each_level_s_own_response(tmp_path):
    levels = {"loud": {}, "silent": {"amplitude": {"V1": 0}}}
    spec = load_spec("tiny", {"gaze": {"wander_deg": 1}, "flash": {"repeats": 2, "levels": levels}})
    task, rng, areas = spec.flash, np.random.default_rng(0), {"V1": HIERARCHY["V1"]}
    prf = {"area": ["V1"], "x": 1, "y": 1, "sigma": 2, "mirror_weight": 0, "responsiveness": 1.0}
    activity = Activity(pd.DataFrame(prf), areas, {"V1": 1}, (0, 0))
    info, courses = mne.create_info(1, task.sfreq_hz, "mag"), level_courses(task, areas)
    disturbances = Disturbances(spec, task, activity, info, np.ones((1, 1)), None, courses, rng)
    events = with_levels(meg_events(task, meg_design(task), rng), task, 1, rng)
    data = np.zeros((1, round((events.end_s + 2) * task.sfreq_hz)))
    data, _ = disturbances.add(data, events, tmp_path / "sub-01_task-flash_meg.fif")
    at_peak = data[0, np.rint((events.onset_s + 0.09) * task.sfreq_hz).astype(int)]
    assert at_peak[events.level == "loud"].all()
    assert not at_peak[events.level == "silent"].any()
