"""A Gaussian with two widths and an orientation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from prfmeg.prf.models.base import SIGMA, Array, Column, Model, Parameter, Values, X, Y

if TYPE_CHECKING:
    from prfmeg.prf.overlap import Overlap

_STRETCH = "The logarithm of the aspect ratio, times the {} of twice the orientation."
_STRETCHES = {"stretch_0": _STRETCH.format("cosine"), "stretch_45": _STRETCH.format("sine")}


class Elliptical(Model):
    """G.S, where sigma is the geometric mean of G's widths.

    `stretch_0` and `stretch_45` are log(major / minor) times the cosine and the sine of twice the
    orientation. Unlike an angle they are smooth through the circle, and can be averaged.
    """

    name = "elliptical"
    label = "an elliptical Gaussian"
    formula = "G·S"
    example = {"x": 3, "y": -2, "sigma": 1, "stretch_0": 0.5, "stretch_45": 0}
    parameters = (
        X,
        Y,
        SIGMA,
        *(
            Parameter(name, (-2.0, 2.0), (0.0,), description=about, largest_error=0.1)
            for name, about in _STRETCHES.items()
        ),
    )
    columns = (
        *Model.columns,
        Column("sigma_major", "The standard deviation along the long axis.", "deg"),
        Column("sigma_minor", "The standard deviation along the short axis.", "deg"),
        Column("orientation", "The long axis, anticlockwise from the horizontal.", "deg"),
    )

    def response(self, overlap: Overlap, p: Values) -> Array:
        return overlap.ellipse_moments(p["x"], p["y"], *_inverse_covariance(p))[0]

    def derivatives(self, overlap: Overlap, p: Values) -> Array:
        xx, xy, yy = _inverse_covariance(p)
        moments = overlap.ellipse_moments(p["x"], p["y"], xx, xy, yy)
        weights = np.zeros((6, 6, len(xx)))
        weights[0, 0], weights[1, 1:3], weights[2, 1:3] = 1, (xx, xy), (xy, yy)
        for term, name in enumerate(("sigma", "stretch_0", "stretch_45"), start=3):
            # A complex step gives the derivative of this 2 x 2 matrix to rounding error.
            stepped: dict[str, np.ndarray] = {**p, name: p[name] + 1e-20j}
            slope = _inverse_covariance(stepped).imag / 1e-20
            weights[term, 3:] = slope * np.array([[-0.5], [-1], [-0.5]])
        terms = np.empty_like(moments)
        by_unit = np.ascontiguousarray(weights.transpose(2, 0, 1))
        np.matmul(by_unit, moments.transpose(1, 0, 2), out=terms.transpose(1, 0, 2))
        return terms

    def restarts(self, p: Values) -> list[Values]:
        """Try long fields of each orientation. A thin one may lie on either side of the centre."""
        starts = super().restarts(p)
        for angle in np.radians([0, 45, 90, 135]):
            stretch = np.full(len(p["x"]), 1.5 * np.exp(2j * angle))
            long = {**p, "stretch_0": stretch.real, "stretch_45": stretch.imag}
            starts.append(long)
            for across in (-p["sigma"] / 2, p["sigma"] / 2):
                place = {"x": p["x"] - across * np.sin(angle), "y": p["y"] + across * np.cos(angle)}
                starts.append({**long, **place, "sigma": p["sigma"] / 4})
        return starts

    def derived(self, p: Values) -> dict[str, Array]:
        stretch = p["stretch_0"] + 1j * p["stretch_45"]
        aspect = np.exp(np.abs(stretch))
        return {
            **super().derived(p),
            "sigma_major": p["sigma"] * np.sqrt(aspect),
            "sigma_minor": p["sigma"] / np.sqrt(aspect),
            "orientation": np.angle(stretch, deg=True) / 2,
        }

    def rotated(self, p: Values, angle_rad: float) -> Values:
        stretch = (p["stretch_0"] + 1j * p["stretch_45"]) * np.exp(2j * angle_rad)
        turned = {"stretch_0": stretch.real, "stretch_45": stretch.imag}
        return {**super().rotated(p, angle_rad), **turned}


def _inverse_covariance(p: Values) -> Array:
    """Return the elements xx, xy and yy of expm(-[[s0, s45], [s45, -s0]]) / sigma^2."""
    s0, s45 = p["stretch_0"], p["stretch_45"]
    log_aspect = np.sqrt(s0**2 + s45**2 + 1e-12)
    even, odd = np.cosh(log_aspect), np.sinh(log_aspect) / log_aspect
    return np.stack([even - odd * s0, -odd * s45, even + odd * s0]) / p["sigma"] ** 2
