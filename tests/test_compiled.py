import os
import sys

import numpy as np

from prfmeg.compiled import map_blocks
from prfmeg.resources import PIPELINE_DIR
from tests.workflow.running import run, thorough


def test_blocks_cover_the_items_in_order_on_any_number_of_threads():
    items = np.arange(103)
    for threads in (1, 3):
        blocks = map_blocks(lambda block: items[block], len(items), 10, threads=threads)
        assert [len(block) for block in blocks] == [10] * 10 + [3]
        np.testing.assert_array_equal(np.concatenate(blocks), items)


def test_long_work_logs_its_progress_where_there_is_no_terminal(monkeypatch, caplog):
    monkeypatch.setattr("prfmeg.compiled._LINE_EVERY_S", -1)
    caplog.set_level("INFO")
    assert map_blocks(lambda block: block.stop, 8, 2, progress="Counting") == [2, 4, 6, 8]
    assert [text.split(",")[0] for text in caplog.messages] == [
        f"Counting: {percent}%" for percent in (25, 50, 75)
    ]


@thorough
def test_the_process_that_compiles_gives_the_same_digits_as_later_ones(tmp_path):
    command = [sys.executable, "-m", "tests.kernel_digests"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    compiling, cached = (run(command, PIPELINE_DIR, env=environment) for _ in range(2))
    assert any(tmp_path.rglob("*.nbc"))
    assert compiling == cached


def test_long_work_draws_a_bar_in_a_notebook(monkeypatch, capsys):
    monkeypatch.setattr("prfmeg.compiled._BAR_AFTER_S", 0)
    map_blocks(lambda block: block.stop, 8, 2, progress="Counting")
    assert not capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "ipykernel", object())
    assert map_blocks(lambda block: block.stop, 8, 2, progress="Counting") == [2, 4, 6, 8]
    assert "Counting" in capsys.readouterr().err
