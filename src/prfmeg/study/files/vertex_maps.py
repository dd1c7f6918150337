"""Values on the vertices of one hemisphere, from GIFTI, MGH and FreeSurfer files."""

import re
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from numpy.typing import NDArray

from prfmeg.config.encoding import parse_number
from prfmeg.errors import InputError, reading

_LONGEST_TR_S = 30
_HEMI_WORDS = {"L": ("l", "lh", "left"), "R": ("r", "rh", "right")}


def read_timed_series(path: Path) -> tuple[NDArray[np.float32], float | None]:
    """Return (vertex, volume), and the seconds between volumes if the header tells them."""
    name = path.name.lower()
    with reading(path, "surface data"):
        if name.endswith((".gii", ".gii.gz")):
            return _read_gifti(path)
        if name.endswith((".mgz", ".mgh", ".nii", ".nii.gz")):
            image: Any = nib.load(path)
            values = np.asarray(image.dataobj, dtype=np.float32)
            # FreeSurfer may fold the vertices over the three spatial axes.
            values = values.reshape(int(np.prod(values.shape[:3])), -1, order="F")
            return values, _step_s(image.header["tr"] if isinstance(image, nib.MGHImage) else 0)
        return nib.freesurfer.read_morph_data(path).astype(np.float32)[:, None], None


def _read_gifti(path: Path) -> tuple[NDArray[np.float32], float | None]:
    image = nib.GiftiImage.from_filename(path)
    if not image.darrays:
        raise InputError(path, "holds no data.")
    first = image.darrays[0]
    step_s = _step_s(first.meta.get("TimeStep") or image.meta.get("TimeStep") or 0)
    if len(image.darrays) == 1:
        return np.asarray(first.data, dtype=np.float32).reshape(len(first.data), -1), step_s
    return np.array([array.data.ravel() for array in image.darrays], dtype=np.float32).T, step_s


def _step_s(stored: Any) -> float | None:
    """FreeSurfer writes milliseconds, and other programs seconds."""
    step = parse_number(str(stored))
    if step is None or not 0 < step < np.inf:
        return None
    return step / 1000 if step > _LONGEST_TR_S else step


def read_vertex_map(path: Path) -> NDArray[np.float32]:
    """Return (vertex,) from a file that holds one map."""
    values = read_timed_series(path)[0]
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
