"""Apertures drawn from their geometry."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# Keeps pixels that lie exactly on an edge from depending on rounding.
_EDGE_DEG = 1e-9


@dataclass(frozen=True)
class Canvas:
    """A square image of the visual field. Shapes are (row, column) and clipped to its circle."""

    radius_deg: float
    n_pixels: int

    @property
    def grid(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Pixel centres: x (1, column), rising to the right, and y (row, 1), falling."""
        pixel_deg = 2 * self.radius_deg / self.n_pixels
        centres = (np.arange(self.n_pixels) - (self.n_pixels - 1) / 2) * pixel_deg
        return centres[None, :], -centres[:, None]

    @property
    def field(self) -> NDArray[np.bool_]:
        """Everything within `radius_deg` of fixation."""
        return np.hypot(*self.grid) <= self.radius_deg

    def bar(self, direction_deg: float, offset_deg: float, width_deg: float) -> NDArray[np.bool_]:
        """Draw a bar that has moved `offset_deg` from fixation; direction 0 is right, 90 up."""
        x, y = self.grid
        direction = np.radians(direction_deg)
        along = x * np.cos(direction) + y * np.sin(direction)
        return self.field & (np.abs(along - offset_deg) <= width_deg / 2 + _EDGE_DEG)

    def bar_sweep(self, direction_deg: float, n_steps: int, width_deg: float) -> NDArray[np.bool_]:
        """Draw a bar crossing the field, centred on `n_steps` equal strips: (step, row, column)."""
        offsets = (np.arange(n_steps) - (n_steps - 1) / 2) * 2 * self.radius_deg / n_steps
        return np.stack([self.bar(direction_deg, offset, width_deg) for offset in offsets])

    def disc(self, x_deg: float, y_deg: float, diameter_deg: float) -> NDArray[np.bool_]:
        """Draw a filled circle."""
        x, y = self.grid
        return self.field & (np.hypot(x - x_deg, y - y_deg) <= diameter_deg / 2 + _EDGE_DEG)

    def wedge(self, angle_deg: float, width_deg: float) -> NDArray[np.bool_]:
        """Draw a sector of `width_deg` in polar angle, centred on `angle_deg`."""
        x, y = self.grid
        off_centre = (np.degrees(np.arctan2(y, x)) - angle_deg + 180) % 360 - 180
        return self.field & (np.abs(off_centre) <= width_deg / 2 + _EDGE_DEG)

    def ring(self, eccentricity_deg: float, width_deg: float) -> NDArray[np.bool_]:
        """Draw an annulus about fixation."""
        off_centre = np.hypot(*self.grid) - eccentricity_deg
        return self.field & (np.abs(off_centre) <= width_deg / 2 + _EDGE_DEG)
