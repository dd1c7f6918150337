"""The sensors predicted from other pRFs than the subject's own Gaussian fit."""

import nibabel
import numpy as np
import pytest

from prfmeg import read_results
from tests.workflow.running import thorough

pytestmark = thorough
STATS = "_desc-ssvef_stats.tsv"


def test_imported_maps_predict_as_the_fit_does_and_veins_are_left_out(project, tiny):
    fitted = read_results(tiny.out, "01")
    for hemi, rows in fitted.prfs("gaussian").groupby("hemi"):
        maps = rows.assign(y=-rows.y, r2=100 * rows.r2, vein=rows.vertex % 5 == 0)
        for name in ("x", "y", "sigma", "r2", "gain", "vein"):
            image = nibabel.MGHImage(maps[name].to_numpy("f4")[:, None, None], np.eye(4))
            nibabel.save(image, project.study / "derivatives" / f"{hemi.lower()}h.{name}.mgz")
    paths = {name: f"derivatives/{{hemi}}.{name}.mgz" for name in ("x", "y", "sigma", "r2", "gain")}
    project.configure(
        subjects=["01"],
        imported_prfs=paths | {"y_axis": "down"},
        erf={"vertices": {"vein_mask": "derivatives/{hemi}.vein.mgz"}},
    )
    project.snakemake("sub-01")

    imported = read_results(project.out, "01")
    # Where nothing is explained, the smallest change can turn the phase, and so r2.
    found, expected = (one.table(STATS).r2.clip(lower=0.1) for one in (imported, fitted))
    assert (expected > 0.1).sum() > 100
    np.testing.assert_allclose(found, expected, atol=0.02)
    for task, has_veins in (("flicker", True), ("flash", False)):
        vertices = imported.table(f"_task-{task}_sources.tsv").vertex
        assert (vertices % 5 == 0).any() == has_veins


def test_lobes_lead_and_own_prfs_beat_the_templates(project):
    project.configure(
        prf={"models": ["gaussian", "css"]},
        microprobe={"enabled": True},
        prediction={"prfs": "microprobe", "compare": ["gaussian", "css", "group", "benson"]},
    )
    project.snakemake("sub-01")

    r2 = read_results(project.out, "01").table("_desc-ssvef_models.tsv").set_index("model").r2
    assert r2.index[0] == "microprobe"
    assert r2[["microprobe", "css"]].tolist() == pytest.approx([r2["gaussian"]] * 2, abs=0.05)
    assert r2[["group", "benson"]].between(0.5, r2["gaussian"]).all()
