import subprocess
import sys

import pytest

from prfmeg.cli.main import main


def test_help_imports_nothing_heavy():
    code = "import sys, prfmeg.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "prfmeg.cli.main" in loaded.split()
    assert not {"numpy", "pydantic", "snakemake"} & set(loaded.split())


@pytest.mark.parametrize(
    ("folder", "config", "code", "message"),
    [
        ("nowhere", None, 66, "no such folder"),
        ("study/sub-01", None, 16, "no BIDS study"),
        ("study", None, 64, "prfmeg init"),
        ("study", "prf: {tsak: bars}", 64, "Did you mean 'task'"),
        ("study", "prf: {task: bars}\nstimuli: {bars: {radius_deg: 8}}", 18, "has no sub-"),
    ],
)
def test_exit_codes_tell_the_faults_apart(tmp_path, capsys, folder, config, code, message):
    (tmp_path / "study" / "sub-01").mkdir(parents=True)
    (tmp_path / "study" / "dataset_description.json").write_text('{"Name": "x"}')
    arguments = [str(tmp_path / folder), str(tmp_path / "out"), "participant"]
    if config:
        (tmp_path / "study.yaml").write_text(config)
        arguments += ["--config", str(tmp_path / "study.yaml")]
    assert main(arguments) == code
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
