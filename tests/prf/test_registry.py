import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from prfmeg import Fields, PrfmegError
from prfmeg.prf.models.css import Css
from prfmeg.prf.models.registry import MODELS, model_columns
from prfmeg.prf.settings import PrfSettings
from prfmeg.resources import PIPELINE_DIR
from tests.prf.test_fit import BARS

USE_THE_NEW_MODEL = """
import json, sys
from prfmeg.config.schema import Config
import prfmeg.cli.main
from prfmeg.derivatives.catalog import entry_for

prf = {"models": ["saturating"], "bounds": {"half": [1, 2]}}
config = Config(prf=prf, ephys={"models": ["saturating"]})
found = {"compiled": "numba" in sys.modules}
from prfmeg.report.sections import prf as section, prf_words

found["column"] = entry_for("_desc-saturating_prf.tsv").describe("half")
found["median"] = entry_for("_desc-prf_areas.tsv").describe("half")
found["heading"] = section._HEADINGS["half"]
found["methods"] = " ".join(prf_words._fit(config.prf, {}))
print(json.dumps(found))
"""


def test_the_manuals_model_takes_one_file_and_one_line(tmp_path):
    with pytest.raises(ValueError, match="saturating"):
        PrfSettings(models=["saturating"])
    page = (PIPELINE_DIR / "docs" / "methods" / "prf.md").read_text(encoding="utf-8")
    file, line = re.findall(r"```python\n(.*?)```", page.split("## How to add a model")[1], re.S)
    assert line.count("\n") == 1
    shutil.copytree(PIPELINE_DIR / "src" / "prfmeg", tmp_path / "src" / "prfmeg")
    models = tmp_path / "src" / "prfmeg" / "prf" / "models"
    (models / "saturating.py").write_text(file, encoding="utf-8")
    registry = (models / "registry.py").read_text()
    (models / "registry.py").write_text(registry.replace("import Dn\n", f"import Dn\n{line}"))

    environment = os.environ | {"PYTHONPATH": str(tmp_path / "src")}
    command = [sys.executable, "-c", USE_THE_NEW_MODEL]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert not found["compiled"]
    assert found["column"]["Description"].startswith("The drive that gives half")
    assert found["column"]["Units"] == found["median"]["Units"] == "deg^2"
    assert found["heading"] == "Half"
    assert "as: a saturating Gaussian (Naka and Rushton 1966)." in found["methods"]


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_each_model_describes_itself_and_its_example_responds(model):
    assert all([model.label, model.formula, *(p.description for p in model.parameters)])
    values = {name: np.array([float(model.example[name])]) for name in model.names}
    assert set(model.derived(values)) == {column.name for column in model.columns}
    assert Fields(model, pd.DataFrame(values).assign(gain=1.0)).respond(BARS).max() > 0.1


def test_a_model_inherits_no_citation_and_gives_no_column_a_second_meaning(monkeypatch):
    class Other(Css):
        name = "other"
        parameters = (*Css.parameters[:3], replace(Css.parameters[3], unit="s"))

    assert Other().methods == "the other model"
    monkeypatch.setitem(MODELS, "other", Other())
    with pytest.raises(PrfmegError, match="describes exponent unlike"):
        model_columns()
