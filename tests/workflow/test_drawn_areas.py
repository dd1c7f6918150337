"""Own areas in the workflow: from imported maps and back, and from a fit to the sensors."""

import shutil

import nibabel as nib
import numpy as np
import pytest
import yaml

import prfmeg
from tests.areas.displaced import dice, displaced, labels_of
from tests.workflow.running import Project, thorough

MAPS = ("x", "y", "sigma", "r2")


def imported_project(folder, prfs):
    project = Project(folder)
    (project.study / "sub-01" / "anat").mkdir(parents=True)
    (project.study / "sub-01" / "anat" / "sub-01_T1w.nii.gz").touch()
    (project.study / "derivatives").mkdir()
    for hemi, rows in prfs.groupby("hemi"):
        for name in MAPS:
            image = nib.MGHImage(rows[name].to_numpy("f4")[:, None, None], np.eye(4))
            nib.save(image, project.study / "derivatives" / f"{hemi.lower()}h.{name}.mgz")
    config = {
        "bids_dir": project.study.name,
        "output_dir": "out",
        "imported_prfs": {name: f"derivatives/{{hemi}}.{name}.mgz" for name in MAPS},
        "areas": {"from_prfs": True},
    }
    project.config.write_text(yaml.safe_dump(config), "utf-8")
    return project


@thorough
def test_imported_maps_give_own_areas(tmp_path):
    truth, prfs = displaced(prfmeg.read_cortex("fsaverage5"), 0)
    project = imported_project(tmp_path, prfs)
    project.snakemake("areas", cores=1)

    results = prfmeg.read_results(project.out, "01")
    area = results.prfs()["area"].fillna("")
    assert dice(truth, area).min() > 0.85
    assert results.table("_desc-areas_measures.tsv")["field_sign"][0] < -0.5
    again = prfmeg.read_cortex("fsaverage5", results.matching("_labels.annot"))
    assert (labels_of(again) == area).all()


@thorough
def test_own_areas_reach_the_sensors_and_corrected_labels_replace_them(project):
    project.configure(subjects=["01"], areas={"from_prfs": True, "fill_prfs": True})
    project.snakemake("areas", "prediction")

    results = prfmeg.read_results(project.out, "01")
    own = results.table("_desc-own_areas.tsv")
    sources = results.table("_sources.tsv", "flash")
    at_sources = sources[["hemi", "vertex"]].merge(own, "left")
    assert sources["area"].tolist() == at_sources["area"].tolist()
    assert sources["label_confidence"].tolist() == pytest.approx(at_sources["label_confidence"])
    assert len(results.arrays("_gain.h5", "flash")["vertex"]) == own["area"].notna().sum()

    for path in results.matching("_dseg.label.gii"):
        shutil.copy(path, project.study / "derivatives")
    project.configure(areas={"labels": ["derivatives/*_dseg.label.gii"], "fill_prfs": False})
    assert not any("draw_areas" in job or "fit_prf" in job for job in project.planned("prediction"))
