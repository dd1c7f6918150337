import os
import re
import shutil
from collections import defaultdict
from pathlib import Path

import pytest

from prfmeg.resources import PIPELINE_DIR
from tests.workflow.running import SNAKEMAKE, assert_same_tables, run, thorough

PROGRAMS = ["munged", "slurmctld", "slurmd", "sbatch", "ip", "unshare"]


@thorough
@pytest.mark.skipif(not all(map(shutil.which, PROGRAMS)), reason="SLURM is not installed")
@pytest.mark.skipif(os.geteuid() != 0, reason="Starting SLURM needs root")
def test_the_demo_on_slurm_gives_the_local_numbers_and_retries_a_failed_job(demo, tmp_path):
    (tmp_path / "demo_study").symlink_to(demo[0] / "demo_study")
    cluster = tmp_path / "slurm"
    command = ["bash", Path(__file__).with_name("one_node_slurm.sh"), cluster, *SNAKEMAKE]
    command += ["--profile", PIPELINE_DIR / "workflow" / "profiles" / "slurm"]
    # This SLURM keeps no accounts, and is asked more often than a real one should be.
    command += ["--slurm-no-account", "--slurm-status-command", "squeue"]
    command += ["--slurm-init-seconds-before-status-checks", "1"]
    command += ["--seconds-between-status-checks", "1"]
    run(command, tmp_path, env=os.environ | {"READ_ONLY": f"{PIPELINE_DIR}:{Path.home()}"})

    assert_same_tables(tmp_path / "results", demo[0] / "results")
    attempts = defaultdict(list)
    for job in (cluster / "jobs.txt").read_text().splitlines():
        name, state = (re.search(rf"\b{key}=(\S+)", job)[1] for key in ("Comment", "JobState"))
        attempts[name].append(state)
    (retried,) = (states for states in attempts.values() if "FAILED" in states)
    assert retried.count("FAILED") == 1 and retried[-1] == "COMPLETED"
    assert len(attempts) > 10
    assert any("compute_gain" in name and "predict_sensors" in name for name in attempts)
    assert not any("group_erf" in name for name in attempts)
