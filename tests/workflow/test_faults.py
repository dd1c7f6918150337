"""Bad inputs, a kill and a full disk: a short message, no partial output, and a way on."""

import os
import shlex
import signal
import subprocess
import time

import numpy as np
import pytest

from prfmeg import read_results
from prfmeg.derivatives.formats import read_sidecar
from prfmeg.derivatives.records import read_records
from tests.workflow.running import assert_same_tables, run, thorough


@pytest.fixture
def fmri_only(project):
    project.configure(subjects=["01"], ssvef={"task": None}, erf={"task": None})
    return project


def test_a_wrong_config_value_stops_at_once(project):
    project.configure(ssvef={"frequency_hz": -3, "frequncy": 1})
    printed = project.snakemake(fails=True)
    assert "study.yaml: ssvef.frequency_hz must be greater than 0; got -3" in printed
    assert "Did you mean 'frequency_hz'" in printed
    assert "Traceback" not in printed
    assert not project.out.exists()


def test_a_stimulus_of_the_wrong_length_is_named(fmri_only):
    stack = fmri_only.study / "stimuli" / "bars.npy"
    np.save(stack, np.load(stack)[:-7])
    printed = fmri_only.snakemake("prf", fails=True)
    assert "bars.npy" in printed.split("FAILED sub-01")[1]
    assert "Traceback" not in printed
    assert not [path for path in fmri_only.out.glob("sub-01/**/*") if path.is_file()]


@thorough
def test_a_broken_subject_stops_no_other_and_the_group_says_why(tiny, project):
    bold = next(project.study.glob("derivatives/fmriprep/sub-01/*/func/*hemi-R*.func.gii"))
    bold.write_bytes(bold.read_bytes()[:50_000])
    events = next(project.study.glob("sub-01/*/meg/*task-flash*_events.tsv"))
    events.unlink()
    next(project.study.glob("sub-01/*/meg/*task-flicker*_meg.fif")).write_bytes(b"")
    printed = project.snakemake(fails=True)
    assert "Traceback" not in printed
    assert_same_tables(project.out, tiny.out, "sub-02")
    assert not [path for path in project.out.glob("sub-01/**/*") if path.is_file()]
    group = read_results(project.out, "group")
    subjects = group.table("subjects.tsv").set_index("subject")
    assert subjects.included.to_dict() == {"01": False, "02": True}
    for cause in (bold.name, "events", "task-flicker"):
        assert cause in subjects.note["01"]
    assert "sub-01 is left out" in (project.out / "group.html").read_text()
    about = read_sidecar(project.out / "group.html")
    assert (about["Status"], about["Stages"]["inputs"]["status"]) == ("failed", "failed")


@thorough
def test_after_a_kill_in_mid_write_the_same_command_finishes_the_run(tiny, fmri_only):
    command = fmri_only.command("prf")
    process = subprocess.Popen(command, cwd=fmri_only.folder, start_new_session=True)
    while not any(fmri_only.out.glob(".work/staging/*/*.h5")):
        assert process.poll() is None, "The run ended before it could be killed."
        time.sleep(0.002)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    assert any(record.problem for record in read_records(fmri_only.out, "sub-01"))
    fmri_only.snakemake("prf")
    assert_same_tables(fmri_only.out, tiny.out, "sub-01", complete=False)
    assert read_results(fmri_only.out, "01").has("_desc-gaussian_prf.tsv")


@thorough
def test_after_a_full_disk_the_same_command_finishes_the_run(tiny, fmri_only):
    private_mounts = ["unshare", "--map-root-user", "--mount"]
    if subprocess.run(f"{shlex.join(private_mounts)} true", shell=True).returncode:
        pytest.skip("A small disk needs unshare and the right to mount.")
    snakemake = shlex.join(fmri_only.command("prf"))
    script = f"""
        mkdir out && mount -t tmpfs -o size=400k tmpfs out
        {snakemake} && exit 1
        find out -path 'out/sub-*' -type f > left_behind
        mount -o remount,size=500m out
        {snakemake} && cp -r out finished
    """
    printed = run([*private_mounts, "bash", "-c", script], fmri_only.folder)
    assert "No space left on device" in printed
    assert "Traceback" not in printed
    assert not (fmri_only.folder / "left_behind").read_text()
    assert_same_tables(fmri_only.folder / "finished", tiny.out, "sub-01", complete=False)
