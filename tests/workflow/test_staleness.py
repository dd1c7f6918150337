"""No result is stale and none is made twice, whatever is edited and however the run is started."""

import fcntl
import os
import random
import re
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

from prfmeg import PrfmegError, read_results
from prfmeg.derivatives.formats import read_table
from prfmeg.derivatives.records import digest, read_records
from prfmeg.resources import PIPELINE_DIR
from tests.workflow.running import SNAKEMAKE, Project, run, thorough
from tests.workflow.smallest import smallest_project, write_areas, write_bold

TABLE = "sub-01/func/sub-01_task-bars_desc-gaussian_prf.tsv"
NOTHING = "Nothing to be done"


@pytest.fixture(scope="session")
def smallest(tmp_path_factory):
    project = smallest_project(tmp_path_factory.mktemp("smallest"))
    project.snakemake("prf", cores=1)
    return project


@pytest.fixture
def copy(smallest, tmp_path):
    """A copy of that study and its results, whose files have new times in a random order."""
    folder = shutil.copytree(smallest.folder, tmp_path / "copy", copy_function=shutil.copyfile)
    rng = random.Random(0)
    for path in sorted(folder.rglob("*")):
        os.utime(path, (0, rng.uniform(1e9, 3e9)))
    shutil.rmtree(folder / ".snakemake")
    return Project(folder)


def started(printed):
    return re.findall(r"^\[ *(?:start|\d+/\d+)\] (?!done)(\w+)", printed, re.MULTILINE)


def times(folder):
    return {path: path.stat().st_ctime_ns for path in folder.rglob("*") if path.is_file()}


def set_radius(project, radius_deg):
    project.configure(stimuli={"bars": {"radius_deg": radius_deg, "apertures": "stimuli/bars.npy"}})


# Edits. Each takes the project and a random generator, and may move the project.


def change_the_radius(project, rng):
    set_radius(project, rng.uniform(4, 7))


def change_the_drift(project, rng):
    project.configure(prf={"drift_degree": rng.choice([0, 2])})


def change_the_summary(project, rng):
    project.configure(prf={"summary_min_r2": rng.uniform(0.97, 0.999)})


def rename_an_area(project, rng):
    project.configure(areas={"names": {1: f"A{rng.randrange(99)}", 2: "V2"}})


def redraw_an_area(project, rng):
    write_areas(project.study, "01", rng.choice([2, 3, 5, 6]))


def replace_the_bold_by_an_older_file(project, rng):
    os.utime(write_bold(project.study, "01", rng.randrange(2, 99)), (0, 0))


def delete_a_result(project, rng):
    rng.choice(sorted(project.out.glob("sub-01/*/*"))).unlink()


def cut_a_table_short(project, rng):
    for path in sorted(project.out.glob("sub-01/*/*_prf.tsv")):
        path.write_bytes(path.read_bytes()[:-20])


def delete_what_is_no_result(project, rng):
    shutil.rmtree(project.out / rng.choice(["logs", ".work"]), ignore_errors=True)


def move(project, rng):
    project.folder = project.folder.rename(project.folder.with_name(f"{rng.random()}"))


EDITS = [
    change_the_radius,
    change_the_drift,
    change_the_summary,
    rename_an_area,
    redraw_an_area,
    replace_the_bold_by_an_older_file,
    delete_a_result,
    cut_a_table_short,
    delete_what_is_no_result,
    move,
]


def start(project, way):
    if way == "app":
        command = [
            Path(sys.executable).with_name("prfmeg"),
            project.study,
            project.out,
            "participant",
        ]
        command += ["--config", project.config, "--cores", "1", "--until", "summarise_prf"]
        return run(command, project.folder.parent)
    flags = {
        "plain": [],
        "no profile": ["--workflow-profile", "none"],
        "elsewhere": ["--directory", project.folder.parent / "elsewhere"],
    }
    return project.snakemake("prf", *flags[way], cores=1)


def offered(out):
    files = read_results(out, "01").files
    return {path.name: path.read_bytes() for path in files}


@thorough
@pytest.mark.parametrize("seed", range(2))
def test_after_random_edits_the_results_are_those_of_a_clean_run(copy, tmp_path, seed):
    rng = random.Random(seed)
    edits, ways = rng.sample(EDITS, len(EDITS)), ["plain", "no profile", "elsewhere", "app"]
    rng.shuffle(ways)
    for step, some in enumerate((edits[:3], edits[3:6], edits[6:])):
        for edit in some:
            edit(copy, rng)
        story = f"{[edit.__name__ for edit in some]}, started {ways[step]}"
        start(copy, ways[step])
        clean = tmp_path / f"clean-{step}"
        copy.snakemake("prf", "--config", f"output_dir={clean}", cores=1)
        assert Path(TABLE).name in offered(clean)
        assert offered(copy.out) == offered(clean), story
        assert NOTHING in start(copy, ways[step + 1]), story


def test_a_copy_runs_nothing_and_is_hashed_once(copy):
    before = times(copy.out)
    assert NOTHING in copy.snakemake("prf", "--dry-run")
    assert times(copy.out) == before
    shutil.rmtree(copy.out / ".work")
    assert NOTHING in copy.snakemake("prf")
    spy = "import runpy, sys; sys.addaudithook(lambda e, a: e == 'open' and print('opens', a[0]));"
    spy += "runpy.run_module('snakemake', run_name='__main__')"
    printed = run([sys.executable, "-c", spy, *copy.command("prf", "-n")[3:]], copy.folder)
    assert re.search(r"opens .*records/sub-01", printed)
    assert not re.search(r"opens .*\.(nii|h5|npy|nii\.gz)$", printed, re.MULTILINE)


