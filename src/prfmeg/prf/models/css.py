"""Compressive spatial summation (Kay et al. 2013)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from prfmeg.prf.models.base import FWHM_PER_SIGMA, SIGMA, Array, Model, Parameter, Values, X, Y

if TYPE_CHECKING:
    from prfmeg.prf.overlap import Overlap

_SMALLEST_OVERLAP = 1e-300


class Css(Model):
    """(G.S)^exponent."""

    name = "css"
    label = "compressive spatial summation"
    citation = "Kay et al. 2013"
    formula = "(G·S)ⁿ, with n = `exponent`"
    example = {"x": 3, "y": -2, "sigma": 0.5, "exponent": 0.3}
    parameters = (
        X,
        Y,
        SIGMA,
        Parameter(
            "exponent",
            (0.05, 2.0),
            log_offset=0,
            description="The power to which the linear response is raised.",
            largest_error=0.1,
        ),
    )
    summarised = ("exponent",)
    grid_shapes = ({"exponent": 0.1}, {"exponent": 0.3})

    def response(self, overlap: Overlap, p: Values) -> Array:
        return overlap.gaussian(p["x"], p["y"], p["sigma"]) ** p["exponent"][:, None]

    def derivatives(self, overlap: Overlap, p: Values) -> Array:
        linear = overlap.gaussian_derivatives(p["x"], p["y"], p["sigma"])
        exponent, drive = p["exponent"][:, None], np.maximum(linear[0], _SMALLEST_OVERLAP)
        terms = np.empty((5, *drive.shape))
        terms[0] = linear[0] ** exponent
        np.multiply(linear[1:], exponent * terms[0] / drive, out=terms[1:4])
        terms[4] = terms[0] * np.log(drive)
        return terms

    def starts(self, gaussian: Values) -> list[Values]:
        """Keep the Gaussian's size, which is sigma / sqrt(exponent) here."""
        sigma = gaussian["sigma"]
        return [
            {**gaussian, "sigma": sigma * np.sqrt(n), "exponent": np.full_like(sigma, n)}
            for n in (1.0, 0.35)
        ]

    def derived(self, p: Values) -> dict[str, Array]:
        size = p["sigma"] / np.sqrt(p["exponent"])
        return {"size": size, "fwhm": FWHM_PER_SIGMA * size}
