"""The examples of the page on planning, run as they are written."""

import re
import shlex

import numpy as np
import pytest

import prfmeg
from prfmeg.cli.main import main
from prfmeg.planning import plan as planning
from prfmeg.simulate.designs import meg_design
from tests.planning.candidates import candidates
from tests.workflow.running import thorough
from tests.workflow.test_manual import blocks

PAGE = "docs/planning.md"
GROUPS = {name: [f"{name}v", f"{name}d"] for name in ("V1", "V2", "V3")} | {"hV4": ["hV4"]}


def run_examples(capsys):
    drawing, in_python = blocks(PAGE, "python")
    exec(drawing, {})
    np.testing.assert_array_equal(np.load("candidates.npy"), candidates().apertures)
    for command in blocks(PAGE, "sh"):
        assert main(shlex.split(command)[1:]) == 0
    exec(in_python, {})
    printed = capsys.readouterr().out
    assert "Of 95 candidates, these 18 best separate V1, V2, V3" in printed
    assert "these 18 best separate V1, hV4" in printed
    return printed


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_examples_run_on_a_small_scale(capsys, monkeypatch):
    whole, specs = planning.plan_experiment, []
    cortex = prfmeg.read_cortex("fsaverage5", groups=GROUPS)

    def small(offered, *_, **settings):
        less = {"n_experiments": 30, "model_error": {"n_members": 30}, "trials": [40]}
        return whole(offered, cortex, "benson", "kit", **settings | less)

    monkeypatch.setattr(planning, "plan_experiment", small)
    monkeypatch.setattr("prfmeg.simulate.study.simulate_study", lambda s, *_: specs.append(s))
    run_examples(capsys)
    chosen = np.load("plan/plan_desc-chosen_stack.npy")
    np.testing.assert_array_equal(meg_design(specs[0].flash).apertures, chosen)


@thorough
def test_the_examples_give_what_the_page_shows(capsys):
    printed = run_examples(capsys)
    for area in "V1", "V2":
        shown, found = (
            np.array(re.findall(r"[\d.]+", re.search(rf"^{area} +(\d.*)", text, re.M)[1]), float)
            for text in (blocks(PAGE, "text")[0], printed)
        )
        np.testing.assert_allclose(found, shown, rtol=0.25)
