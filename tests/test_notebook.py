"""The notebook tutorial, run as it is written, must show what its text says."""

import json

import matplotlib.pyplot as plt
import pytest

from docs.run_notebook import NOTEBOOK, PAGE, as_ipynb, run


def test_the_notebook_file_is_the_page():
    assert json.loads(NOTEBOOK.read_bytes()) == as_ipynb(), "Run `python -m docs.run_notebook`."


def test_the_notebook_finds_the_truth_and_draws_its_pictures(tmp_path):
    names = run(tmp_path)
    plt.close(names["figure"])
    prf = names["prf"].table.iloc[0]
    assert [prf.x, prf.y, prf.sigma] == pytest.approx([3, -2, 1.5], abs=0.15)

    found, truth = names["found"], names["head"].truth
    reported = found[found.verdict == "report"].first_peak_ms
    assert "V1" in reported and set(reported.index) <= set(truth.index)
    assert (reported - truth.first_peak_ms).abs().max() < 15
    assert found.verdict["V2"] == found.verdict["V3"] == "none"

    right, wrong = names["evoked"], names["wrong"]
    assert right.model_summary.best_orientation[0] == "as_given"
    assert wrong.model_summary.best_orientation[0] == "flip_y"
    assert "report" not in wrong.table.verdict.tolist()

    committed = PAGE.parent.glob("images/notebook-*")
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in committed}
