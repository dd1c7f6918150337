"""A Gaussian with a twin across a meridian, as in albinism (Carvalho et al. 2020)."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from prfmeg.prf.models.base import SIGMA, Array, Model, Parameter, Values, X, Y

if TYPE_CHECKING:
    from prfmeg.prf.overlap import Overlap

# On the axis itself the twins coincide, and no slope would lead a fit away from it.
_OFF_AXIS = (1e-3, np.inf)
_AXIS = Parameter(
    "mirror_axis",
    description="The line through fixation across which the Gaussian has a twin, anticlockwise "
    "from the horizontal. The centre given is that of the right or the upper twin.",
    unit="deg",
)


class Mirrored(Model):
    """G.S + G'.S, where G' is the mirror image of G in a line through fixation.

    `mirror_axis` is that line's angle in degrees. It is held in a fit, and turns with the field.
    `across` is the coordinate that the mirror negates: the twin that is reported has it above 0.
    """

    citation = "Carvalho et al. 2020"
    formula = "G₁·S + G₂·S, where G₂ is the mirror image of G₁"
    why_not_first = "gives the place of one twin only"
    n_refined = 2

    def __init__(self, name: str, across: str, axis_deg: float) -> None:
        self.name, self.across = name, across
        meridian = "vertical" if across == "x" else "horizontal"
        self.label = f"two Gaussians mirrored in the {meridian} meridian"
        self.example = {"x": 3, "y": 2, "sigma": 1, "mirror_axis": axis_deg}
        position = (replace(p, bounds=_OFF_AXIS) if p.name == across else p for p in (X, Y))
        axis = replace(_AXIS, bounds=(axis_deg, axis_deg), starts=(axis_deg,))
        self.parameters = (*position, SIGMA, axis)
        self.grid_shapes = ({"mirror_axis": axis_deg},)

    def response(self, overlap: Overlap, p: Values) -> Array:
        twin = _twin(p)
        own = overlap.gaussian(p["x"], p["y"], p["sigma"])
        return own + overlap.gaussian(twin.real, twin.imag, p["sigma"])

    def derivatives(self, overlap: Overlap, p: Values) -> Array:
        twin, turn = _twin(p), np.exp(2j * np.radians(p["mirror_axis"]))
        response, by_x, by_y, by_sigma = overlap.gaussian_derivatives(
            twin.real, twin.imag, p["sigma"]
        )
        # How the twin moves with x, y and the axis.
        with_x, with_y, with_axis = (
            move.real[:, None] * by_x + move.imag[:, None] * by_y
            for move in (turn, -1j * turn, 2j * twin * np.radians(1))
        )
        terms = np.stack([response, with_x, with_y, by_sigma, with_axis])
        terms[:4] += overlap.gaussian_derivatives(p["x"], p["y"], p["sigma"])
        return terms

    def starts(self, gaussian: Values) -> list[Values]:
        """The Gaussian is one twin, or has covered both."""
        (start,) = super().starts(gaussian)
        sigma, distance = start["sigma"], np.abs(start[self.across])
        split = {self.across: np.maximum(distance, 0.7 * sigma), "sigma": 0.7 * sigma}
        return [{**start, self.across: distance}, {**start, **split}]

    def rotated(self, p: Values, angle_rad: float) -> Values:
        axis_deg = p["mirror_axis"] + np.degrees(angle_rad)
        return {**super().rotated(p, angle_rad), "mirror_axis": axis_deg}


VERTICAL = Mirrored("mirrorvertical", "x", 90.0)
HORIZONTAL = Mirrored("mirrorhorizontal", "y", 0.0)


def _twin(p: Values) -> np.ndarray:
    """Return x + iy of the mirror image."""
    return np.exp(2j * np.radians(p["mirror_axis"])) * (p["x"] - 1j * p["y"])
