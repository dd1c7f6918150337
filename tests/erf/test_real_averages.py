"""MNE's sample subject: checkerboards to the left and right, and tones as a control."""

import mne
import numpy as np
import pytest

import prfmeg


@pytest.fixture(scope="module")
def sample(reference_data):
    folder = reference_data / "mne_sample"
    evokeds = mne.read_evokeds(folder / "test-ave.fif.gz", verbose="error")
    x, y = np.meshgrid(*[np.linspace(-9.9, 9.9, 100)] * 2)
    ring = (np.hypot(x, y) > 0.5) & (np.hypot(x, y) < 10)
    stimulus = prfmeg.Stimulus(np.array([ring & (x < 0), ring & (x > 0)]), radius_deg=10)
    cortex = prfmeg.read_cortex("fsaverage", fit_to=folder)
    trans = folder / "sample-trans.fif"
    model = prfmeg.sensor_model("benson", cortex, stimulus, evokeds[2].info, trans)

    def fit(*which, diagonal=False):
        cov = folder / "sample_audvis-cov.fif"
        if diagonal:
            cov = mne.read_cov(cov, verbose="error").as_diag()
        return prfmeg.fit_erf([evokeds[i] for i in which], model, noise_cov=cov, lowpass_hz=40)

    return fit


def v1_cosine(fit):
    return (
        fit.time_courses.query("area == 'V1' and 60 <= time_ms <= 160").set_index("time_ms").cosine
    )


def test_v1_matches_the_late_peak_and_not_with_the_stimuli_swapped(sample):
    right, swapped = sample(2, 3), sample(3, 2)
    assert v1_cosine(right).max() >= 0.3
    assert 120 < v1_cosine(right).idxmax() < 145
    assert v1_cosine(right).max() > v1_cosine(swapped).abs().max()
    assert right.model["variance_explained"].max() > swapped.model["variance_explained"].max()
    # Two stimuli and a template cannot tell the areas apart, nor test the model.
    assert set(right.table.query("significant")["area"]) <= {"V1"}
    assert right.model_summary["p_model"].isna().all()
    assert "report" not in right.table["verdict"].tolist()
    assert (right.time_courses["weight_margin"] > 0).all()
    assert not swapped.table["significant"].any()
    # The covariance marks one bad sensor, and there are three projectors.
    assert len(right.averages.whitener) == 306 - 1 - 3


@pytest.mark.parametrize("diagonal", [False, True])
@pytest.mark.parametrize("tones", [(0, 1), (1, 0)])
def test_tones_give_no_significant_area(sample, tones, diagonal):
    table = sample(*tones, diagonal=diagonal).table
    assert table["p_corrected"].count() >= 3
    assert not table["significant"].any()
