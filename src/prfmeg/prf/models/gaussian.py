"""The circular Gaussian of Dumoulin and Wandell (2008)."""

from prfmeg.prf.models.base import Array, Model, Values
from prfmeg.prf.overlap import Overlap


class Gaussian(Model):
    """G.S, with G = exp(-((X - x)^2 + (Y - y)^2) / (2 sigma^2)) and a gain of at least 0."""

    name = "gaussian"

    def response(self, overlap: Overlap, p: Values) -> Array:
        return overlap.gaussian(p["x"], p["y"], p["sigma"])

    def derivatives(self, overlap: Overlap, p: Values) -> Array:
        return overlap.gaussian_derivatives(p["x"], p["y"], p["sigma"])
