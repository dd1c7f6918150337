"""Which results are offered, on records that are written by hand."""

import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

from prfmeg import PrfmegError, read_results
from prfmeg.derivatives.checksums import Checksums
from prfmeg.derivatives.ledger import Ledger
from prfmeg.derivatives.places import Places
from prfmeg.derivatives.provenance import note_inputs, note_outputs
from prfmeg.derivatives.records import Record
from prfmeg.derivatives.writer import Outputs

PRFS = "_desc-gaussian_prf.tsv"
VERSION_1 = Path(__file__).parent / "stored" / "version-1"


def make(root, stem, x, inputs=(), ending=PRFS):
    ledger = Ledger(Places(root, {}))
    record = Record("fit", f"logs/{stem}_{ending.split('.')[0]}.log", x, inputs=list(inputs))
    note_inputs(record, ledger, inputs)
    out = Outputs(root, stem, root / "staging")
    out.table(ending, pd.DataFrame({"x": [x]}))
    out.commit()
    note_outputs(record, ledger, out.names)
    record.write(root)
    return stem + ending


def test_a_result_falls_with_what_it_was_made_from_at_any_depth(tmp_path):
    first = make(tmp_path, "sub-01/func/sub-01_task-a", 1)
    second = make(tmp_path, "sub-01/func/sub-01_task-b", 2, [first])
    make(tmp_path, "group/task-b", 3, [second])
    make(tmp_path, "sub-01/func/sub-01_task-c", 4)
    assert read_results(tmp_path, "group").has(PRFS)
    make(tmp_path, "sub-01/func/sub-01_task-a", 5)
    results = read_results(tmp_path, "01")
    assert [results.has(PRFS, task) for task in "abc"] == [True, False, True]
    with pytest.raises(PrfmegError, match=r"task-a_desc-gaussian_prf\.tsv was made anew"):
        read_results(tmp_path, "group").prfs()
    assert read_results(tmp_path, "group", superseded=True).prfs().x[0] == 3


def test_a_task_and_a_session_pick_among_prfs(tmp_path):
    for x, name in enumerate(["ses-1_task-a", "ses-2_task-a", "ses-2_task-ab", "task-a"]):
        make(tmp_path, f"sub-01/func/sub-01_{name}", x)
    results = read_results(tmp_path, "01")
    asked = [("a", "1"), ("a", "ses-2"), ("ab", None), ("a", "")]
    assert [results.prfs(task=task, session=ses).x[0] for task, ses in asked] == [0, 1, 2, 3]
    with pytest.raises(PrfmegError, match="or the session"):
        results.prfs(task="a")


def test_files_of_the_first_release_stand_until_their_sources_are_made_anew(tmp_path):
    root = shutil.copytree(VERSION_1, tmp_path / "out")
    everything = read_results(root, "01").files
    make(root, "sub-01/func/sub-01_task-other", 1)
    assert not read_results(root, "01").superseded
    make(root, "sub-01/ses-mri/func/sub-01_ses-mri_task-bars", 2)
    left = read_results(root, "01").superseded
    assert any(path.suffix == ".gii" for path in left)
    assert not any("task-flicker_gain" in path.name for path in left)
    assert set(everything) <= set(read_results(root, "01", superseded=True).files)


def test_a_group_result_with_no_record_falls_with_a_subjects(tmp_path):
    source = "sub-01/func/sub-01_task-a" + PRFS
    out = Outputs(tmp_path, "group/task-a", tmp_path / "staging", {"Sources": [source]})
    out.table(PRFS, pd.DataFrame({"x": [1]}))
    out.commit()
    make(tmp_path, "sub-02/func/sub-02_task-a", 1)
    assert read_results(tmp_path, "group").has(PRFS)
    make(tmp_path, "sub-01/func/sub-01_task-a", 1)
    assert not read_results(tmp_path, "group").has(PRFS)


def test_a_file_of_the_same_size_and_time_is_seen_to_differ(tmp_path):
    path, places = tmp_path / "file", Places(tmp_path, {})
    path.write_text("new")
    first = Checksums(places)
    record = Record("", "", 0, sha256={"file": first.of("file")})
    record.stamps, status = first.stamps(record), path.stat()
    while path.stat().st_ctime_ns == status.st_ctime_ns:
        path.write_text("old")
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    second = Checksums(places)
    second.learn(record)
    assert second.of("file") != record.sha256["file"]


@pytest.mark.parametrize("out", ["study/derivatives/prfmeg", "study 2", "."])
def test_names_do_not_depend_on_where_the_folders_are(out):
    values = []
    for top in (Path("/a"), Path('/bé "c"/d')):
        places = Places(top / out, {"bids:raw:": top / "study"})
        paths = [str(top / "study/sub-01/x.fif"), str(top / out / "sub-01.html"), "/elsewhere/y"]
        assert [places.path(places.name(path)) for path in paths] == paths
        values.append(places.portable(paths))
    assert values == 2 * [["bids:raw:sub-01/x.fif", "sub-01.html", "/elsewhere/y"]]
