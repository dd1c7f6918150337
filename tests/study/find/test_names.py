from pathlib import Path

import pytest
from bids.layout import parse_file_entities

from prfmeg.study.find.names import output_stem, parse
from prfmeg.study.find.tree import Tree


def test_a_standard_name_is_read_as_by_the_standard_patterns():
    name = "/sub-01_ses-a_task-bars_acq-x_run-02_space-fsnative_desc-preproc_bold.nii.gz"
    file, short = parse(Path(name)), {"subject": "sub", "session": "ses", "acquisition": "acq"}
    theirs = {short.get(key, key): str(value) for key, value in parse_file_entities(name).items()}
    assert {**file.entities, "suffix": file.suffix, "extension": file.extension} == theirs


@pytest.mark.parametrize(
    ("name", "entities", "suffix", "extension"),
    [
        ("sub-1_Task-a-b_own-7_meg.FIF", {"sub": "1", "task": "a-b", "own": "7"}, "meg", ".fif"),
        ("sub-1_task-a_meg", {"sub": "1", "task": "a"}, "meg", ""),
        ("run-1_sub-1.x_run-2.tsv", {"run": "1", "sub": "1"}, "", ".x_run-2.tsv"),
        ("events.tsv", {}, "events", ".tsv"),
        ("task-a::b (2)_meg.fif", {"task": "a::b (2)"}, "meg", ".fif"),
    ],
)
def test_other_names_lose_nothing(name, entities, suffix, extension):
    file = parse(Path("/task-x/run-9") / name)
    assert list(file.entities.items()) == list(entities.items())
    assert (file.suffix, file.extension) == (suffix, extension)


def test_a_stem_names_a_session_that_all_runs_share():
    assert (
        output_stem("01", "meg", "a", [{"ses": "x-1"}]) == "sub-01/ses-x1/meg/sub-01_ses-x1_task-a"
    )
    assert output_stem("0", "anat", None, [{"ses": "1"}, {"ses": "2"}]) == "sub-0/anat/sub-0"


def test_links_are_followed_and_a_loop_ends(tmp_path):
    (tmp_path / "store/meg").mkdir(parents=True)
    (tmp_path / "store/meg/sub-01_task-a_meg.fif").symlink_to("missing")
    (tmp_path / "store/meg/sub-01_task-b_meg.fif").symlink_to("sub-01_task-b_meg.fif")
    (tmp_path / "store/ses-1").symlink_to(".")
    (tmp_path / "sub-01").symlink_to("store")
    assert [file.entities["task"] for file in Tree(tmp_path).files("01", "meg")] == list("abab")
