"""The circular Gaussian of Dumoulin and Wandell (2008)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from prfmeg.prf.models.base import Array, Model, Values

if TYPE_CHECKING:
    from prfmeg.prf.overlap import Overlap


class Gaussian(Model):
    """G.S, with G = exp(-((X - x)^2 + (Y - y)^2) / (2 sigma^2)) and a gain of at least 0."""

    name = "gaussian"
    label = "a circular Gaussian"
    citation = "Dumoulin and Wandell 2008"
    formula = "G·S"
    example = {"x": 3, "y": -2, "sigma": 1}

    def response(self, overlap: Overlap, p: Values) -> Array:
        return overlap.gaussian(p["x"], p["y"], p["sigma"])

    def derivatives(self, overlap: Overlap, p: Values) -> Array:
        return overlap.gaussian_derivatives(p["x"], p["y"], p["sigma"])
