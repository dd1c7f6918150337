"""The levels of fMRI runs and events, and the notes on what is pooled."""

from pathlib import Path

import pytest

from prfmeg.config.stimuli import StimulusSettings
from prfmeg.errors import InputError
from prfmeg.stimulus.schedule import Schedule
from prfmeg.study.bold.levels import BoldLevels, pooling_notes
from prfmeg.study.plan import BoldPlan, BoldRun, StimulusFiles

STIMULI = {"bars": StimulusSettings(radius_deg=8)}
FRAMES = Schedule.regular(4, 2.0)
EVENTS = """onset duration trial_type stim_file_index
0 2 {0} 1
1 0 press n/a
2 2 {0} 2
4 2 blank n/a
"""


def plan(folder, **runs):
    found = []
    for name, text in runs.items():
        events = text and folder / f"{name}_events.tsv"
        if events:
            events.write_text(text.replace(" ", "\t"))
        stimulus = StimulusFiles(apertures=Path("bars.npy"), events=events)
        name = f"sub-01_ses-{name[0]}_task-bars_run-0{name[1]}"
        found.append(BoldRun(name=name, data=(), stimulus=stimulus, tr_s=2))
    return BoldPlan(stem="sub-01", runs=found)


def levels(plan, conditions):
    found = BoldLevels(plan, STIMULI, conditions).of_events([FRAMES] * len(plan.runs))
    return [" ".join(level or "-" for level in run) for run in found]


@pytest.mark.parametrize(("key", "expected"), [("ses", "ab"), ("Session", "ab"), ("run", "12")])
def test_an_entity_labels_whole_runs(tmp_path, key, expected):
    assert levels(plan(tmp_path, a1=None, b2=None), key) == [" ".join(x * 4) for x in expected]


def test_a_column_labels_events_or_blocks(tmp_path, caplog):
    runs = plan(
        tmp_path,
        a1="onset duration stim_file_index cue\n0 2 1 x\n2 2 2 y\n4 2 3 n/a\n6 2 4 x\n",
        a2="onset duration cue\n0.01 3.99 x\n1 0 press\n4.01 1.99 y\n",
        a3="onset duration cue\n0 0 y\n6 0 x\n",
        a4="onset duration\n0 8\n",
    )
    assert levels(runs, "Cue") == ["x y - x", "x x y -", "y y y x", "- - - -"]
    assert "run-04 has no level of 'Cue'" in caplog.text
    assert "Did you mean 'cue'" in BoldLevels(runs, STIMULI, "cues").notes[0]


def test_a_level_needs_an_onset(tmp_path):
    with pytest.raises(InputError, match=r"a1_events\.tsv.*line 3"):
        levels(plan(tmp_path, a1="onset duration cue\n0 4 x\nn/a 4 y\n"), "cue")


def test_key_presses_and_blanks_are_no_levels(tmp_path):
    runs = plan(tmp_path, a1=EVENTS.format("left"), a2=EVENTS.format("right"))
    assert BoldLevels(runs, STIMULI, "trial_type").n_runs == {"left": 1, "right": 1}


def test_what_is_pooled_is_named_with_its_key(tmp_path):
    def notes(conditions, **runs):
        return " ".join(pooling_notes(plan(tmp_path, **runs), STIMULI, conditions))

    left, right = EVENTS.format("left"), EVENTS.format("right")
    assert "sessions a, b. " in notes(None, a1=None, b1=None)
    assert "`prf.conditions: ses`" in notes("trial_type", a1=left, b1=left)
    assert "left, right. To fit each" in notes(None, a1=left, a2=right)
    blocks = [f"onset duration trial_type\n0 8 {name}\n" for name in ("left", "right")]
    assert "`prf.conditions: trial_type`" in notes(None, a1=blocks[0], a2=blocks[1])
    assert not notes(None, a1=left, a2=left)
    assert not notes(None, a1="onset trial_type\nsoon left\n")
    assert not notes("ses", a1=left, b1=right) + notes("trial_type", a1=left, b1=right)
