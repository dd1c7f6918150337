import mne
import numpy as np
import pytest

from prfmeg.cortex.surface import Surface
from prfmeg.forward.shells import encloses, nearest_on
from prfmeg.simulate.anatomy import read_anatomy, write_anatomy
from prfmeg.simulate.head import bem_gain
from prfmeg.simulate.sensor_arrays import head_to_mri, recording_info
from prfmeg.simulate.spec import SubjectSpec


@pytest.fixture(scope="module")
def anatomy():
    with mne.use_log_level("error"):
        return read_anatomy("fsaverage4")


def in_mri(anatomy, info):
    points = [channel["loc"][:3] for channel in info["chs"]]
    return mne.transforms.apply_trans(head_to_mri(anatomy), points)


@pytest.mark.parametrize(
    ("system", "count", "gap_mm"), [("eeg", 64, (0, 0.01)), ("opm", 128, (4, 7))]
)
def test_worn_sensors_lie_on_the_scalp(anatomy, system, count, gap_mm):
    points = in_mri(anatomy, recording_info(system, 200, anatomy, SubjectSpec()))
    scalp = Surface(anatomy.scalp.points / 1e3, anatomy.scalp.faces)
    gaps = 1e3 * np.linalg.norm(nearest_on(scalp, points) - points, axis=1)
    assert len(points) == count
    assert gap_mm[0] <= gaps.min() <= gaps.max() <= gap_mm[1]
    assert system == "eeg" or not encloses(scalp, points).any()


def test_an_outward_dipole_is_positive_at_the_electrode_above_it(anatomy, tmp_path):
    info, cortex = recording_info("eeg", 200, anatomy, SubjectSpec()), anatomy.cortex()
    normals, names = cortex.area_vectors(), ["Oz", "Cz", "F4"]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    toward = (
        1e3 * in_mri(anatomy, info)[[info.ch_names.index(n) for n in names], None] - cortex.points
    )
    vertices = np.argmax(
        np.sum(toward * normals, axis=2) / np.sum(toward**2, axis=2) ** 1.5, axis=1
    )
    with mne.use_log_level("error"):
        write_anatomy(anatomy, tmp_path / "sub-01")
        gain = bem_gain(info, head_to_mri(anatomy), tmp_path / "sub-01", cortex, vertices)
    assert [info.ch_names[row] for row in gain.argmax(axis=0)] == names
    # 10 nA m near the skull gives a few microvolts.
    assert 0.5e-6 < 1e-8 * gain.max(axis=0).min() <= 1e-8 * gain.max() < 10e-6
