"""NIfTI runs, read a few volumes at a time, and other images on their grid."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import nibabel as nib
import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from prfmeg.errors import InputError, reading

_SECONDS = {"sec": 1.0, "msec": 1e-3, "usec": 1e-6}
_VALUES_AT_ONCE = 2**23


class Volumes:
    """A 4D image that is not loaded yet."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with reading(path, "BOLD image"):
            # Kept open, a compressed file is unpacked once and not from its start for each piece.
            self._image = cast(nib.Nifti1Image, nib.load(path, keep_file_open=True))
            if len(self._image.shape) != 4:
                raise InputError(path, f"must have four axes; got shape {self._image.shape}.")
            self.tr_s = header_step_s(self._image.header)
        self.affine: NDArray[np.float64] = self._image.affine
        self.shape: tuple[int, ...] = self._image.shape[:3]

    def usable(self, mask: Path | None) -> NDArray[np.bool_]:
        """Return the voxels inside `mask` that have data; without a mask, all that have data."""
        with reading(self.path, "BOLD image"):
            first = np.abs(np.asarray(self._image.dataobj[..., :2], dtype=np.float32)).sum(axis=-1)
        usable = np.isfinite(first) & (first > 0)
        return usable if mask is None else usable & (self.on_grid(mask) > 0)

    def on_grid(self, path: Path) -> NDArray:
        """Read a 3D image of the same space, at the centres of these voxels."""
        with reading(path, "mask or atlas image"):
            image: Any = nib.load(path)
            if any(length > 1 for length in image.shape[3:]):
                raise InputError(path, f"must be one 3D image; got shape {image.shape}.")
            values = np.asarray(image.dataobj, dtype=np.float32).reshape(image.shape[:3])
            to_image = np.linalg.inv(image.affine) @ self.affine
        return ndimage.affine_transform(
            np.nan_to_num(values), to_image, output_shape=self.shape, order=0, mode="grid-constant"
        )

    def collect(self, n_units: int, to_units: Callable[[NDArray], NDArray]) -> NDArray[np.float32]:
        """Return (unit, volume). `to_units` gets (voxel, volume), with i running fastest."""
        n_voxels, n_volumes = int(np.prod(self.shape)), self._image.shape[3]
        data = np.empty((n_units, n_volumes), dtype=np.float32)
        step = max(1, _VALUES_AT_ONCE // n_voxels)
        for start in range(0, n_volumes, step):
            with reading(self.path, "BOLD image"):
                piece = np.asarray(self._image.dataobj[..., start : start + step], dtype=np.float32)
            data[:, start : start + step] = to_units(piece.reshape(n_voxels, -1, order="F"))
        return data


def header_step_s(header: Any) -> float | None:
    """Return a NIfTI header's time step, if it has one and names its unit."""
    zooms, unit = header.get_zooms(), header.get_xyzt_units()[1]
    if len(zooms) < 4 or unit not in _SECONDS or not 0 < zooms[3] < np.inf:
        return None
    return float(str(zooms[3])) * _SECONDS[unit]  # The text drops float32's false digits.
