"""EEG on a real head, and subjects with no MRI."""

import mne
import numpy as np
import pytest
from mne.transforms import apply_trans

import prfmeg
from prfmeg.errors import InputError, PrfmegError
from prfmeg.forward.layers import checked_layers
from prfmeg.study.anatomy.head import Head
from prfmeg.study.find.anatomy import anatomy_in
from tests.forward import heads
from tests.workflow.running import thorough


def half_rings():
    x, y = np.meshgrid(*[np.linspace(-9.9, 9.9, 100)] * 2)
    ring = (np.hypot(x, y) > 0.5) & (np.hypot(x, y) < 10)
    return prfmeg.Stimulus(np.array([ring & (x < 0), ring & (x > 0)]), radius_deg=10)


@thorough
@pytest.mark.parametrize(("has_mri", "least"), [(True, 0.4), (False, 0.3)])
def test_v1_matches_the_late_peak_of_real_eeg(reference_data, has_mri, least):
    folder = reference_data / "mne_sample"
    left, right = mne.read_evokeds(folder / "test-ave.fif.gz", [2, 3], verbose="error")
    cortex = prfmeg.read_cortex("fsaverage", fit_to=folder if has_mri else left.info)
    trans = folder / "sample-trans.fif" if has_mri else None
    model = prfmeg.sensor_model("benson", cortex, half_rings(), left.info, trans, modalities="eeg")

    def cosine(evokeds):
        fit = prfmeg.fit_erf(
            evokeds, model, noise_cov=folder / "sample_audvis-cov.fif", lowpass_hz=40
        )
        courses = fit.time_courses.query("area == 'V1' and 60 <= time_ms <= 160")
        return courses.set_index("time_ms").cosine

    found, swapped = cosine([left, right]), cosine([right, left])
    print(f"cosine {found.max():.2f} at {found.idxmax():.0f} ms, swapped {swapped.abs().max():.2f}")
    assert found.max() >= least > swapped.abs().max()
    assert found.idxmax() > 120


@pytest.mark.parametrize("digitised", ["head shape", "electrodes"])
def test_the_template_takes_the_size_and_the_place_of_a_head(digitised):
    scale = np.array([0.95, 0.85, 0.9])
    scalp, rng = heads.fsaverage_shell("head"), np.random.default_rng(0)
    crown = scale * rng.permutation(scalp.points[scalp.points[:, 2] > -0.03])[:64]
    fiducials = mne.io.read_fiducials(heads.FSAVERAGE / "fsaverage-fiducials.fif")[0]
    lpa, nasion, rpa = (scale * point["r"] + rng.normal(0, 0.002, 3) for point in fiducials)
    names = [f"channel {number}" for number in range(64)]
    points = (
        {"hsp": crown}
        if digitised == "head shape"
        else {"ch_pos": dict(zip(names, crown, strict=True))}
    )
    montage = mne.channels.make_dig_montage(nasion=nasion, lpa=lpa, rpa=rpa, **points)
    info = mne.create_info(names, 1000, "misc" if "hsp" in points else "eeg").set_montage(montage)

    cortex = prfmeg.read_cortex("fsaverage5", fit_to=info)
    template = heads.fsaverage_cortex()[0].points
    true = apply_trans(mne.channels.compute_native_head_t(montage), scale * template)
    found = apply_trans(np.linalg.inv(cortex.head_to_mri), cortex.surfaces()["L"].points)
    unfitted = apply_trans(np.linalg.inv(heads.fsaverage_trans()["trans"]), template)
    assert np.linalg.norm(found - true, axis=1).max() < 0.003
    assert np.linalg.norm(unfitted - true, axis=1).max() > 0.01
    checked_layers(cortex.layers)


def test_a_recording_with_nothing_digitised_cannot_size_the_template():
    with pytest.raises(PrfmegError, match="has none of these"):
        prfmeg.read_cortex("fsaverage5", fit_to=mne.create_info(3, 1000, "mag"))


def test_layers_that_cross_name_their_file_and_missing_ones_are_estimated(reference_data, tmp_path):
    source = reference_data / "freesurfer" / "sample_ecog"
    (tmp_path / "surf").symlink_to(source / "surf")
    (tmp_path / "bem").mkdir()
    for name in ("inner_skull", "outer_skin"):
        (tmp_path / f"bem/{name}.surf").symlink_to(source / f"bem/{name}.surf")
    assert len(checked_layers(Head(anatomy_in(tmp_path)).layers)) == 3
    points, faces = mne.read_surface(source / "bem/outer_skull.surf")
    mne.write_surface(tmp_path / "bem/outer_skull.surf", points + np.array([0, 6, 0]), faces)
    with pytest.raises(
        InputError, match=r"outer_skull.surf: The inner skull and the outer .* cross"
    ):
        _ = Head(anatomy_in(tmp_path)).layers
