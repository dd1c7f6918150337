"""Values on the vertices of one hemisphere, from GIFTI, MGH and FreeSurfer files."""

import re
from pathlib import Path

import nibabel as nib
import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import InputError, reading

_HEMI_WORDS = {"L": ("l", "lh", "left"), "R": ("r", "rh", "right")}


def read_vertex_series(path: Path) -> NDArray[np.float32]:
    """Return (vertex, volume)."""
    name = path.name.lower()
    with reading(path, "surface data"):
        if name.endswith((".gii", ".gii.gz")):
            arrays = [array.data for array in nib.GiftiImage.from_filename(path).darrays]
            if not arrays:
                raise InputError(path, "holds no data.")
            if len(arrays) > 1:
                return np.array([array.ravel() for array in arrays], dtype=np.float32).T
            return np.asarray(arrays[0], dtype=np.float32).reshape(len(arrays[0]), -1)
        if name.endswith((".mgz", ".mgh", ".nii", ".nii.gz")):
            values = np.asarray(nib.load(path).dataobj, dtype=np.float32)  # type: ignore[attr-defined]
            # FreeSurfer may fold the vertices over the three spatial axes.
            return values.reshape(int(np.prod(values.shape[:3])), -1, order="F")
        return nib.freesurfer.read_morph_data(path).astype(np.float32)[:, None]


def read_vertex_map(path: Path) -> NDArray[np.float32]:
    """Return (vertex,) from a file that holds one map."""
    values = read_vertex_series(path)
    if 1 not in values.shape:
        raise InputError(path, f"holds {values.shape[1]} maps, where one is needed.")
    return values.ravel()


def hemi_of(path: Path) -> str:
    """Tell the hemisphere from a name such as `lh.V1.label` or `sub-01_hemi-L_dseg.label.gii`."""
    for part in (path.name, path.parent.name):
        words = set(re.split(r"[^a-z0-9]+", part.lower()))
        found = [hemi for hemi, known in _HEMI_WORDS.items() if words.intersection(known)]
        if len(found) == 1:
            return found[0]
    raise InputError(path, "the name must tell the hemisphere, with lh, rh, hemi-L or hemi-R.")
