"""How much of each aperture falls on a field: sum(aperture x field) x pixel area."""

import zlib
from collections.abc import Callable, Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.prf import edges
from prfmeg.prf.line import pixel_area
from prfmeg.prf.simd import LANES
from prfmeg.stimulus.stimulus import Stimulus

Array = NDArray[np.float64]

# With more edges a pixel than this, a matrix product is faster than a sum over edges.
_MOST_EDGES_PER_PIXEL = 0.15
_DENSE_VALUES_AT_ONCE = 2**20


class Overlap:
    """Overlaps of unit-height fields with a stack of apertures.

    Parameters of fields are (unit,) arrays. Flat apertures take the compiled path over their
    edges and textured ones a dense matrix product, unless `dense` says which.
    """

    def __init__(self, stimulus: Stimulus, dense: bool | None = None) -> None:
        self.apertures = stimulus.apertures
        self.x_deg, self.y_deg = stimulus.x_deg, stimulus.y_deg
        self.pixel_area = pixel_area(stimulus)
        if dense is None:
            n_edges = np.count_nonzero(self.apertures[..., 1:] != self.apertures[..., :-1])
            dense = bool(n_edges > _MOST_EDGES_PER_PIXEL * self.apertures.size)
        self.dense = dense

    def gaussian(self, x: Array, y: Array, sigma: Array) -> Array:
        """Return the overlap of circular Gaussians, (unit, aperture)."""
        return self._gaussian(x, y, sigma, 1)[0]

    def gaussian_derivatives(self, x: Array, y: Array, sigma: Array) -> Array:
        """Return (4, unit, aperture): the overlap, then its derivatives by x, y and sigma."""
        return self._gaussian(x, y, sigma, 4)

    def ellipse_moments(self, x: Array, y: Array, xx: Array, xy: Array, yy: Array) -> Array:
        """Return (6, unit, aperture): the overlaps of g times 1, dx, dy, dx^2, dx dy and dy^2.

        Here g = exp(-(xx dx^2 + 2 xy dx dy + yy dy^2) / 2), and dx and dy count from (x, y).
        """
        if len(self.y_deg) == 1:
            raise PrfmegError("An ellipse needs a stimulus with two dimensions; this has one.")
        if self.dense:
            return self.field(_ellipse_images, x, y, xx, xy, yy)
        moments = np.zeros((len(x), len(self.apertures), 6))
        fields = np.column_stack([x, y, xx, xy, yy]).astype(float)
        edges.ellipse_moments(self._strips, self.x_deg, self.y_deg, fields, moments)
        return np.multiply(moments.transpose(2, 0, 1), self.pixel_area, order="C")

    def field(self, height: Callable[..., Array], *parameters: Array) -> Array:
        """Return the overlap of any field, (..., unit, aperture), by a dense matrix product.

        `height(pixel_x, pixel_y, *parameters)` gets pixels as (pixel,) and parameters as
        (unit, 1), and returns (..., unit, pixel).
        """
        pixel_x, pixel_y, matrix = self._lit_pixels
        step = max(_DENSE_VALUES_AT_ONCE // max(len(pixel_x), 1), 8)
        parts = [
            height(pixel_x, pixel_y, *(values[i : i + step, None] for values in parameters))
            @ matrix
            for i in range(0, max(len(parameters[0]), 1), step)
        ]
        return np.concatenate(parts, axis=-2)

    def _gaussian(self, x: Array, y: Array, sigma: Array, n_terms: int) -> Array:
        if self.dense:
            return self.field(lambda *values: _gaussian_images(n_terms, *values), x, y, sigma)
        fields = np.empty((3, len(x) + -len(x) % LANES))
        fields[0, : len(x)], fields[1, : len(x)], fields[2, : len(x)] = x, y, sigma
        fields[:, len(x) :] = 1
        out = np.empty((n_terms, len(x), len(self.apertures)))
        edges.gaussian_overlap(
            self._rectangles, self.x_deg, self.y_deg, fields, self.pixel_area, out
        )
        return out

    @cached_property
    def _strips(self) -> edges.Strips:
        return edges.find_strips(self.apertures)

    @cached_property
    def _rectangles(self) -> edges.Rectangles:
        return edges.join_strips(self._strips, len(self.apertures))

    @cached_property
    def _lit_pixels(self) -> tuple[Array, Array, Array]:
        row, column = np.nonzero(self.apertures.any(axis=0))
        matrix = self.apertures[:, row, column].T.astype(float) * self.pixel_area
        return self.x_deg[column], self.y_deg[row], matrix


_KNOWN: WeakKeyDictionary[Stimulus, tuple[int, Overlap]] = WeakKeyDictionary()


def overlap_of(stimulus: Stimulus) -> Overlap:
    """Return `Overlap(stimulus)`, with the edges that an earlier call found in the same pixels."""
    checksum = zlib.crc32(stimulus.apertures.data)  # The caller's array may have changed.
    known, overlap = _KNOWN.get(stimulus, (None, None))
    if overlap is None or known != checksum:
        overlap = Overlap(stimulus)
        if not overlap.dense:  # Its matrix is too large to keep.
            _KNOWN[stimulus] = checksum, overlap
    return overlap


class JointOverlap(Overlap):
    """Overlaps with stacks that differ in size or resolution, one after another."""

    def __init__(self, stimuli: Sequence[Stimulus]) -> None:
        self.parts = [Overlap(stimulus) for stimulus in stimuli]

    def ellipse_moments(self, x: Array, y: Array, xx: Array, xy: Array, yy: Array) -> Array:
        return np.concatenate([part.ellipse_moments(x, y, xx, xy, yy) for part in self.parts], -1)

    def field(self, height: Callable[..., Array], *parameters: Array) -> Array:
        return np.concatenate([part.field(height, *parameters) for part in self.parts], -1)

    def _gaussian(self, x: Array, y: Array, sigma: Array, n_terms: int) -> Array:
        return np.concatenate([part._gaussian(x, y, sigma, n_terms) for part in self.parts], -1)


def _bell(z_squared: Array) -> Array:
    """Return exp(-z^2 / 2), with 0 for numbers so small that they would slow the products."""
    return np.exp(-0.5 * np.minimum(z_squared, 1340)) * (z_squared < 1340)


def _gaussian_images(
    n_terms: int, pixel_x: Array, pixel_y: Array, x: Array, y: Array, sigma: Array
) -> Array:
    zx, zy = (pixel_x - x) / sigma, (pixel_y - y) / sigma
    z_squared = zx**2 + zy**2
    height = _bell(z_squared)
    if n_terms == 1:
        return height[None]
    slope = height / sigma
    return np.stack([height, slope * zx, slope * zy, slope * z_squared])


def _ellipse_images(
    pixel_x: Array, pixel_y: Array, x: Array, y: Array, xx: Array, xy: Array, yy: Array
) -> Array:
    dx, dy = pixel_x - x, pixel_y - y
    height = _bell(xx * dx**2 + 2 * xy * dx * dy + yy * dy**2)
    along_x, along_y = height * dx, height * dy
    return np.stack([height, along_x, along_y, along_x * dx, along_x * dy, along_y * dy])
