"""Sessions and groups through the whole workflow, with all that a study may lack."""

import json

import pandas as pd
import pytest

from prfmeg import read_results
from prfmeg.derivatives import endings
from prfmeg.derivatives.levels import of_level
from prfmeg.simulate.spec import load_spec
from prfmeg.simulate.study import simulate_study
from tests.report.steps import assert_methods_cover
from tests.workflow.running import Project, thorough

SPEC = """
anatomy: fsaverage4
subjects: {"01": {group: control}, "02": {group: control}, "03": {group: patient}}
bars:
  n_pixels: 40
  steps: 12
  blank_volumes: 6
  rest_volumes: 4
  noise_percent: 0.05
  levels:
    "01": {runs: 2}
    "02": {runs: 2, runs_of: {"02": 0}, size: {V2: 1.2}}
    "03": {runs: 0, runs_of: {"01": 1}}
"""


@thorough
def test_what_is_lacking_gets_a_note_and_stops_nothing(tmp_path):
    (tmp_path / "spec.yaml").write_text(SPEC)
    simulate_study(load_spec(tmp_path / "spec.yaml"), tmp_path / "simulated", threads=1)
    project = Project.of(tmp_path / "simulated", tmp_path)
    (path,) = project.study.rglob("sub-01_ses-03_*confounds_timeseries.tsv")
    moved = pd.read_csv(path, sep="\t")
    moved.loc[20:, "framewise_displacement"] = 2
    moved.to_csv(path, sep="\t", index=False, na_rep="n/a")
    project.configure(bold={"max_displacement_mm": 1}, areas={"measure": True})
    project.snakemake(cores=1)
    assert_methods_cover(project.out, "group")

    def warnings(page):
        return " ".join(json.loads((project.out / f"{page}.json").read_text())["Warnings"])

    first, group = read_results(project.out, "01"), read_results(project.out, "group")
    sizes = first.table(endings.PRF_CONTRASTS).query("measure == 'size_percent'")
    found = sizes.query("second == '02' and p_corrected < 0.05 and area != 'all'")
    assert found["area"].tolist() == ["V2"]
    assert found["difference"].item() == pytest.approx(20, abs=5)
    assert sizes.query("second == '03'")["difference"].isna().all()
    assert "Level '03' has too little data" in warnings("sub-01")
    assert "pool" not in warnings("sub-01")
    assert len(first.table(of_level("_desc-gaussian_prf.tsv", "02"))) == len(first.prfs())
    assert len(first.matching("_desc-02Minus01_prfchange.func.gii")) == 2

    assert "only the level '01'" in warnings("sub-02")
    within = group.table(endings.PRF_CONTRASTS).query("second == '02' and area == 'V2'")
    size = within.set_index("measure").loc["size_percent"]
    assert size["difference"] == pytest.approx(20, abs=5)
    assert (size["n_first"], size["note"]) == (2, "No value: sub-02.")
    assert "goes without sub-02" in warnings("group")

    assert "The group 'patient' has only sub-03" in warnings("group")
    for stage in "prf", "areas":
        between = group.table(endings.GROUP_DIFFERENCES.format(stage=stage))
        assert between["difference"].notna().any()
        assert between["p_corrected"].isna().all()
