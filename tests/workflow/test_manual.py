"""The commands and examples of the README and the tutorial, run as they are written."""

import json
import re
import shutil
import sys
import zipfile

from prfmeg import read_results
from prfmeg.resources import PIPELINE_DIR
from tests.workflow.running import checkout, run, thorough


def blocks(page, language):
    text = (PIPELINE_DIR / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)


@thorough
def test_the_tutorial_runs_on_the_demo(demo):
    printed = run(["bash", "-ec", "".join(blocks("docs/tutorial.md", "sh"))], demo[0])
    assert printed.count("Nothing to be done") == 3
    assert "rule fit_erf:" in printed
    assert "rule fit_prf:" not in printed and "rule compute_gain:" not in printed
    pages = {
        name.rpartition("/")[2] for name in zipfile.ZipFile(demo[0] / "workflow.zip").namelist()
    }
    assert {"report.html", "sub-03.html", "group.html"} <= pages


def test_the_tutorials_example_finds_the_truth(demo):
    (example,) = blocks("docs/tutorial.md", "python")
    compared = run([sys.executable, "-c", example], demo[0])
    assert float(re.search(r"Median error \(°\): (\S+)", compared)[1]) < 0.3


def test_the_readme_leads_to_a_report_on_ones_own_study(mixed_study, tmp_path):
    study = tmp_path / "study"
    shutil.copytree(mixed_study, study, ignore=shutil.ignore_patterns("code", "sub-01*"))
    first, own = blocks("README.md", "sh")[:2]
    assert re.findall(r"^make \w+", first, re.M) == ["make demo", "make test"]

    draft, rest = re.split(r"(?m)^(?=prfmeg check)", own.replace("/data/study", str(study)))
    fill_in = "sed -i.draft 's/radius_deg: .*FILL IN.*/radius_deg: 10/' study.yaml\n"
    (tmp_path / "clone").mkdir()
    printed = run(["bash", "-ec", draft + fill_in + rest], checkout(tmp_path / "clone"))
    out = study / "derivatives" / "prfmeg"
    assert f"Results are in {out}" in printed
    assert "pRFs" in json.loads((out / "sub-02.json").read_text())["Headlines"]
    assert (read_results(out, "02").prfs().r2 > 0.8).sum() > 100
