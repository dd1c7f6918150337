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
# A template's scalp misses a head's over whole patches, so more points add little.
_MOST_TEMPLATE_POINTS = 150
_TEMPLATE_NOISE_M = 0.005
# Labs agree on the nasion, but not on where at the ear LPA and RPA lie.
_OWN_LANDMARK_NOISE_M = np.array([[_TEMPLATE_NOISE_M], [_LANDMARK_NOISE_M], [_LANDMARK_NOISE_M]])
# How much heads differ in size, and in their proportions.
_SIZE_SD, _PROPORTION_SD = 0.15, 0.05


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


def fit_template(
    scalp: Surface, shape: NDArray, landmarks: NDArray, own: NDArray, *, scaled: bool = True
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Lay a template head in a digitised one.

    `shape` (point, 3), which may be empty, and `landmarks` (3, 3) are in head coordinates. `own`
    are the landmarks of the template, whose `scalp` is in its MRI coordinates.

    Returns
    -------
    scale : (3,)
        Of the template along its x, y and z; ones unless `scaled`.
    to_mri : (4, 4)
        The rigid matrix from the head to the scaled template.
    """
    tree, start = KDTree(scalp.points), match_points(landmarks, own)
    shape = shape[np.linspace(0, len(shape) - 1, min(len(shape), _MOST_TEMPLATE_POINTS), dtype=int)]

    def placed(step: NDArray) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        moved = start @ _rigid(Rotation.from_rotvec(step[:3]), step[3:6])
        return np.exp(scaled * step[6:]), moved

    def misfit(step: NDArray) -> NDArray[np.float64]:
        scale, to_mri = placed(step)
        off_scalp = scale.mean() * _heights(scalp, tree, apply_trans(to_mri, shape) / scale)
        off_own = (apply_trans(to_mri, landmarks) - scale * own) / _OWN_LANDMARK_NOISE_M
        size = step[6:].mean()
        unusual = np.append((step[6:] - size) / _PROPORTION_SD, size / _SIZE_SD)
        return np.concatenate([off_scalp / _TEMPLATE_NOISE_M, off_own.ravel(), unusual])

    x_scale = np.repeat([10, 1, 10], 3)
    return placed(least_squares(misfit, np.zeros(9), loss="soft_l1", x_scale=x_scale).x)


def _heights(surface: Surface, tree: KDTree, points: NDArray) -> NDArray[np.float64]:
    nearest = tree.query(points)[1]
    return np.sum((points - surface.points[nearest]) * surface.normals[nearest], axis=1)


def _rigid(rotation: Rotation, shift: NDArray) -> NDArray[np.float64]:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = rotation.as_matrix(), shift
    return matrix
