import re

import pytest

from docs.generate import generated_files
from prfmeg.config.load import load_config
from prfmeg.config.reference import options
from prfmeg.config.schema import Config
from prfmeg.resources import PIPELINE_DIR


@pytest.mark.parametrize("path", generated_files(), ids=lambda path: path.name)
def test_generated_files_are_current(path):
    assert path.read_text(encoding="utf-8") == generated_files()[path], "Run `make generated`."


def test_the_default_config_loads_as_the_defaults():
    loaded = load_config([PIPELINE_DIR / "config" / "config.yaml"])
    assert loaded.model_dump() == Config().model_dump()


def test_each_key_is_documented():
    assert [".".join(option.path) for option in options() if not option.about] == []


def test_each_key_is_used():
    folders = [PIPELINE_DIR / name for name in ("src", "scripts", "workflow")]
    files = [
        path for folder in folders for path in folder.rglob("*") if path.suffix in (".py", ".smk")
    ]
    code = "".join(path.read_text(encoding="utf-8") for path in files)
    used = set(re.findall(r"""[."'](\w+)""", code))
    assert [".".join(option.path) for option in options() if option.path[-1] not in used] == []
