"""Runs the workflow as a user would, and compares what it leaves."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
import yaml

from prfmeg.derivatives.formats import read_table
from prfmeg.resources import PIPELINE_DIR

THOROUGH = bool(os.environ.get("PRFMEG_THOROUGH"))
"""Whether to make the longest runs too, as `.ci/run` does."""
thorough = pytest.mark.skipif(not THOROUGH, reason="A long run: set PRFMEG_THOROUGH=1")

STUDY = "my étude"
FEWER_DRAWS = {"ssvef": {"n_permutations": 100}, "erf": {"n_repeats": 4}}
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(PIPELINE_DIR / "Snakefile")]


def run(command, cwd, *, fails=False, **options):
    """Return all that a command printed, after checking how it ended."""
    done = subprocess.run(
        [str(word) for word in command],
        cwd=cwd,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=3000,
        **options,
    )
    assert bool(done.returncode) == fails, done.stdout[-6000:]
    return done.stdout


def checkout(folder):
    """Make `folder` stand in for a clone in which `make install` has run."""
    for name in (
        "Makefile",
        "Snakefile",
        "pyproject.toml",
        "envs",
        "profiles",
        "scripts",
        "workflow",
    ):
        (folder / name).symlink_to(PIPELINE_DIR / name)
    (folder / ".venv").mkdir()
    (folder / ".venv" / "bin").symlink_to(Path(sys.executable).parent)
    (folder / ".venv" / "installed").touch()
    return folder


@dataclass
class Project:
    """A folder with a study, its config and its results."""

    folder: Path

    @classmethod
    def of(cls, study, folder):
        """Copy a simulated study under a name that needs care, and take its own config."""
        shutil.copytree(study, folder / STUDY)
        project = cls(folder)
        shutil.copy(study / "code" / "prfmeg.yaml", project.config)
        project.configure(bids_dir=STUDY, output_dir="out", **FEWER_DRAWS)
        return project

    @property
    def config(self):
        return self.folder / "study.yaml"

    @property
    def study(self):
        return self.folder / STUDY

    @property
    def out(self):
        return self.folder / "out"

    def configure(self, **changes):
        config = yaml.safe_load(self.config.read_text("utf-8"))
        for key, value in changes.items():
            config[key] = config.get(key, {}) | value if isinstance(value, dict) else value
        self.config.write_text(yaml.safe_dump(config), "utf-8")

    def command(self, *arguments, cores=2):
        return [*SNAKEMAKE, *arguments, "--cores", str(cores), "--configfile", str(self.config)]

    def snakemake(self, *arguments, cores=2, fails=False):
        return run(self.command(*arguments, cores=cores), self.folder, fails=fails)

    def planned(self, *arguments):
        """Return the names of the logs of the jobs that would run."""
        lines = self.snakemake(*arguments, "--dry-run").splitlines()
        return {Path(line.strip()).stem for line in lines if line.strip().startswith("log:")}


def tables(out, folder="*"):
    """Return the result tables in an output tree, by their relative path."""
    paths = [path for path in out.glob(f"{folder}/**/*.tsv") if ".work" not in path.parts]
    return {path.relative_to(out): read_table(path) for path in paths}


def assert_same_tables(out, expected_out, folder="*", *, complete=True):
    found, expected = tables(out, folder), tables(expected_out, folder)
    assert found
    assert found.keys() == expected.keys() if complete else found.keys() <= expected.keys()
    for name, table in found.items():
        pd.testing.assert_frame_equal(table, expected[name], check_exact=True, obj=str(name))
