import mne
import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

from prfmeg.errors import InputError, PrfmegError
from prfmeg.simulate.anatomy import individualise, read_anatomy
from prfmeg.simulate.sensor_arrays import head_to_mri, recording_info
from prfmeg.simulate.spec import SubjectSpec, load_spec


@pytest.fixture(scope="module")
def template():
    with mne.use_log_level("error"):
        return read_anatomy("fsaverage4")


def assert_outside_and_facing_away(anatomy, system, subject, n_sensors):
    info = recording_info(system, 200, anatomy, subject)
    to_mri = head_to_mri(anatomy)["trans"] @ info["dev_head_t"]["trans"]
    loc = np.array([channel["loc"] for channel in info["chs"]])
    positions = 1e3 * mne.transforms.apply_trans(to_mri, loc[:, :3])
    planes = ConvexHull(anatomy.scalp.points).equations
    assert len(positions) == n_sensors
    assert (positions @ planes[:, :3].T + planes[:, 3]).max(axis=1).min() > 5
    assert 10 < cdist(positions, anatomy.scalp.points).min() < 25
    outward = positions - anatomy.inner_skull.points.mean(axis=0)
    assert np.sum(loc[:, 9:] @ to_mri[:3, :3].T * outward, axis=1).min() > 0


@pytest.mark.parametrize(("name", "n_sensors"), [("demo", 306), ("kit", 157), ("ctf", 274)])
def test_sensors_sit_close_outside_the_scalp(template, name, n_sensors):
    spec = load_spec(name)
    for subject in spec.subjects.values():
        anatomy = individualise(template, subject.head_scale, np.random.default_rng(0))
        assert_outside_and_facing_away(anatomy, spec.flicker.system, subject, n_sensors)


def test_a_real_head_fits_both_helmets(reference_data):
    anatomy = read_anatomy(reference_data / "freesurfer" / "sample_ecog")
    for system, n_sensors in {"kit": 157, "neuromag": 306}.items():
        assert_outside_and_facing_away(anatomy, system, SubjectSpec(), n_sensors)


def test_a_head_that_touches_the_sensors_is_refused(template):
    with pytest.raises(PrfmegError, match="does not fit the helmet"):
        recording_info("kit", 200, template, SubjectSpec(head_shift_mm=(0, -30, 0)))


def test_the_head_frame_is_mnes_for_fsaverage(template):
    expected = mne.read_trans(f"{mne.__path__[0]}/data/fsaverage/fsaverage-trans.fif")
    np.testing.assert_allclose(head_to_mri(template)["trans"], expected["trans"], atol=1e-5)


def test_faces_point_outward_after_renumbering(template):
    anatomy = individualise(template, (0.9, 1, 1.1), np.random.default_rng(0))
    sphere = anatomy.cortex("sphere.reg")
    assert np.sum(sphere.area_vectors() * sphere.points, axis=1).min() > 0
    area_mm2 = np.linalg.norm(sphere.area_vectors(), axis=1).sum()
    assert area_mm2 == pytest.approx(2 * 4 * np.pi * 100**2, rel=0.01)


def test_a_folder_that_is_no_subject_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a FreeSurfer subject"):
        read_anatomy(tmp_path)
