"""A whole run on real MEG and EEG of a subject whose MRI is withheld."""

import mne
import numpy as np

import prfmeg
from prfmeg.derivatives import endings
from tests.forward.heads import relative_error
from tests.workflow.running import thorough
from tests.workflow.test_made_elsewhere import sample_project


@thorough
def test_a_subject_with_no_mri_gets_the_template_as_from_python(reference_data, tmp_path):
    sample = reference_data / "mne_sample"
    project = sample_project(sample, tmp_path)
    (project.study / "subjects" / "seen").unlink()
    settings = {"gain": {"model": "bem"}, "prediction": {"area_weighting": True}}
    project.configure(subjects=["seen"], trans=None, meg={"modalities": ["meg", "eeg"]}, **settings)
    project.snakemake("sub-seen", cores=1)

    results = prfmeg.read_results(project.out, "seen")
    assert results.table(endings.COREGISTRATION_RUNS).route.tolist() == ["template fit"]
    page = (project.out / "sub-seen.html").read_text("utf-8")
    assert "had no MRI" in page
    assert "outer skull was estimated" in page

    stored = results.sensor_model("halves")
    info = mne.io.read_info(sample / "test-ave.fif.gz", verbose="error")
    info["bads"] = [name for name in info.ch_names if name not in stored.gain.channels]
    cortex = prfmeg.read_cortex("fsaverage", fit_to=info)
    direct = prfmeg.sensor_model(
        "benson", cortex, stored.stimulus, info, modalities=("meg", "eeg"), **settings
    )
    again = stored.gain_for(info)[0]
    for kind in ("mag", "grad", "eeg"):
        rows = np.array(stored.info.get_channel_types()) == kind
        assert relative_error(again.matrix[rows], stored.gain.matrix[rows]) < 1e-3
        assert relative_error(direct.prediction.values[rows], stored.prediction.values[rows]) < 1e-3
