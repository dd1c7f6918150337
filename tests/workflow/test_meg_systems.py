import pandas as pd
import pytest

from prfmeg import read_results
from prfmeg.simulate.spec import load_spec
from prfmeg.simulate.study import simulate_study
from tests.workflow.running import Project, thorough


def assert_finds_the_truth(project, n_sensors):
    results = read_results(project.out, "01")
    assert [len(results.info(task).ch_names) for task in ("flicker", "flash")] == n_sensors
    sweep = results.table("_desc-rotation_sweep.tsv")
    assert sweep.rotation_deg[sweep.r2.idxmax()] == 0
    areas = next(project.study.rglob("sub-01_desc-areas_truth.tsv"))
    truth = pd.read_csv(areas, sep="\t", index_col=0)
    latencies = results.table("_desc-erf_latency.tsv").set_index("area")
    assert latencies.t50_ms["V1"] == pytest.approx(truth.latency_ms["V1"], abs=15)


@thorough
def test_tasks_on_a_kit_and_a_ctf_run_side_by_side(tiny):
    assert_finds_the_truth(tiny, [157, 274])


@thorough
@pytest.mark.parametrize(("system", "n_sensors"), [("kit", 157), ("ctf", 274)])
def test_a_study_of_axial_gradiometers_runs_to_its_report(tmp_path, system, n_sensors):
    simulate_study(load_spec(system).only(["01"]), tmp_path / "simulated")
    project = Project.of(tmp_path / "simulated", tmp_path)
    project.snakemake("sub-01")
    assert_finds_the_truth(project, [n_sensors] * 2)
