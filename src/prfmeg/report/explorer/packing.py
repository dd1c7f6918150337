"""Arrays in a form that is small in the page and quick for `arrays.js` to open."""

import base64
import gzip
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import zoom

from prfmeg.stimulus.stimulus import Stimulus

_THUMBNAIL_ROWS = 64


def exact(values: ArrayLike, kind: str = "f4") -> dict[str, Any]:
    """Pack numbers as little-endian `f4`, `i4` or `i1`."""
    array = np.ascontiguousarray(values, dtype=f"<{kind}")
    return {"kind": kind, "shape": array.shape, "bytes": base64.b64encode(array.data).decode()}


def curves(values: NDArray) -> dict[str, Any]:
    """Pack (..., sample) in one byte a sample, with a scale for each curve. For drawing only."""
    finite = np.nan_to_num(values)
    scale = np.abs(values).max(axis=-1) / 127
    steps = finite / np.where(scale > 0, scale, np.inf)[..., None]
    return {"steps": exact(np.round(steps), "i1"), "scale": exact(scale)}


def extent(stimulus: Stimulus) -> list[float]:
    """Return the distance from fixation to the right edge and to the top edge."""
    _, n_rows, n_columns = stimulus.apertures.shape
    return [stimulus.radius_deg * n_columns / n_rows, stimulus.radius_deg]


def thumbnails(stimulus: Stimulus) -> dict[str, Any]:
    """Pack small copies of the apertures, (aperture, row, column), from 0 to 100."""
    factor = min(_THUMBNAIL_ROWS / stimulus.apertures.shape[1], 1)
    small = zoom(stimulus.apertures, (1, factor, factor), order=0, grid_mode=True, mode="nearest")
    return exact(np.round(100 * small), "i1")


def compressed(text: str) -> str:
    """Return gzip in base64, which also keeps any label from being read as HTML."""
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=5, mtime=0)).decode()
