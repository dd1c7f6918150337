import ast
import re
from pathlib import Path

import pandas as pd
import pytest

import prfmeg.report
from prfmeg.config.schema import Config
from prfmeg.erf.settings import ErfSettings
from prfmeg.prf.models.registry import MODELS
from prfmeg.report.methods import pooled, references
from prfmeg.report.sections import erf_words, forward_words
from prfmeg.report.status import stage_of
from prfmeg.resources import PIPELINE_DIR
from tests.report.steps import ANALYSE_NOTHING, SAYS, rules_in

CITATION = re.compile(r"[A-Z]\w+(?: et al\.|(?:, [A-Z]\w+)? and [A-Z]\w+)?,? \(?(?:19|20)\d\d\b")


def test_every_rule_has_a_sentence_and_a_stage():
    files = [PIPELINE_DIR / "Snakefile", *(PIPELINE_DIR / "workflow" / "rules").glob("*.smk")]
    rules = rules_in("\n".join(path.read_text("utf-8") for path in files)) - ANALYSE_NOTHING
    assert rules == set(SAYS), "Describe a new rule in its section's methods, and add it to SAYS."
    assert not [rule for rule in rules if stage_of(rule) == "inputs"]


def test_a_new_rule_is_found_however_it_is_declared():
    text = 'rule one:\nuse rule one as two with:\n  rule:\n    name:\n      f"three_{name}"\n'
    assert rules_in(text) == {"one", "two", "three"}


def test_every_work_that_a_section_or_a_model_cites_has_its_reference():
    texts = [model.methods for model in MODELS.values()]
    for path in (Path(prfmeg.report.__file__).parent / "sections").glob("*.py"):
        if not path.stem.endswith("_figures"):
            nodes = ast.walk(ast.parse(path.read_text("utf-8")))
            texts += [str(node.value) for node in nodes if isinstance(node, ast.Constant)]
    cited = {citation for text in texts for citation in CITATION.findall(text)}
    assert len(cited) > 20
    for citation in cited:
        (work,) = references(citation)
        assert work.startswith(citation.split()[0].rstrip(","))
        assert f"({citation[-4:]})" in work
    assert references("Kupers et al. 2020 is another paper.") == []


def test_the_group_tells_what_differs_between_its_subjects():
    fit = "V1 (Kay et al. 2013) lost {} of 1,200 trials from -100 to 0 ms."
    subjects = {
        "sub-01": {"Fit": f"{fit.format(9)} It was tested."},
        "sub-02": {"Head": "A template stood in.", "Fit": f"{fit.format(10)} It was tested."},
        "sub-03": {"Fit": f"{fit.format(2.5)} Blinks were removed. It was tested."},
    }
    assert list(pooled(subjects).items()) == [
        ("Head", "This paragraph concerns sub-02. A template stood in."),
        (
            "Fit",
            fit.format("2.5\N{EN DASH}10") + " Blinks were removed (in sub-03). It was tested.",
        ),
    ]


@pytest.mark.parametrize("delay_s", [0.017, {"flash": 0.017}, {"sub-01": {"flash": 0.017}}])
def test_the_prediction_tells_its_own_delay_and_rules_for_vertices(delay_s):
    config = Config(
        stimuli={"flash": {"radius_deg": 8}},
        erf={"task": "flash", "vertices": {"min_r2": 0.3, "max_peak_ratio": None}},
        meg={"delay_s": delay_s},
    ).for_subject("01")
    geometry = {"sensors": [], "electrodes": range(64), "layers": {}}
    runs = pd.DataFrame({"route": ["electrodes"]})
    own, template = (
        forward_words.methods(config, "erf", "flash", geometry, runs, prfs)
        for prfs in ("css", "benson")
    )
    for words in "64 EEG sensors", "by 17 ms", "three-compartment", "r² ≥ 0.3", "the css pRFs":
        assert words in own
    assert "peak response" not in own
    assert "r²" not in template


def test_the_evoked_fit_tells_its_baseline_and_its_rejection():
    trials = pd.DataFrame({"n_trials": [20, 20], "n_kept": [18, 2], "used": [True, False]})
    usual = erf_words.trial_methods(ErfSettings(lowpass_hz=40), trials)
    for words in "at 40 Hz", "passed 5 times", "Of 40 trials, 18 were", "from -100 to 0 ms":
        assert words in usual
    bare = erf_words.trial_methods(ErfSettings(baseline_ms=None, reject_factor=None), trials)
    assert "No baseline" in bare
    assert "No trial was rejected" in bare