def test_new_areas_cost_no_fit(copy):
    rename_an_area(copy, random.Random(0))
    write_areas(copy.study, "01", 2)
    assert len(copy.planned("prf")) == 3
    printed = copy.snakemake("prf", "--until", "collect_prf")
    assert started(printed) == ["label_areas", "collect_prf"]
    assert "2/2] done" in printed
    assert read_results(copy.out, "01").prfs().area.value_counts().to_dict() == {"V2": 6, "A49": 2}


@thorough
def test_a_job_keeps_its_results_if_its_inputs_come_out_the_same_unless_it_is_forced(copy):
    made = (copy.out / TABLE).stat().st_ctime_ns
    printed = copy.snakemake("prf", "--forcerun", "fit_prf")
    assert re.findall(r"bars_(\w+_prf)\w*: its inputs are as before", printed) == [
        "collect_prf",
        "summarise_prf",
    ]
    assert read_records(copy.out, "sub-01")[-1].rule == "fit_prf"
    assert (copy.out / TABLE).stat().st_ctime_ns == made
    assert not read_results(copy.out, "01").superseded


@thorough
def test_a_variant_reuses_what_agrees(copy):
    copy.configure(output_dir="second", execution={"reuse": ["out"]}, prf={"summary_min_r2": 0.5})
    before = times(copy.out)
    assert copy.planned("prf") == {"sub-01_task-bars_summarise_prf"}
    assert not (copy.folder / "second").exists()
    assert started(copy.snakemake("prf")) == ["summarise_prf"]
    assert offered(copy.folder / "second").keys() == offered(copy.out).keys()
    assert times(copy.out) == before
    set_radius(copy, 5)
    assert len(copy.planned("prf")) == 6


def test_results_are_withheld_once_an_input_changes_and_stay_readable(copy):
    table = read_results(copy.out, "01").prfs(task="bars")
    shutil.move(copy.out, copy.folder / "moved")
    copy.configure(output_dir="moved")
    assert NOTHING in copy.snakemake("prf")
    write_bold(copy.study, "01", 7).write_bytes(b"broken")
    for _ in ("before a run", "after one that fails"):
        with pytest.raises(PrfmegError, match=r"out of date, as .*_bold.nii changed"):
            read_results(copy.folder / "moved", "01").prfs()
        earlier = read_results(copy.folder / "moved", "01", superseded=True)
        pd.testing.assert_frame_equal(earlier.prfs(), table)
        if _ == "before a run":
            copy.snakemake("prf", fails=True)
    write_bold(copy.study, "01", 1)
    assert NOTHING in copy.snakemake("prf")
    assert read_results(copy.folder / "moved", "01").prfs().equals(table)


@thorough
def test_a_run_supersedes_what_its_config_outdates_though_it_does_not_ask_for_it(copy):
    copy.configure(prf={"summary_min_r2": 0.5})
    assert NOTHING in copy.snakemake(copy.out / TABLE)
    results = read_results(copy.out, "01")
    assert results.has("_prf.tsv") and not results.has("_desc-prf_areas.tsv")
    assert all("prf.summary_min_r2 changed" in reason for reason in results.superseded.values())


def test_the_group_refuses_a_subject_who_was_analysed_differently(copy):
    set_radius(copy, 5)
    table = copy.out / "group" / "task-bars_desc-prf_areas.tsv"
    printed = copy.snakemake(table, "--allowed-rules", "group_prf", fails=True)
    assert "sub-01 was analysed with stimuli.bars.radius_deg = 8.0, but the group's is 5" in printed
    assert not table.exists()


def test_results_with_no_record_open_whole_and_are_made_again_with_the_reason(copy):
    shutil.rmtree(copy.out / "records")
    assert not read_results(copy.out, "01").superseded
    printed = copy.snakemake("prf", "--dry-run")
    assert "6 job(s) must run again, as the results that are there have no record" in printed


@thorough
def test_a_job_that_another_run_holds_is_not_started(copy):
    (copy.out / TABLE).unlink()
    log = "logs/sub-01/func/sub-01_task-bars_collect_prf_gaussian.log"
    with (copy.out / ".work" / "runs.lock").open("r+") as file:
        fcntl.lockf(file, fcntl.LOCK_EX, 1, int(digest([log])[:12], 16))
        assert "cannot be locked" in copy.snakemake("prf", fails=True)
        assert NOTHING in copy.snakemake(copy.out / TABLE.replace("gaussian_prf", "prf_timing"))


@pytest.mark.parametrize(
    ("folder", "message"), [("out{2}", "has a brace"), ("study.yaml/out", "is not a folder")]
)
def test_an_output_folder_that_will_not_do_is_named(copy, folder, message):
    copy.configure(output_dir=folder)
    printed = copy.snakemake("prf", fails=True)
    assert f"prfmeg: {copy.folder / folder}: " in printed and message in printed


@pytest.mark.parametrize(
    "keep", [lambda text: text[:-3], lambda text: text[: text.index("\n") + 1]]
)
def test_a_table_that_is_cut_short_is_refused(copy, keep):
    path = copy.out / TABLE
    path.write_text(keep(path.read_text()))
    with pytest.raises(PrfmegError, match=r"gaussian_prf\.tsv: is cut short"):
        read_table(path)


def test_every_rule_that_runs_a_script_has_a_record(tmp_path):
    listing = """
for each in workflow.rules:
    if not each.norun and each.params.get("job") is None:
        print("unrecorded", each.name)
"""
    (tmp_path / "Snakefile").write_text(f'include: "{PIPELINE_DIR}/Snakefile"\n{listing}')
    environment = os.environ | {"PYTHONPATH": str(PIPELINE_DIR)}
    printed = run([*SNAKEMAKE[:3], "--list-rules"], tmp_path, env=environment)
    assert re.findall(r"unrecorded (\w+)", printed) == ["simulate_demo"]
