from types import SimpleNamespace

import numpy as np

from prfmeg.derivatives import endings
from prfmeg.derivatives.formats import write_table
from prfmeg.derivatives.results import results_among
from prfmeg.report.parts import GroupView, SubjectView
from prfmeg.report.sections import model_test
from prfmeg.stimulus.orientations import ORIENTATIONS
from prfmeg.validity.assessment import ModelTest

CONFIG = SimpleNamespace(ssvef=SimpleNamespace(task="flicker"), erf=SimpleNamespace(task="flash"))
EXPLAINED = dict.fromkeys(ORIENTATIONS, 0.1)
FOUND = {"scale": 1.1, "scale_low": 0.8, "scale_high": 1.5, "gaze_x_deg": 0.7, "gaze_y_deg": np.nan}
PASSED = ModelTest(0.005, explained=EXPLAINED).summary.assign(**FOUND)
FLIPPED = ModelTest(0.25, "flip_y", explained=EXPLAINED, doubt="Set `flip_y: true`.").summary


def stored(folder, subject, **tables):
    paths = [folder / f"sub-{subject}_task-{task}{endings.MODEL_SUMMARY}" for task in tables]
    for path, table in zip(paths, tables.values(), strict=True):
        write_table(path, table)
    return results_among(folder, paths)


def test_the_headlines_say_what_holds_and_what_cannot_be_told(tmp_path):
    results = stored(tmp_path, "01", flicker=PASSED, flash=ModelTest(doubt="Too few.").summary)
    view = SubjectView(results, CONFIG, SimpleNamespace(subject="01"))
    (section,) = model_test.subject_sections(view)
    assert section.headlines == {
        "Model test, flicker": "passes (p = 0.005); orientation as_given",
        "pRF scale, flicker": "1.10 (0.80 to 1.50)",
        "Gaze, flicker": "0.7° right, n/a up",
        "Model test, flash": "cannot tell; orientation unknown",
        "pRF scale, flash": "cannot tell",
        "Gaze, flash": "cannot tell",
    }
    assert "flash: Too few." in section.items


def test_the_group_counts_failures_and_flips(tmp_path):
    tables = {"01": PASSED, "02": FLIPPED}
    subjects = {name: stored(tmp_path, name, flicker=table) for name, table in tables.items()}
    subjects["03"] = stored(tmp_path, "03")
    (section,) = model_test.group_sections(GroupView(None, CONFIG, subjects))
    assert section.headlines == {
        "Model test, flicker": "passes in 1 of 2; flip_y wins in 1",
        "Median pRF scale, flicker": "1.10",
    }
    assert model_test.group_sections(GroupView(None, CONFIG, {"03": subjects["03"]})) == []
