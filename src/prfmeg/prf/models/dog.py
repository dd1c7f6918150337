"""The difference of Gaussians (Zuiderbaan et al. 2012)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from prfmeg.prf.models.base import SIGMA, Array, Column, Model, Parameter, Values, X, Y

if TYPE_CHECKING:
    from prfmeg.prf.overlap import Overlap


class Dog(Model):
    """G1.S - surround_amplitude G2.S, where G2 is `surround_ratio` times as wide as G1."""

    name = "dog"
    label = "a difference of Gaussians"
    citation = "Zuiderbaan et al. 2012"
    formula = "G₁·S - a G₂·S, with a = `surround_amplitude`"
    example = {"x": 3, "y": -2, "sigma": 1, "surround_ratio": 3, "surround_amplitude": 0.1}
    parameters: tuple[Parameter, ...] = (
        X,
        Y,
        SIGMA,
        Parameter(
            "surround_ratio",
            (1.1, 20.0),
            log_offset=0,
            description="The surround's sigma over the centre's.",
            rests_on_bounds=True,
        ),
        Parameter(
            "surround_amplitude",
            (0.0, 10.0),
            log_offset=0.1,
            description="The surround's height over the centre's.",
        ),
    )
    columns: tuple[Column, ...] = (
        *Model.columns,
        Column("surround_sigma", "The surround's standard deviation.", "deg"),
        Column("surround_size", "The distance between the troughs of the profile.", "deg"),
        Column("suppression_index", "The surround's volume over the centre's."),
    )
    summarised = ("surround_size", "suppression_index")
    suppressive = True
    smoothed_by_median: tuple[str, ...] = ("sigma", "surround_ratio", "surround_amplitude")
    grid_shapes = tuple(
        {"surround_ratio": ratio, "surround_amplitude": amplitude}
        for ratio, amplitude in ((2.0, 0.45), (2.0, 0.7), (3.5, 0.15), (3.5, 0.3), (3.5, 0.6))
    )

    def response(self, overlap: Overlap, p: Values) -> Array:
        centre = overlap.gaussian(p["x"], p["y"], p["sigma"])
        surround = overlap.gaussian(p["x"], p["y"], p["sigma"] * p["surround_ratio"])
        return centre - p["surround_amplitude"][:, None] * surround

    def derivatives(self, overlap: Overlap, p: Values) -> Array:
        sigma, ratio = p["sigma"], p["surround_ratio"]
        centre = overlap.gaussian_derivatives(p["x"], p["y"], sigma)
        surround = overlap.gaussian_derivatives(p["x"], p["y"], sigma * ratio)
        terms = np.empty((6, *centre.shape[1:]))
        np.negative(surround[0], out=terms[5])
        surround *= -p["surround_amplitude"][:, None]
        np.multiply(surround[3], sigma[:, None], out=terms[4])
        surround[3] *= ratio[:, None]
        np.add(centre, surround, out=terms[:4])
        return terms

    def starts(self, gaussian: Values) -> list[Values]:
        """A positive Gaussian becomes the centre, and a negative one the surround."""
        sigma, negative = gaussian["sigma"], gaussian["gain"] < 0
        surround = {
            "surround_ratio": np.full_like(sigma, 3.0),
            "surround_amplitude": np.where(negative, 10.0, 0.0),
        }
        return [{**gaussian, "sigma": np.where(negative, sigma / 3, sigma), **surround}]

    def restarts(self, p: Values) -> list[Values]:
        """Try weak and strong surrounds, and the field itself as the surround of a new centre."""
        sigma = p["sigma"]
        ones, surround = np.ones_like(sigma), sigma * p["surround_ratio"]
        seen = np.where(p["surround_amplitude"] > 1, surround, sigma)
        return [
            {**p, "sigma": width, "surround_ratio": ratio * ones, "surround_amplitude": a * ones}
            for width, ratio, a in (
                (1.3 * seen, 1.2, 0.7),
                (1.2 * seen, 2.5, 0.15),
                (seen, 10, 0.01),
                (seen / 1.5, 1.3, 1.1),
                (seen / 4, 4, 1.0),
                (seen / 4, 12, 0.02),
            )
        ]

    def derived(self, p: Values) -> dict[str, Array]:
        """Measure the profile: its width at half its central height, and between its troughs."""
        ratio, amplitude = p["surround_ratio"], p["surround_amplitude"]
        with np.errstate(divide="ignore", invalid="ignore"):
            trough = np.sqrt(2 * np.log(ratio**2 / amplitude) / (1 - ratio**-2))
        has_surround = (amplitude > 0) & (amplitude < 1) & (ratio > 1)
        return {
            "size": p["sigma"],
            "fwhm": 2 * p["sigma"] * _half_height_radius(ratio, amplitude),
            "surround_sigma": p["sigma"] * ratio,
            "surround_size": np.where(has_surround, 2 * p["sigma"] * trough, np.nan),
            "suppression_index": amplitude * ratio**2,
        }


def centre_and_surround(overlap: Overlap, p: Values) -> tuple[Array, Array]:
    """Return G1.S and G2.S, each followed by its derivatives by x, y, sigma and (G2) the ratio."""
    centre = overlap.gaussian_derivatives(p["x"], p["y"], p["sigma"])
    wide = overlap.gaussian_derivatives(p["x"], p["y"], p["sigma"] * p["surround_ratio"])
    by_ratio = wide[3:] * p["sigma"][:, None]
    wide[3] *= p["surround_ratio"][:, None]
    return centre, np.concatenate([wide, by_ratio])


def _half_height_radius(ratio: Array, amplitude: Array) -> Array:
    """Bisect for the radius, in sigmas. A field with no positive centre has none."""
    radius, step = np.ones_like(ratio), 0.5
    for _ in range(30):
        height = np.exp(-(radius**2) / 2) - amplitude * np.exp(-((radius / ratio) ** 2) / 2)
        radius, step = radius + np.where(height > (1 - amplitude) / 2, step, -step), step / 2
    return np.where(amplitude < 1, radius, np.nan)
