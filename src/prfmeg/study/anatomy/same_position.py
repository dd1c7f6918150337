"""Whether two images of a head hold it at the same scanner coordinates."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, optimize
from scipy.spatial.transform import Rotation

from prfmeg.errors import reading

_GRID_MM = 3.0
# Detail between these widths is compared. Scans differ in their slow changes of brightness.
_FINE_MM, _COARSE_MM = 4.0, 16.0
_N_POINTS = 6000
_ALIKE = 0.5


def misplacement_mm(image: Path, reference: Path) -> float | None:
    """Return the mean distance that lays the head of `reference` on that of `image`.

    It is NaN if no rigid movement makes them alike, and None if either image is blank.
    """
    return _misplacement_mm(image, reference, image.stat().st_mtime, reference.stat().st_mtime)


@lru_cache(maxsize=4)
def _misplacement_mm(image: Path, reference: Path, *_changed: float) -> float | None:
    moving, fixed = _Smoothed(image), _Smoothed(reference)
    if not (len(moving.head_mm) and len(fixed.head_mm)):
        return None
    points = np.random.default_rng(0).permutation(fixed.head_mm)[:_N_POINTS]
    centre, expected = points.mean(axis=0), fixed.detail_at(points)

    def moved(motion: NDArray) -> NDArray:
        turn = Rotation.from_rotvec(motion[:3], degrees=True)
        return turn.apply(points - centre) + centre + motion[3:]

    def unlikeness(motion: NDArray) -> float:
        found = moving.detail_at(moved(motion))
        size = float(np.linalg.norm(found) * np.linalg.norm(expected))
        return 1 - float(found @ expected) / max(size, 1e-30)

    starts = np.zeros(6), np.r_[0, 0, 0, moving.head_mm.mean(axis=0) - centre]
    fits = [optimize.minimize(unlikeness, x, method="BFGS", options={"eps": 0.05}) for x in starts]
    best = min(fits, key=lambda fit: fit.fun)
    if 1 - best.fun < _ALIKE:
        return np.nan
    return float(np.linalg.norm(moved(best.x) - points, axis=1).mean())


class _Smoothed:
    """An image on a coarse grid: where its head is, and its detail at any point."""

    def __init__(self, path: Path) -> None:
        with reading(path, "anatomical image"):
            image: Any = nib.load(path)
            values = np.nan_to_num(np.asarray(image.dataobj, dtype=np.float32))
            values = values.reshape(*values.shape[:3], -1)[..., 0]
        size_mm = nib.affines.voxel_sizes(image.affine)
        steps = np.maximum(np.rint(_GRID_MM / size_mm), 1).astype(int)
        every = tuple(slice(None, None, step) for step in steps)
        values = ndimage.uniform_filter(values, steps | 1)[every]
        affine = image.affine @ np.diag([*steps, 1])
        fine, coarse = (
            ndimage.gaussian_filter(values, width / (size_mm * steps))
            for width in (_FINE_MM, _COARSE_MM)
        )
        self._detail, self._to_voxels = fine - coarse, np.linalg.inv(affine)
        is_head = (fine > fine.mean()) & (np.ptp(values) > 0)
        self.head_mm = nib.affines.apply_affine(affine, np.argwhere(is_head))

    def detail_at(self, points_mm: NDArray) -> NDArray[np.float64]:
        voxels = nib.affines.apply_affine(self._to_voxels, points_mm)
        return ndimage.map_coordinates(self._detail, voxels.T, output=float, order=1)
