"""Compressive spatial summation (Kay et al. 2013)."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from prfmeg.prf.models.base import FWHM_PER_SIGMA, SIGMA, Array, Model, Parameter, Values, X, Y

if TYPE_CHECKING:
    from prfmeg.prf.overlap import Overlap

_SMALLEST_OVERLAP = 1e-300
# Not 1: there a change of the exponent looks like one of sigma, and the fit has no slope to follow.
_LOW, _MIDDLE, _HIGH = 0.05, 0.35, 1.7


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
        replace(SIGMA, scales_with=("exponent", 0.5)),
        Parameter(
            "exponent",
            (0.01, 2.0),
            log_offset=0,
            description="The power to which the linear response is raised.",
            largest_error=0.1,
        ),
    )
    summarised = ("exponent",)
    smoothed_by_median = ("sigma", "exponent")
    grid_shapes = ({"exponent": 0.15},)

    def response(self, overlap: Overlap, p: Values) -> Array:
        return _power(overlap.gaussian(p["x"], p["y"], p["sigma"]), p["exponent"][:, None])[0]

    def derivatives(self, overlap: Overlap, p: Values) -> Array:
        linear = overlap.gaussian_derivatives(p["x"], p["y"], p["sigma"])
        terms, exponent = np.empty((5, *linear.shape[1:])), p["exponent"][:, None]
        terms[0], drive, logarithm = _power(linear[0], exponent)
        np.multiply(linear[1:], exponent * terms[0] / drive, out=terms[1:4])
        np.multiply(terms[0], logarithm, out=terms[4])
        return terms

    def starts(self, gaussian: Values) -> list[Values]:
        linear = {**gaussian, "exponent": np.ones_like(gaussian["x"])}
        return [_with_exponent(linear, _MIDDLE)]

    def alternatives(self, p: Values) -> list[Values]:
        """The exponent often has several optima: start in the two ranges that the fit is not in."""
        is_low, is_high = p["exponent"] < np.sqrt(_LOW * _MIDDLE), p["exponent"] > 0.8
        others = np.where(is_low, _MIDDLE, _LOW), np.where(is_high, _MIDDLE, _HIGH)
        return [_with_exponent(p, exponent) for exponent in others]

    def restarts(self, p: Values) -> list[Values]:
        return [_with_exponent(p, exponent) for exponent in (0.02, 0.15, 0.6, 2.0)]

    def derived(self, p: Values) -> dict[str, Array]:
        size = p["sigma"] / np.sqrt(p["exponent"])
        return {"size": size, "fwhm": FWHM_PER_SIGMA * size}


def _with_exponent(p: Values, exponent: Array | float) -> Values:
    """Keep the size, which is sigma / sqrt(exponent)."""
    sigma = p["sigma"] * np.sqrt(exponent / p["exponent"])
    return {**p, "sigma": sigma, "exponent": np.full_like(sigma, exponent)}


def _power(overlap: Array, exponent: Array) -> tuple[Array, Array, Array]:
    """Return the power, the overlap kept above 0, and the logarithm of that."""
    drive = np.maximum(overlap, _SMALLEST_OVERLAP)
    logarithm = np.log(drive)
    # Subnormal numbers are very slow.
    power = np.exp(np.maximum(exponent * logarithm, -600))
    power *= overlap != 0
    return power, drive, logarithm
