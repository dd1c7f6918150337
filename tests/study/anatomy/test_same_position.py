"""Two images of one head, which may lie at other scanner coordinates."""

import nibabel as nib
import numpy as np
import pytest
from mne.transforms import rotation, translation
from scipy.ndimage import gaussian_filter

from prfmeg.study.anatomy.same_position import misplacement_mm

GRID = translation(-96, -96, -96) @ np.diag([3, 3, 3, 1])
RADIUS = np.linalg.norm((np.indices((64,) * 3).T - 32) / [22, 29, 25], axis=-1)


def head(seed):
    texture = gaussian_filter(np.random.default_rng(seed).normal(size=RADIUS.shape), 2)
    return np.float32((RADIUS < 1) * (100 + 25 * texture / texture.std()))


def distance(folder, values, motion):
    nib.MGHImage(head(0), GRID).to_filename(folder / "T1.mgz")
    nib.Nifti1Image(values, motion @ GRID).to_filename(folder / "T1w.nii")
    return misplacement_mm(folder / "T1w.nii", folder / "T1.mgz")


@pytest.mark.parametrize("shift_mm", [0, 6, 40])
def test_a_shift_is_measured_despite_uneven_brightness(tmp_path, shift_mm):
    values = head(0) * np.linspace(5, 9, 64, dtype="f4")
    assert distance(tmp_path, values, translation(0, shift_mm)) == pytest.approx(shift_mm, abs=1)


def test_a_nod_is_seen(tmp_path):
    assert 4 < distance(tmp_path, head(0), rotation(np.radians(8))) < 9


def test_noise_and_blank_images_give_no_distance(tmp_path):
    noise = np.random.default_rng(1).random(RADIUS.shape, "f4")
    assert np.isnan(distance(tmp_path, noise, np.eye(4)))
    assert distance(tmp_path, 0 * noise, np.eye(4)) is None
