import ast
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import prfmeg
from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import write_table
from prfmeg.derivatives.records import Record
from prfmeg.derivatives.results import results_among
from prfmeg.report import checks
from prfmeg.report.overview import Member, Overview, inherited
from prfmeg.report.status import Level, Status
from prfmeg.validity.assessment import ModelTest

FINE, NOTE, LOOK, FAILED = Level
ALL_FINE = [Status(stage, FINE, "Fine.") for stage in ("prf", "sensors", "model", "erf", "ephys")]
REPORTED = pd.DataFrame({"area": ["V1", "V2"], "verdict": ["report", "none"]})


def job(rule, *warnings, **fields):
    return replace(Record(rule, f"logs/{rule}.log", 0, "done", warnings=list(warnings)), **fields)


def levels(overview):
    return {status.stage: status.level for status in overview.statuses if status.level != FINE}


@pytest.mark.parametrize(
    ("found", "level", "words"),
    [
        ({}, FINE, "passes"),
        ({"note": "They say too little about the scale."}, FINE, "passes"),
        ({"p_model": 0.05}, FAILED, "fails"),
        ({"best_orientation": "flip_y"}, FAILED, "flip_y"),
        ({"p_model": np.nan}, LOOK, "cannot be tested"),
        ({"note": "These stimuli and data cannot tell as_given from flip_y."}, LOOK, "flip_y"),
        ({"scale": 0.4, "scale_low": 0.3, "scale_high": 0.5}, LOOK, "0.40 times"),
        ({"gaze_y_low_deg": -3.0, "gaze_y_high_deg": -2.0}, LOOK, "gaze"),
    ],
)
def test_the_model_test_is_judged_by_its_table_and_takes_its_fit_along(
    tmp_path, found, level, words
):
    table = ModelTest(0.005).summary.assign(**found)
    status = checks.model_test(next(table.itertuples()), "flash")
    assert status.level == level
    assert words in status.reason
    write_table(path := tmp_path / f"sub-01_task-flash{endings.MODEL_SUMMARY}", table)
    fit = checks.areas_of_task("erf", REPORTED, results_among(tmp_path, [path]), "flash")
    assert (fit.level == FAILED) == (level == FAILED)


def test_only_sound_results_are_fine():
    assert checks.verdicts("erf", REPORTED).level == FINE
    for verdicts in ["report", "caution"], ["none", "none"]:
        assert checks.verdicts("erf", REPORTED.assign(verdict=verdicts)).level == LOOK
    fits = (2000, 0.5), (20, 0.5), (2000, 0.12), (2000, np.nan), (0, np.nan)
    assert [checks.prfs(*fit).level for fit in fits] == [FINE, LOOK, LOOK, LOOK, FAILED]
    assert checks.contrasts(pd.DataFrame({"p_corrected": [0.9]}), "").level == FINE
    assert checks.contrasts(pd.DataFrame({"p_corrected": [np.nan]}), "").level == LOOK
    assert Overview.of(ALL_FINE, [job("fit_erf")]).level == FINE
    assert Overview.of([], []).level != FINE


@pytest.mark.parametrize(
    "fault",
    [{"status": "failed", "error": "x.fif: is empty."}, {"status": "running"}, {"superseded": "x"}],
)
def test_a_job_that_failed_or_is_stale_fails_its_stage(fault):
    overview = Overview.of(ALL_FINE, [job("fit_erf", **fault)])
    assert levels(overview) == {"erf": FAILED}
    assert overview.answer == "Do not use: Evoked fields."


def test_mirrored_maps_fail_and_put_what_rests_on_them_in_doubt():
    warning = "The pRF maps look upside down against the template (0.1). Set `flip_y: true`."
    overview = Overview.of(ALL_FINE, [job("label_areas", warning)])
    assert levels(overview) == {"prf": FAILED, "sensors": LOOK, "model": LOOK, "erf": LOOK}


def test_warnings_are_said_once_and_the_worst_first():
    dead = [f"sub-01_run-0{run}_ieeg.vhdr: left out of this run: B01 (dead)." for run in (1, 2, 3)]
    jobs = [
        job("reduce_electrodes", *dead[:2]),
        job("map_classic_fields", dead[2]),
        job("fit_prf", "Something new happened. It may matter."),
        job("fit_erf", "No area has a significant evoked response, so none has a latency_ms."),
    ]
    overview = Overview.of(ALL_FINE, jobs)
    assert [notice.level for notice in overview.notices] == [FAILED, LOOK, NOTE]
    (line,) = overview.notices[-1].lines
    assert (line.count("B01"), line.count("_ieeg.vhdr")) == (1, 3)
    assert all(notice.advice for notice in overview.notices)
    assert levels(overview) == {"prf": LOOK, "erf": FAILED}
    assert Overview.from_sidecar(overview.as_sidecar()) == overview


def test_the_group_is_no_better_than_the_subjects_that_it_pools():
    members = [
        Member(f"sub-0{number}", Overview([Status("model", level, ""), Status("prf", FINE, "")]))
        for number, level in enumerate([FINE, FAILED, LOOK])
    ]
    stopped = job("prepare_bold", status="failed", error="x.gii: is cut short.")
    long_ago = job("fit_erf", status="failed", error="Another day's trouble.")
    members.append(Member.left_out("sub-04", stopped.error, [long_ago, stopped]))
    assert levels(members[-1].overview) == {"prf": FAILED}
    overview = Overview.of(inherited(members), [])
    assert levels(overview) == {"model": FAILED}
    assert overview.statuses[-1].reason.startswith("Failed in sub-01, whose")
    published = checks.verdicts("model", REPORTED.assign(verdict=["report", "caution"]))
    assert "published" not in Overview.of([published, *inherited(members)], []).statuses[-1].reason


def test_each_kind_of_warning_matches_words_that_the_code_still_has():
    """If a warning is reworded, it must not lose its rank unseen."""
    source, texts = Path(prfmeg.__file__).parent, []
    for path in source.rglob("*.py"):
        code = path.read_text("utf-8")
        for node in ast.walk(ast.parse(code if re.search("warning|notes|Notice", code) else "")):
            if isinstance(node, ast.JoinedStr):
                parts = (
                    part.value if isinstance(part, ast.Constant) else 1 for part in node.values
                )
                texts.append("".join(map(str, parts)))
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                texts.append(node.value)
    # A run's name may stand before the words that are matched.
    every = "\n".join(text.removeprefix("1: ") for text in texts)
    for kind in yaml.safe_load((source / "report" / "advice.yaml").read_text("utf-8")):
        assert re.search(kind["says"], every, re.MULTILINE), kind["title"]
