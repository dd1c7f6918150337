import mne
import numpy as np
import pandas as pd
import pytest
import yaml

import prfmeg
from prfmeg.cli.main import main
from prfmeg.simulate.spec import load_spec
from prfmeg.simulate.study import simulate_study
from tests.report.steps import assert_methods_cover
from tests.workflow.running import Project, thorough


def simulated(protocol, folder):
    simulate_study(load_spec(protocol).only(["02"]), folder / "simulated")
    return Project.of(folder / "simulated", folder)


def assert_finds_the_truth(project):
    results = prfmeg.read_results(project.out, "02")
    sweep = results.table("_desc-rotation_sweep.tsv")
    assert sweep.rotation_deg[sweep.r2.idxmax()] == 0
    areas = next(project.study.rglob("sub-02_desc-areas_truth.tsv"))
    truth = pd.read_csv(areas, sep="\t", index_col=0)
    latencies = results.table("_desc-erf_latency.tsv").set_index("area")
    assert latencies.latency_ms["V1"] == pytest.approx(truth.latency_ms["V1"], abs=10)
    assert_methods_cover(project.out, "sub-02")
    return results


def refer_to(study, electrode):
    """Rewrite the samples of every run, which are whole numbers."""
    for header in study.rglob("*_eeg.vhdr"):
        names = mne.io.read_raw_brainvision(header, verbose="error").ch_names
        samples = np.fromfile(header.with_suffix(".eeg"), "<i2").reshape(-1, len(names))
        (samples - samples[:, [names.index(electrode)]]).tofile(header.with_suffix(".eeg"))
        sidecar = header.with_suffix(".json")
        sidecar.write_text(sidecar.read_text().replace('"M1"', f'"{electrode}"'))


@thorough
def test_an_eeg_study_goes_from_init_to_its_report_whatever_its_reference(tmp_path, capsys):
    project = simulated("eeg", tmp_path)
    assert main(["init", str(project.study)]) == 0
    config = yaml.safe_load(capsys.readouterr().out)
    for task, stimulus in config["stimuli"].items():
        stimulus["radius_deg"] = 8 if task == "flash" else 10
    config["ssvef"]["frequency_hz"] = 10
    project.config.write_text(yaml.safe_dump(config | {"output_dir": "out"}))
    assert main(["check", str(project.config)]) == 0
    project.snakemake("sub-02")
    results = assert_finds_the_truth(project)
    assert results.path("_gain.h5", "flash").parent.name == "eeg"

    endings = ("_desc-erf_latency.tsv", "_desc-ssvef_areas.tsv")
    before = [results.table(ending) for ending in endings]
    refer_to(project.study, "Cz")
    assert any("erf" in job for job in project.planned("sub-02"))
    project.snakemake("sub-02")
    for ending, table in zip(endings, before, strict=True):
        pd.testing.assert_frame_equal(results.table(ending), table, rtol=1e-3)


@thorough
@pytest.mark.parametrize(
    ("protocol", "types"), [("meg-eeg", {"mag", "grad", "eeg"}), ("opm", {"mag"})]
)
def test_other_sensors_run_to_their_report(tmp_path, protocol, types):
    project = simulated(protocol, tmp_path)
    project.snakemake("sub-02")
    assert set(assert_finds_the_truth(project).info("flash").get_channel_types()) == types
