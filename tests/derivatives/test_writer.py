import pandas as pd
import pytest

from prfmeg import __version__, read_results
from prfmeg.derivatives.writer import Outputs
from prfmeg.errors import InputError

STEM = "sub-01/meg/sub-01_task-{}"
ENDING = "_desc-erf_latency.tsv"
TABLE = pd.DataFrame({"area": ["V1"], "t50_ms": [90.0]})


def outputs(root, task="flash"):
    return Outputs(root, STEM.format(task), root / ".staging", {"Settings": {"seed": 3}})


def test_nothing_appears_before_the_commit(tmp_path):
    out = outputs(tmp_path)
    out.table(ENDING, TABLE)
    assert not (tmp_path / "sub-01").exists()
    out.discard()
    assert not list(tmp_path.iterdir())


def test_a_sidecar_holds_units_settings_and_the_version(tmp_path):
    out = outputs(tmp_path)
    out.table(ENDING, TABLE)
    out.commit()
    sidecar = read_results(tmp_path, "01").sidecar(ENDING)
    assert sidecar["t50_ms"]["Units"] == "ms"
    assert (sidecar["Settings"], sidecar["Version"]) == ({"seed": 3}, __version__)


def test_an_undocumented_column_cannot_be_written(tmp_path):
    with pytest.raises(LookupError, match="lacks 'surprise'"):
        outputs(tmp_path).table(ENDING, TABLE.assign(surprise=1))


def test_results_are_told_apart_by_task(tmp_path):
    for task, latency in [("flash", 90.0), ("flash2", 120.0)]:
        out = outputs(tmp_path, task)
        out.table(ENDING, TABLE.assign(t50_ms=latency))
        out.commit()
    results = read_results(tmp_path, "sub-01")
    assert results.table(ENDING, "flash").t50_ms.item() == 90
    with pytest.raises(InputError, match="give the task"):
        results.table(ENDING)
    with pytest.raises(InputError, match="Did you mean 'sub-01'"):
        read_results(tmp_path, "1")
