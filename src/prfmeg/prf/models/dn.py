"""Divisive normalisation (Aqil, Knapen and Dumoulin 2021)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from prfmeg.prf.models.base import Array, Column, Parameter, Values
from prfmeg.prf.models.dog import Dog, centre_and_surround

if TYPE_CHECKING:
    from prfmeg.prf.overlap import Overlap


class Dn(Dog):
    """(a G1.S + b) / (c G2.S + d) - b / d, without the one constant that is redundant.

    That is gain (G1.S - surround_amplitude G2.S) / (1 + normalization G2.S / V2), where V2 is the
    volume of G2, gain = a / d, surround_amplitude = b c / (a d) and normalization = V2 c / d.
    """

    name = "dn"
    label = "divisive normalisation"
    citation = "Aqil, Knapen and Dumoulin 2021"
    formula = "(G₁·S - a G₂·S) / (1 + k G₂·S / V), with k = `normalization`, V = ∫G₂"
    example = {**Dog.example, "normalization": 10}
    parameters = (
        *Dog.parameters,
        Parameter(
            "normalization",
            (0.0, 1e5),
            log_offset=1,
            description="A stimulus that fills the surround divides the response by 1 plus this.",
        ),
    )
    columns = (
        *Dog.columns,
        Column(
            "activation_constant",
            "b of (a G1.S + b) / (c G2.S + d) - b / d, for a = c = 1.",
            "deg^2",
        ),
        Column("normalization_constant", "d of the same formula.", "deg^2"),
    )
    grid_shapes = tuple(
        {**shape, "normalization": normalization}
        for shape in Dog.grid_shapes
        for normalization in (0.0, 10.0, 300.0)
    )
    n_refined = 2
    smoothed_by_median = (*Dog.smoothed_by_median, "normalization")

    def response(self, overlap: Overlap, p: Values) -> Array:
        centre = overlap.gaussian(p["x"], p["y"], p["sigma"])
        surround = overlap.gaussian(p["x"], p["y"], p["sigma"] * p["surround_ratio"])
        weight = p["normalization"] / _surround_volume(p)
        difference = centre - p["surround_amplitude"][:, None] * surround
        return difference / (1 + weight[:, None] * surround)

    def derivatives(self, overlap: Overlap, p: Values) -> Array:
        centre, surround = centre_and_surround(overlap, p)
        amplitude, volume = p["surround_amplitude"][:, None], _surround_volume(p)[:, None]
        weight = p["normalization"][:, None] / volume
        share = 1 / (1 + weight * surround[0])
        terms = np.empty((7, *share.shape))
        response = terms[0] = (centre[0] - amplitude * surround[0]) * share
        np.multiply(surround[1:], -(amplitude + weight * response) * share, out=terms[1:5])
        terms[1:4] += centre[1:] * share
        terms[5] = -surround[0] * share
        by_weight = response * terms[5]
        # Both widths also enter through the volume.
        terms[3] -= by_weight * (2 * weight / p["sigma"][:, None])
        terms[4] -= by_weight * (2 * weight / p["surround_ratio"][:, None])
        terms[6] = by_weight / volume
        return terms

    def starts(self, gaussian: Values) -> list[Values]:
        return [
            {**start, "normalization": np.full_like(gaussian["x"], normalization)}
            for start in super().starts(gaussian)
            for normalization in (0.0, 5.0, 100.0)
        ]

    def restarts(self, p: Values) -> list[Values]:
        """Saturation widens a response, so a strong normalisation also gets a narrower field."""
        ones = np.ones_like(p["x"])
        weaker_and_stronger = [{**p, "normalization": k * ones} for k in (0.0, 10.0, 1000.0)]
        plain = {"surround_ratio": 1.3 * ones, "surround_amplitude": 0.05 * ones}
        saturated = [
            {**p, **plain, "sigma": p["sigma"] * factor, "normalization": 3e4 * ones}
            for factor in (0.3, 1.0)
        ]
        return [*super().restarts(p), *weaker_and_stronger, *saturated]

    def derived(self, p: Values) -> dict[str, Array]:
        """Add the paper's constants for a = c = 1. A weak point stimulus sees the plain profile."""
        with np.errstate(divide="ignore"):
            d = np.where(p["normalization"] > 0, _surround_volume(p) / p["normalization"], np.nan)
        constants = {"activation_constant": p["surround_amplitude"] * d}
        return {**super().derived(p), **constants, "normalization_constant": d}


def _surround_volume(p: Values) -> Array:
    return 2 * np.pi * (p["sigma"] * p["surround_ratio"]) ** 2
