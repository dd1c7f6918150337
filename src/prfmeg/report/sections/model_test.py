"""The test of the sensor model, for each MEG task: whether it holds, and what suits it best."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from prfmeg.config.schema import Config
from prfmeg.derivatives import endings
from prfmeg.derivatives.results import Results
from prfmeg.report import checks
from prfmeg.report.parts import Figure, GroupView, Section, SubjectView, Table
from prfmeg.report.sections import model_test_figures as draw
from prfmeg.stimulus.orientations import AS_GIVEN
from prfmeg.validity.assessment import ALPHA

_TITLE = "Does the model hold?"
_UNKNOWN = "cannot tell"
_CAPTION = (
    f"The model passes with p below {ALPHA}: it then fits better than models whose sensors, "
    "stimuli or pRFs are mixed up. The scale multiplies the pRFs' sizes, and the gaze is where the "
    "eyes rested, right of and above fixation. Brackets hold 95% intervals."
)
_METHODS = (
    "The sensor model was tested against models with shuffled sensors, randomly mixed stimuli and "
    "shuffled pRFs, after removing responses that do not depend on stimulus position, and against "
    "its seven rotations and mirror images. The pRFs' scale and a gaze offset were fitted with an "
    "ensemble of plausible models as the error term (Kaipio and Somersalo 2007)."
)
_GOOD_TEST = f"Expected: it passes (p below {ALPHA}), with the images as_given."
_GOOD_SCALE = (
    f"Expected: near 1. An interval wholly beyond a factor of {checks.MOST_SCALE:g} needs a look."
)
_GOOD_GAZE = f"Expected: within {checks.MOST_GAZE_DEG:g}° of fixation."


def subject_sections(view: SubjectView) -> list[Section]:
    tests = _tests({view.plan.subject: view.results}, view.config)
    if tests.empty:
        return []
    headlines, good = {}, {}
    for row in tests.itertuples():
        headlines[f"Model test, {row.task}"] = f"{_outcome(row)}; orientation {_orientation(row)}"
        headlines[f"pRF scale, {row.task}"] = _interval(row, "scale{}")
        gaze = f"{row.gaze_x_deg:.1f}° right, {row.gaze_y_deg:.1f}° up".replace("nan°", "n/a")
        unknown = np.isnan([row.gaze_x_deg, row.gaze_y_deg]).all()
        headlines[f"Gaze, {row.task}"] = _UNKNOWN if unknown else gaze.replace("-0.0", "0.0")
        good[f"Model test, {row.task}"] = _GOOD_TEST
        good[f"pRF scale, {row.task}"], good[f"Gaze, {row.task}"] = _GOOD_SCALE, _GOOD_GAZE
    statuses = [checks.model_test(row, str(row.task)) for row in tests.itertuples()]
    return [Section(_TITLE, _items(tests, ["task"]), headlines, _METHODS, good, statuses)]


def group_sections(view: GroupView) -> list[Section]:
    tests = _tests(view.subjects, view.config)
    if tests.empty:
        return []
    headlines, good = {}, {}
    for task, rows in tests.groupby("task", sort=False):
        passed, tested = rows[rows["p_model"] < ALPHA], rows["p_model"].notna()
        outcome = f"passes in {len(passed)} of {len(rows)}" if tested.any() else _UNKNOWN
        others = rows["best_orientation"][rows["best_orientation"] != AS_GIVEN].value_counts()
        wins = [f"{name} wins in {count}" for name, count in others.items()]
        headlines[f"Model test, {task}"] = "; ".join([outcome, *wins])
        good[f"Model test, {task}"] = "Expected: it passes in all, and no other orientation wins."
        good[f"Median pRF scale, {task}"] = _GOOD_SCALE
        if len(scales := passed["scale"].dropna()):
            spread = f" (subjects: {scales.min():.2f} to {scales.max():.2f})" * (len(scales) > 1)
            headlines[f"Median pRF scale, {task}"] = f"{scales.median():.2f}{spread}"
    return [Section(_TITLE, _items(tests, ["subject", "task"]), headlines, good=good)]


def _tests(subjects: Mapping[str, Results], config: Config) -> pd.DataFrame:
    tables = [
        results.table(endings.MODEL_SUMMARY, task).assign(
            subject=subject, task=task, path=results.path(endings.MODEL_SUMMARY, task)
        )
        for task in filter(None, (config.ssvef.task, config.erf.task))
        for subject, results in subjects.items()
        if results.has(endings.MODEL_SUMMARY, task)
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _items(tests: pd.DataFrame, keys: list[str]) -> list[Figure | Table | str]:
    rows = [
        {key.capitalize(): getattr(row, key) for key in keys}
        | {
            "Model": _outcome(row),
            "Orientation": _orientation(row),
            "pRF scale": _interval(row, "scale{}"),
            "Gaze x (°)": _interval(row, "gaze_x{}_deg"),
            "Gaze y (°)": _interval(row, "gaze_y{}_deg"),
        }
        for row in tests.itertuples()
    ]
    items: list[Figure | Table | str] = [Table("The model test", _CAPTION, pd.DataFrame(rows))]
    noted = tests.dropna(subset="note")
    for (task, note), alike in noted.groupby(["task", "note"], sort=False):
        who = "".join(f"sub-{label}, " for label in alike["subject"] if "subject" in keys)
        items.append(f"{who}{task}: {note}")
    scored = tests.dropna(subset=f"explained_{AS_GIVEN}")
    return items + ([_orientations(scored)] if len(scored) else [])


def _orientations(tests: pd.DataFrame) -> Figure:
    canvas = draw.orientations(tests)
    caption = (
        "What one weight an area explains with the apertures in each orientation. The diamond "
        "marks the one that is chosen, which should be as_given."
    )
    return Figure(
        "modelorientations", "The eight orientations", caption, canvas, tuple(tests["path"])
    )


def _outcome(row: Any) -> str:
    if np.isnan(row.p_model):
        return _UNKNOWN
    return f"{'passes' if row.p_model < ALPHA else 'FAILS'} (p = {row.p_model:.2g})"


def _orientation(row: Any) -> str:
    is_known = row.p_model < ALPHA or row.best_orientation != AS_GIVEN
    return str(row.best_orientation) if is_known else "unknown"


def _interval(row: Any, column: str) -> str:
    value, low, high = (getattr(row, column.format(end)) for end in ("", "_low", "_high"))
    return _UNKNOWN if np.isnan(value) else f"{value:.2f} ({low:.2f} to {high:.2f})"
