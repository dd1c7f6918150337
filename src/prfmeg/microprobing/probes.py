"""Probes across the stimulated field, and how well each explains a unit."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from prfmeg.prf.design import Array, Design
from prfmeg.stimulus.stimulus import Stimulus

Maps = NDArray[np.float32]
"""(unit, probe)"""

_MOST_PROBES_ACROSS = 128
# In pixels. A narrower probe reads the same pixel, until its height underflows.
_NARROWEST = 0.05
# On screens of several resolutions, a probe must be wide enough to have one volume on all.
_NARROWEST_ON_SEVERAL = 0.6
# Of the strongest probe's prediction. Less is a pixel that never changes, such as a fixation mark.
_FAINTEST = 1e-6


class Lattice:
    """A probe on each pixel that is ever lit; on every few, if there are over 128 across.

    Attributes
    ----------
    x, y : (probe,)
    index : (row, column)
        The probe at each node, or -1. Row 0 is the top, and fixation is at the centre.
    """

    def __init__(self, stimuli: Sequence[Stimulus]) -> None:
        pixel = min(stimulus.pixel_deg for stimulus in stimuli)
        lit = [np.asarray(stimulus.apertures.any(axis=0)) for stimulus in stimuli]
        n_pixels = np.zeros(2, dtype=int)
        for stimulus, mask in zip(stimuli, lit, strict=True):
            rows, columns = np.nonzero(mask)
            edges = np.abs([stimulus.y_deg[rows], stimulus.x_deg[columns]]).max(axis=1)
            n_pixels = np.maximum(n_pixels, np.rint(2 * edges / pixel).astype(int) + 1)
        stride = math.ceil(n_pixels.max() / _MOST_PROBES_ACROSS)
        self.spacing = stride * pixel
        n_rows, n_columns = shape = n_pixels // stride + (n_pixels - n_pixels // stride) % 2
        self.reach = float(n_pixels.max() * pixel / 2)
        x, y = np.meshgrid(
            (np.arange(n_columns) - (n_columns - 1) / 2) * self.spacing,
            ((n_rows - 1) / 2 - np.arange(n_rows)) * self.spacing,
        )
        used = np.zeros(shape, dtype=bool)
        for stimulus, mask in zip(stimuli, lit, strict=True):
            used |= _nearest(mask, stimulus.pixel_deg, x, y, outside=False)
        self.x, self.y = x[used], y[used]
        self.index = np.where(used, np.cumsum(used).reshape(shape) - 1, -1)

    def __len__(self) -> int:
        return len(self.x)

    def at(self, x: Array, y: Array) -> NDArray[np.intp]:
        """Return the probe at each position, or -1."""
        return _nearest(self.index, self.spacing, x, y, outside=-1)

    def images(self, maps: NDArray) -> NDArray:
        """Lay (..., probe) out as (..., row, column), with NaN where there is no probe."""
        return np.where(self.index >= 0, maps[..., self.index], np.nan)

    @property
    def prior(self) -> Array:
        """The density of the chain's prior, 1 / eccentricity, with a sum of 1."""
        # At fixation, this is the mean of 1 / eccentricity over the pixel.
        density = 1 / np.maximum(np.hypot(self.x, self.y), self.spacing / 3.5)
        return density / density.sum()


def _nearest(image: NDArray, spacing: float, x: Array, y: Array, outside: int) -> NDArray:
    n_rows, n_columns = image.shape
    row = np.floor(n_rows / 2 - y / spacing).astype(int)
    column = np.floor(n_columns / 2 + x / spacing).astype(int)
    return np.pad(image, 1, constant_values=outside)[
        np.clip(row, -1, n_rows) + 1, np.clip(column, -1, n_columns) + 1
    ]


def probe_responses(design: Design, x: Array, y: Array, sigma_deg: float) -> Array:
    """Return the overlap of unit-height probes with the design's apertures, (probe, aperture)."""
    pixels = {stimulus.pixel_deg for stimulus in design.shown.stimuli}
    narrowest = max(pixels) * (_NARROWEST if len(pixels) == 1 else _NARROWEST_ON_SEVERAL)
    return design.shown.overlap.gaussian(x, y, np.full(len(x), max(sigma_deg, narrowest)))


def probe_templates(design: Design, responses: Array) -> NDArray[np.float32]:
    """Return the probes' predictions at length 1 in the design's basis, (rank, probe).

    The product of `Fitter.reduce`'s rows with it is the dense map: each probe's correlation with
    the unit, whose square is the variance explained.
    """
    predictions = design.factors[1] @ responses.T
    length = np.linalg.norm(predictions, axis=0)
    predictions /= np.where(length > _FAINTEST * length.max(), length, np.inf)
    predictions[np.abs(predictions) < 1e-15] = 0  # Subnormal numbers would slow the product.
    return predictions.astype(np.float32)
