"""Judges each stage by its tables. The warnings of its jobs count too: see `overview`."""

from typing import Any

import numpy as np
import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.derivatives.results import Results
from prfmeg.report.status import Level, Status
from prfmeg.stimulus.orientations import AS_GIVEN
from prfmeg.validity.assessment import ALPHA
from prfmeg.validity.verdict import CAUTION, NONE, REPORT

# Rules of thumb, which only ever ask for a look.
FEW_VERTICES = 100
LOW_R2 = 0.2
MOST_SCALE = 1.5
MOST_GAZE_DEG = 1.0

GOOD_CONTRASTS = (
    "Neither answer is the good one. Finding no difference does not show that there is none."
)

_VERDICT_WORDS = {REPORT: "May be published", CAUTION: "Caution", NONE: "No result"}
_HARMLESS_NOTE = "They say too little"


def prfs(n_responsive: int, median_r2: float) -> Status:
    """Are there pRFs, and do they fit?"""
    if not n_responsive:
        return Status("prf", Level.FAILED, "No vertex responds. Check the stimulus and its timing.")
    found = f"{n_responsive:,} vertices respond"
    found += f", with a median r² of {median_r2:.2f}" * bool(np.isfinite(median_r2))
    if n_responsive < FEW_VERTICES or not median_r2 >= LOW_R2:
        return Status("prf", Level.LOOK, f"Only {found}. Look at the maps and the timing.")
    return Status("prf", Level.FINE, f"{found}.")


def counted(stage: str, n_found: int, n_all: int, what: str) -> Status:
    """Did anything respond? `what` ends the sentence, such as "electrodes have a pRF"."""
    found = f"{n_found:,} of {n_all:,} {what}."
    if not n_found:
        return Status(stage, Level.FAILED, f"{found} Check the stimulus and its timing.")
    return Status(stage, Level.FINE, found)


def model_test(row: Any, task: str) -> Status:
    """Judge the one row of a task's `MODEL_SUMMARY`."""
    level, reason = _model_test(row)
    return Status("model", level, f"Task {task}: {reason}")


def _model_test(row: Any) -> tuple[Level, str]:
    if row.best_orientation != AS_GIVEN:
        return Level.FAILED, f"the data follow the images turned by {row.best_orientation}."
    if np.isnan(row.p_model):
        return Level.LOOK, "the model cannot be tested, so nothing confirms it."
    if row.p_model >= ALPHA:
        return Level.FAILED, f"the model fails its test (p = {row.p_model:.2g})."
    if isinstance(row.note, str) and not row.note.startswith(_HARMLESS_NOTE):
        advice = " Check how the images were shown." * ("Check" not in row.note)
        return Level.LOOK, f"the model passes, with a doubt. {row.note}{advice}"
    if row.scale_low > MOST_SCALE or row.scale_high < 1 / MOST_SCALE:
        return (
            Level.LOOK,
            f"the pRFs fit best at {row.scale:.2f} times their size. Check radius_deg.",
        )
    lows, highs = (
        (row.gaze_x_low_deg, row.gaze_y_low_deg),
        (row.gaze_x_high_deg, row.gaze_y_high_deg),
    )
    if any(low > MOST_GAZE_DEG for low in lows) or any(high < -MOST_GAZE_DEG for high in highs):
        return Level.LOOK, f"gaze was over {MOST_GAZE_DEG:g}° off. Check the screen's centre."
    return Level.FINE, "the model passes."


def areas_of_task(stage: str, areas: pd.DataFrame, results: Results, task: str | None) -> Status:
    """Judge a subject's MEG fit, which stands and falls with the model test of its task."""
    if results.has(endings.MODEL_SUMMARY, task):
        (row,) = results.table(endings.MODEL_SUMMARY, task).itertuples()
        if _model_test(row)[0] == Level.FAILED:
            return Status(stage, Level.FAILED, "The model test failed, so report no area.")
    return verdicts(stage, areas)


def verdicts(stage: str, areas: pd.DataFrame) -> Status:
    """Judge a table with a row an area. It is fine if some can be reported and none is in doubt."""
    if "verdict" not in areas:
        return Status(stage, Level.LOOK, "These results have no verdicts. Run prfmeg again.")
    names = {word: list(areas["area"][areas["verdict"] == word]) for word in _VERDICT_WORDS}
    told = [f"{_VERDICT_WORDS[word]}: {', '.join(own)}." for word, own in names.items() if own]
    if not names[REPORT]:
        told.insert(0, "No area can be reported.")
    level = Level.FINE if names[REPORT] and not names[CAUTION] else Level.LOOK
    return Status(stage, level, " ".join(told))


def contrasts(table: pd.DataFrame, title: str) -> Status:
    """Could the levels or groups be compared? Finding no difference is no fault."""
    tested = table[table["p_corrected"].notna()]
    if tested.empty:
        return Status("comparisons", Level.LOOK, f"{title}: nothing could be tested.")
    significant = tested[tested["p_corrected"] < ALPHA]
    found = f"{title}: {len(significant)} of {len(tested)} differences are significant"
    if "verdict" in table and (n_doubted := significant["verdict"].isin([CAUTION, NONE]).sum()):
        return Status("comparisons", Level.LOOK, f"{found}, and {n_doubted} of those need caution.")
    return Status("comparisons", Level.FINE, f"{found}.")
