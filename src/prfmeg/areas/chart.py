"""The occipital lobe laid flat: a map of the registered sphere, centred on the fovea."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from prfmeg.cortex.surface import unit_vectors

SPHERE_RADIUS_MM = 100.0
HALF_WIDTH_MM = 96.0


@dataclass(frozen=True, eq=False)
class Chart:
    """An azimuthal equidistant projection, seen from outside with dorsal up.

    `axes` holds the directions right, up and towards the viewer as rows.
    """

    axes: NDArray[np.float64]

    @classmethod
    def about(cls, centre: NDArray, up: NDArray) -> Self:
        """Return the chart around the direction `centre`, turned so that `up` points up."""
        centre = unit_vectors(centre)
        right = unit_vectors(np.cross(up, centre))
        return cls(np.array([right, np.cross(centre, right), centre]))

    def flatten(self, sphere: NDArray) -> NDArray[np.float64]:
        """Return (point, 2) in millimetres of FreeSurfer's sphere, for points (point, 3) on it."""
        local = unit_vectors(sphere) @ self.axes.T
        away = np.arccos(local[:, 2:].clip(-1, 1))
        return SPHERE_RADIUS_MM * away * unit_vectors(local[:, :2])


@dataclass(frozen=True)
class Grid:
    """Evenly spaced nodes over the chart. Its images are indexed (x, y)."""

    step_mm: float

    @property
    def size(self) -> int:
        """The number of nodes along each side."""
        return round(2 * HALF_WIDTH_MM / self.step_mm) + 1

    @property
    def nodes(self) -> NDArray[np.float64]:
        """The nodes (node, 2), in the order of a flattened image."""
        return np.indices((self.size,) * 2).reshape(2, -1).T * self.step_mm - HALF_WIDTH_MM

    def weights(self, points: NDArray) -> sparse.csr_array:
        """Return the bilinear weights (point, node). A point off the chart has none."""
        place = (points + HALF_WIDTH_MM) / self.step_mm
        inside = ((place >= 0) & (place <= self.size - 1)).all(axis=1)
        low = np.floor(place).clip(0, self.size - 2).astype(np.intp)
        x, y = (place - low).T
        shares = np.column_stack([(1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y])
        nodes = (low @ [self.size, 1])[:, None] + [0, 1, self.size, self.size + 1]
        rows = np.arange(0, nodes.size + 1, 4)
        parts = ((shares * inside[:, None]).ravel(), nodes.ravel(), rows)
        return sparse.csr_array(parts, shape=(len(points), self.size**2))

    def blur(self, values: NDArray, sd_mm: float) -> NDArray:
        """Smooth (node,) or (node, k) with a Gaussian."""
        images = values.reshape(self.size, self.size, -1)
        sd = sd_mm / self.step_mm
        return ndimage.gaussian_filter(images, (sd, sd, 0), mode="nearest").reshape(values.shape)

    def slopes(self, values: NDArray) -> NDArray:
        """Return the derivatives (node, k, 2) of (node, k) along x and y, per millimetre."""
        images = values.reshape(self.size, self.size, -1)
        along = np.gradient(images, self.step_mm, axis=(0, 1))
        return np.stack(along, axis=-1).reshape(len(values), -1, 2)

    def local_mean(
        self, points: NDArray, values: NDArray, weights: NDArray, sd_mm: float
    ) -> NDArray[np.float64]:
        """Return the weighted mean (node, k) of the values (point, k) around each node, or 0."""
        weighted = np.where(weights[:, None] > 0, values, 0) * weights[:, None]
        sums = self.blur(self.weights(points).T @ np.column_stack([weighted, weights]), sd_mm)
        return sums[:, :-1] / np.maximum(sums[:, -1:], 1e-30)
