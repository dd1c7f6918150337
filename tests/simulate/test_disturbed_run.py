import pytest

from prfmeg.cli.main import main
from prfmeg.config.load import load_config
from prfmeg.simulate.spec import load_spec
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
