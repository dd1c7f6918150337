"""Bring the head's frame onto the MRI, and measure how well it sits there."""

import numpy as np
from mne.transforms import apply_trans
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from prfmeg.cortex.surface import Surface

# Points much farther off the scalp than this are hair, ears or a face that the MRI lacks.
_SHAPE_NOISE_M = 0.003
# A landmark guessed from a template is off by about this much.
_LANDMARK_NOISE_M = 0.015


def match_points(source: NDArray, target: NDArray) -> NDArray[np.float64]:
    """Return the rotation and shift (4, 4) that bring `source` closest to `target` (point, 3)."""
    source_centre, target_centre = source.mean(axis=0), target.mean(axis=0)
    rotation = Rotation.align_vectors(target - target_centre, source - source_centre)[0]
    return _rigid(rotation, target_centre - rotation.apply(source_centre))


def heights_above(surface: Surface, points: NDArray) -> NDArray[np.float64]:
    """Return how far outside a closed surface each point lies; negative inside."""
    return _heights(surface, KDTree(surface.points), points)


def fit_head_shape(
    scalp: Surface, shape: NDArray, landmarks: NDArray, guessed: NDArray
) -> NDArray[np.float64]:
    """Return the head-to-MRI matrix (4, 4) that lays a digitised head shape on the scalp.

    Parameters
    ----------
    shape : (point, 3)
    landmarks : (3, 3)
        Nasion, LPA and RPA. Both are in head coordinates.
    guessed : (3, 3)
        Roughly where those lie in the MRI. They start the fit, and keep a shape that is nearly a
        sphere from sliding over the scalp.
    """
    tree = KDTree(scalp.points)
    start = match_points(landmarks, guessed)

    def moved(step: NDArray) -> NDArray[np.float64]:
        return start @ _rigid(Rotation.from_rotvec(step[:3]), step[3:])

    def misfit(step: NDArray) -> NDArray[np.float64]:
        to_mri = moved(step)
        off_scalp = _heights(scalp, tree, apply_trans(to_mri, np.vstack([shape, landmarks])))
        off_guess = (apply_trans(to_mri, landmarks) - guessed).ravel()
        return np.concatenate([off_scalp / _SHAPE_NOISE_M, off_guess / _LANDMARK_NOISE_M])

    step = np.zeros(6)
    # The convex loss finds the right valley; the second then lets go of the outliers.
    for loss in ("soft_l1", "cauchy"):
        step = least_squares(misfit, step, loss=loss, x_scale=[10, 10, 10, 1, 1, 1]).x
    return moved(step)


def _heights(surface: Surface, tree: KDTree, points: NDArray) -> NDArray[np.float64]:
    nearest = tree.query(points)[1]
    return np.sum((points - surface.points[nearest]) * surface.normals[nearest], axis=1)


def _rigid(rotation: Rotation, shift: NDArray) -> NDArray[np.float64]:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = rotation.as_matrix(), shift
    return matrix
