"""fMRI runs are selected by a column such as fixation."""

import pytest

from tests.study.trees import Tree, problems

FIXATING = {"bold": {"min_quality": {"Fixation": 0.8}}}


@pytest.fixture
def tree(tmp_path):
    return Tree(tmp_path).add_subject("01", runs=("01", "02", "03"))


def kept(plan):
    return [run.name[-2:] for run in plan.bold.runs]


@pytest.mark.parametrize("cells", [("0.9", "0.79", "0.8"), ("yes", "no", "TRUE")])
def test_by_the_table_of_scans(tree, cells):
    rows = [f"func/sub-01_task-bars_run-0{k + 1}_bold.nii.gz\t{c}\n" for k, c in enumerate(cells)]
    tree.add("sub-01/sub-01_scans.tsv", text="filename\tfixation\n" + "".join(rows))
    plan = tree.plan(**FIXATING)
    assert (kept(plan), problems(plan)) == (["01", "03"], "")
    assert "run-02 is left out: its Fixation is" in " ".join(plan.notes)
    assert kept(tree.plan()) == ["01", "02", "03"]
    assert "leaves no run" in problems(tree.plan(bold={"min_quality": {"fixation": 2}}))


def test_by_the_mean_of_the_events_over_time(tree):
    for run, (first, second) in {"01": (1, 0), "02": (0, 1)}.items():
        text = f"onset\tduration\tfixation\n0\t90\t{first}\n90\t10\t{second}\n"
        tree.add(f"sub-01/func/sub-01_task-bars_run-{run}_events.tsv", text=text)
    plan = tree.plan(**FIXATING)
    assert "01" in kept(plan) and "02" not in kept(plan)
    assert "run-03_events.tsv: min_quality needs this run's Fixation" in problems(plan)
