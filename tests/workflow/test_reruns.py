"""What runs again after a change: all that it affects, and nothing else."""

import os
import shutil
from contextlib import contextmanager

from prfmeg.derivatives.records import read_records, records_behind
from tests.workflow.running import assert_same_tables, thorough

pytestmark = thorough


@contextmanager
def restored(path):
    kept = path.rename(path.with_name(".kept"))
    shutil.copy(kept, path)
    try:
        yield
    finally:
        kept.replace(path)


def test_an_erf_setting_reruns_no_fit_and_no_gain(tiny):
    with restored(tiny.config):
        tiny.configure(erf={"vertices": {"min_r2": 0.3}})
        jobs = tiny.planned()
    assert any("erf" in job for job in jobs)
    assert all("task-flash" in job or "erf" in job or "report" in job for job in jobs), jobs
    assert not any("gain" in job for job in jobs)


def test_replaced_bold_reruns_that_subject_and_the_group(tiny):
    bold = next(tiny.study.glob("derivatives/fmriprep/sub-01/*/func/*hemi-L*.func.gii"))
    with restored(bold):
        assert not tiny.planned()
        bold.write_bytes(bold.read_bytes().swapcase())
        os.utime(bold, (0, 0))  # As when an older file is moved into place.
        jobs = tiny.planned()
    assert {"sub-01_report", "report"} <= jobs
    assert any("task-bars" in job for job in jobs)
    assert not any(job.startswith("sub-02") or ("gain" in job and "sub-" in job) for job in jobs)


def test_a_replaced_image_reruns_its_task(tiny):
    image = min(tiny.study.glob("stimuli/**/*.png"))
    name = f"bids:raw:{image.relative_to(tiny.study)}"
    assert any(name in record.sha256 for record in read_records(tiny.out, "sub-01"))
    with restored(image):
        image.write_bytes(image.read_bytes()[::-1])
        jobs = tiny.planned()
    assert any("task-flash_predict_sensors" in job for job in jobs)
    assert not any("task-bars" in job or "task-flicker" in job for job in jobs)


def test_no_job_reads_a_file_that_its_rule_does_not_wait_for(tiny):
    """Such a file counts from the next run on, but the first may read it before it is made."""
    folders = ("sub-01", "sub-02", "group")
    records = [record for folder in folders for record in read_records(tiny.out, folder)]
    assert len(records) > 20
    for record in records:
        behind = {name for job in records_behind(records, record.inputs) for name in job.outputs}
        # MNE-BIDS opens sidecars by itself.
        undeclared = {name for name in record.undeclared if not name.endswith("_events.json")}
        assert undeclared <= behind, record.log
        assert set(record.inputs) <= record.sha256.keys() | record.made_from.keys()


def test_another_evoked_setting_in_a_second_folder_costs_only_the_evoked_fit(tiny):
    with restored(tiny.config):
        tiny.configure(output_dir="variant", execution={"reuse": ["out"]}, erf={"n_repeats": 3})
        jobs = tiny.planned()
    assert "sub-01_ses-ctf_task-flash_fit_erf" in jobs
    assert not [job for job in jobs if "task-bars" in job or "task-flicker" in job]


def test_one_subject_runs_alone_and_only_once(tiny, project):
    before = {path: path.stat().st_mtime_ns for path in project.study.rglob("*")}
    project.snakemake("sub-02")
    assert {path.name for path in project.out.glob("[sg]*")} == {
        "sub-02",
        "sub-02.html",
        "sub-02.json",
    }
    assert_same_tables(project.out, tiny.out, "sub-02")
    assert "Nothing to be done" in project.snakemake("sub-02")
    assert {path: path.stat().st_mtime_ns for path in project.study.rglob("*")} == before
