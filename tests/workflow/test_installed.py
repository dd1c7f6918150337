"""The package as users install it: with no checkout beside it."""

import re
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from prfmeg import read_results
from prfmeg.resources import PIPELINE_DIR
from tests.workflow.running import assert_same_tables, run, thorough

PINS = PIPELINE_DIR / "envs" / "requirements.txt"
needs_uv = pytest.mark.skipif(not shutil.which("uv"), reason="Installing quickly needs uv")


def install(folder, requirement):
    run(["uv", "venv", "--python", sys.executable, "new"], folder)
    run(["uv", "pip", "install", "--python", "new", "--constraints", PINS, requirement], folder)
    (folder / "empty").mkdir()
    return folder / "new" / "bin" / "prfmeg"


@thorough
@needs_uv
def test_the_wheel_runs_participants_at_once_and_then_the_group(tiny, tmp_path):
    run(["uv", "build", "--out-dir", tmp_path, PIPELINE_DIR], tmp_path)
    prfmeg = install(tmp_path, next(tmp_path.glob("*.whl")))
    command = [prfmeg, tiny.study, tmp_path / "out"]
    # Neither shards nor the number of cores may change a digit.
    (tmp_path / "shards.yaml").write_text(tiny.config.read_text() + "execution: {shards: 2}\n")
    options = ["--config", tmp_path / "shards.yaml", "--cores", "1"]
    participants = [
        subprocess.Popen(
            [*command, "participant", "--participant-label", label, *options],
            cwd=tmp_path / "empty",
        )
        for label in ("01", "sub-02")
    ]
    assert [process.wait() for process in participants] == [0, 0]
    assert not (tmp_path / "out" / "group").exists()
    made = (tmp_path / "out" / "sub-01.html").stat().st_mtime_ns
    run([*command, "group", *options], tmp_path / "empty")
    assert (tmp_path / "out" / "sub-01.html").stat().st_mtime_ns == made
    assert_same_tables(tmp_path / "out", tiny.out)
    assert not list((tmp_path / "empty").iterdir())


@thorough
@needs_uv
@pytest.mark.skipif(not (PIPELINE_DIR / ".git").exists(), reason="This is no git checkout")
def test_an_installation_from_git_fits_prfs(tiny, tmp_path):
    commit = run(["git", "rev-parse", "HEAD"], PIPELINE_DIR).strip()
    prfmeg = install(tmp_path, f"git+{PIPELINE_DIR.as_uri()}@{commit}")
    (tmp_path / "fmri.yaml").write_text(
        "stimuli: {bars: {radius_deg: 10, apertures: stimuli/bars.npy}}\nprf: {task: bars}\n"
    )
    command = [prfmeg, tiny.study, tmp_path / "out", "participant", "--participant_label", "02"]
    run([*command, "--config", tmp_path / "fmri.yaml"], tmp_path / "empty")
    assert read_results(tmp_path / "out", "02").prfs().equals(read_results(tiny.out, "02").prfs())


@thorough
@needs_uv
@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13", "3.14"])
def test_the_pins_resolve(tmp_path, version):
    project = PIPELINE_DIR / "pyproject.toml"
    command = ["uv", "pip", "compile", "--python-version", version, "--all-extras", project]
    assert re.search(r"^snakemake==9\.", run([*command, "--constraints", PINS], tmp_path), re.M)


@thorough
@needs_uv
def test_the_newest_python_that_conda_may_choose_needs_no_compiler(tmp_path):
    conda = (PIPELINE_DIR / "envs" / "environment.yaml").read_text()
    newest = int(re.search(r"python>=[\d.]+,<3\.(\d+)", conda)[1]) - 1
    command = ["uv", "pip", "compile", "--python-version", f"3.{newest}", PINS]
    for compiled in ("h5py", "llvmlite", "numba", "numpy", "pandas", "scipy"):
        command += ["--only-binary", compiled]
    assert re.search(r"^h5py==", run(command, tmp_path), re.M)


def test_the_pins_and_the_conda_environment_agree_with_the_project():
    project = tomllib.loads((PIPELINE_DIR / "pyproject.toml").read_text())["project"]
    pins = [Requirement(line) for line in PINS.read_text().splitlines()]
    extras = [text for extra in project["optional-dependencies"].values() for text in extra]
    for wanted in map(Requirement, project["dependencies"] + extras):
        versions = [
            next(iter(pin.specifier)).version for pin in pins if pin.name == wanted.name.lower()
        ]
        assert versions and all(version in wanted.specifier for version in versions), wanted
    conda = (PIPELINE_DIR / "envs" / "environment.yaml").read_text()
    assert f"python{project['requires-python']}" in conda
    assert "-r requirements.txt" in conda
    assert f"python{project['requires-python']}" in (PIPELINE_DIR / "envs/jobs.yaml").read_text()


def test_the_script_that_fills_the_conda_environment_puts_prfmeg_in_it(tmp_path):
    run([sys.executable, "-m", "venv", "new"], tmp_path)
    (tmp_path / "pins.txt").write_text("pip\n")
    variables = {"PRFMEG_PINS": "pins.txt", "PRFMEG_PACKAGE": str(PIPELINE_DIR / "src/prfmeg")}
    variables["PATH"] = f"{tmp_path / 'new' / 'bin'}:/usr/bin:/bin"
    run(["sh", PIPELINE_DIR / "envs" / "jobs.post-deploy.sh"], tmp_path, env=variables)
    program = "from prfmeg.resources import PIPELINE_DIR; print(PIPELINE_DIR)"
    assert run(["python", "-c", program], tmp_path, env=variables).strip() == str(PIPELINE_DIR)
