"""The six pRF models: their latent parameters, priors, and the fields that these stand for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import get_args

import numpy as np
from scipy.special import ndtr, ndtri

from prfmeg.bayes.balloon import Scanner
from prfmeg.bayes.settings import InversionSettings, ModelName
from prfmeg.errors import PrfmegError, check_choice
from prfmeg.prf.models.base import SIGMA, Array, Values
from prfmeg.prf.space import Screen
from prfmeg.stimulus.stimulus import Stimulus

MODEL_NAMES: tuple[str, ...] = get_args(ModelName)
POSITION = ("x", "y", "distance", "angle")
WIDTH = ("width", "width_x", "width_y")
SIZE = (*WIDTH, "aspect")
HAEMODYNAMIC = ("transit", "decay", "feedback", "epsilon", "blood_volume")

_CIRCULAR = ("gaussian", "dog")
_PAPER_SMALLEST_WIDTH_DEG = 0.5
# The paper's beta multiplies a sum over pixels of this size.
_PAPER_PIXEL_AREA = 0.525**2
# The SD of x and y, in radii.
_POSITION_SD = 0.5
# The SD of log(sigma_x / sigma_y): most ellipses are within 4 to 1.
_ASPECT_SD = 0.7
_PAPER_VARIANCES = {"transit": 1 / 128, "decay": 1 / 128, "feedback": 0.0, "blood_volume": 0.0}
_GENERAL_VARIANCES = {"transit": 1 / 16, "decay": 1 / 16, "feedback": 1 / 16, "blood_volume": 1.0}
# A start is kept this far from a bound, as a fraction of the range.
_MARGIN = 0.005


@dataclass(frozen=True, eq=False)
class BayesModel:
    """A model for one stimulus. Latent values are arrays (..., parameter), in `prior`'s order.

    Parameters
    ----------
    paper
        Whether the transforms are the paper's: a polar position, two separate widths for an
        ellipse, and a clipped difference for the surround's gain.
    prior
        The mean and variance of each latent parameter. A variance of 0 fixes it.
    pixel_area
        The drive is beta x (share of the field that is lit) / `pixel_area`.
    """

    name: str
    paper: bool
    prior: dict[str, tuple[float, float]]
    radius_deg: float
    smallest_width_deg: float
    pixel_area: float

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the latent parameters."""
        return tuple(self.prior)

    @cached_property
    def prior_mean(self) -> Array:
        """(parameter,)"""
        return np.array([mean for mean, _ in self.prior.values()], dtype=float)

    @cached_property
    def prior_sd(self) -> Array:
        """(parameter,)"""
        return np.sqrt([variance for _, variance in self.prior.values()])

    @property
    def lobe_model(self) -> str:
        """The ordinary model of the centre, and of the surround."""
        return "gaussian" if self.name in _CIRCULAR else "elliptical"

    @property
    def has_surround(self) -> bool:
        """Whether this is a difference of Gaussians."""
        return "surround_width" in self.prior

    def free(self, among: Sequence[str] | None = None) -> list[int]:
        """Return the indices of the parameters that are estimated, or of those `among` names."""
        names = self.names if among is None else among
        return [i for i, name in enumerate(self.names) if name in names and self.prior_sd[i] > 0]

    def from_standard(self, point: Array) -> Array:
        """Return latent values, given the free parameters in prior SDs from their prior means."""
        return self.prior_mean + point @ np.diag(self.prior_sd)[self.free()]

    def named(self, latent: Array) -> dict[str, Array]:
        """Split latent values by name."""
        return dict(zip(self.names, np.moveaxis(latent, -1, 0), strict=True))

    def natural(self, latent: Array) -> dict[str, Array]:
        """Return x, y, sigma_x, sigma_y, correlation, beta, and any surround's width and share."""
        p, radius = self.named(latent), self.radius_deg
        if self.paper:
            distance, angle = radius * ndtr(p["distance"]), 2 * np.pi * ndtr(p["angle"]) - np.pi
            values = {"x": distance * np.cos(angle), "y": distance * np.sin(angle)}
        else:
            values = {axis: _POSITION_SD * radius * p[axis] for axis in "xy"}
        least = self.smallest_width_deg
        widths = [least + (radius - least) * ndtr(p[name]) for name in WIDTH if name in p]
        stretch = np.exp(_ASPECT_SD * p.get("aspect", 0.0) / 2)
        values |= {"sigma_x": widths[0] * stretch, "sigma_y": widths[-1] / stretch}
        values["beta"] = np.exp(p["beta"])
        values["correlation"] = np.zeros_like(values["x"])
        if "rotation" in p:
            values["correlation"] = 2 * ndtr(np.clip(p["rotation"], -5, 5)) - 1
        if self.has_surround:
            values["surround_width"] = radius * ndtr(p["surround_width"])
            values["surround_share"] = (
                np.maximum(1 - np.exp(p["beta_difference"] - p["beta"]), 0)
                if self.paper
                else ndtr(p["surround_share"])
            )
        return values

    def latent(self, natural: Values) -> Array:
        """Invert `natural`, within bounds. What is fixed or not given takes its prior mean."""
        n, radius, least = natural, self.radius_deg, self.smallest_width_deg
        share = np.clip(n.get("surround_share", 0.0), _MARGIN, 1 - _MARGIN)
        fractions = {
            "distance": np.hypot(n["x"], n["y"]) / radius,
            "angle": np.arctan2(n["y"], n["x"]) / (2 * np.pi) + 0.5,
            "width": (np.sqrt(n["sigma_x"] * n["sigma_y"]) - least) / (radius - least),
            "width_x": (n["sigma_x"] - least) / (radius - least),
            "width_y": (n["sigma_y"] - least) / (radius - least),
            "rotation": (n.get("correlation", 0.0) + 1) / 2,
            "surround_width": n.get("surround_width", 0.0) / radius,
            "surround_share": share,
        }
        p = {name: ndtri(np.clip(part, _MARGIN, 1 - _MARGIN)) for name, part in fractions.items()}
        p |= {axis: n[axis] / (_POSITION_SD * radius) for axis in "xy"}
        p["aspect"] = np.log(n["sigma_x"] / n["sigma_y"]) / _ASPECT_SD
        p |= {"beta": np.log(n["beta"]), "beta_difference": np.log(n["beta"] * (1 - share))}
        latent = np.tile(self.prior_mean, (len(n["x"]), 1))
        for i in self.free(list(p)):
            latent[:, i] = p[self.names[i]]
        return latent

    def lobes(self, latent: Array) -> list[dict[str, Array]]:
        """Return the centre and any surround as fields of `lobe_model`, whose sum is the drive."""
        n = self.natural(latent)
        lobes = [self._lobe(n, 0.0, n["beta"])]
        if self.has_surround:
            lobes.append(self._lobe(n, n["surround_width"], -n["beta"] * n["surround_share"]))
        return lobes

    def _lobe(self, n: Values, widening: Array | float, beta: Array) -> dict[str, Array]:
        sigma_x, sigma_y = n["sigma_x"] + widening, n["sigma_y"] + widening
        area = sigma_x * sigma_y * np.sqrt(1 - n["correlation"] ** 2)
        lobe = {"x": n["x"], "y": n["y"], "sigma": np.sqrt(area)}
        lobe["gain"] = beta / (2 * np.pi * area * self.pixel_area)
        if self.lobe_model == "elliptical":
            # The stretches are the matrix logarithm of the covariance over `area`.
            along = (sigma_x**2 - sigma_y**2) / (2 * area)
            across = n["correlation"] * sigma_x * sigma_y / area
            size = np.maximum(np.hypot(along, across), 1e-12)
            shrink = np.arcsinh(size) / size
            lobe |= {"stretch_0": shrink * along, "stretch_45": shrink * across}
        return lobe


def make_model(
    name: str, stimuli: Sequence[Stimulus], scanner: Scanner, settings: InversionSettings
) -> BayesModel:
    """Set a model's priors and ranges for these stimuli."""
    check_choice("model", name, MODEL_NAMES)
    screen, paper = Screen(stimuli), settings.paper_priors
    radius = settings.radius_deg or float(np.hypot(*screen.lit.T).max())
    least = _PAPER_SMALLEST_WIDTH_DEG if paper else screen.bounds(SIGMA)[0]
    least = settings.smallest_width_deg or least
    if not least < radius:
        raise PrfmegError(
            f"smallest_width_deg ({least:g}) must be below radius_deg ({radius:g}), "
            "which is the largest width."
        )
    prior = _default_prior(name, paper) | {"epsilon": scanner.log_epsilon_prior}
    known = {latent for other in MODEL_NAMES for latent in _default_prior(other, paper)}
    for latent, replacement in settings.latent_priors.items():
        check_choice("With these priors, a key of latent_priors", latent, sorted(known))
        if latent in prior:
            prior[latent] = replacement
    if not any(variance for _, variance in prior.values()):
        raise PrfmegError("latent_priors fixes every parameter, which leaves nothing to fit.")
    pixel_area = screen.pixel**2 if paper else _PAPER_PIXEL_AREA
    return BayesModel(name, paper, prior, radius, least, pixel_area)


def _default_prior(name: str, paper: bool) -> dict[str, tuple[float, float]]:
    shape = ["distance", "angle"] if paper else ["x", "y"]
    ellipse = ["width_x", "width_y"] if paper else ["width", "aspect"]
    shape += ["width"] if name in _CIRCULAR else ellipse
    shape += ["rotation"] if name.endswith("rotated") else []
    shape += ["surround_width"] if name.startswith("dog") else []
    prior = dict.fromkeys(shape, (0.0, 1.0)) | {"beta": (-2.0, 5.0)}
    if name.startswith("dog"):
        prior |= {"beta_difference": (-3.0, 5.0)} if paper else {"surround_share": (0.0, 1.0)}
    variances = _PAPER_VARIANCES if paper else _GENERAL_VARIANCES
    return prior | {latent: (0.0, variances.get(latent, 0.0)) for latent in HAEMODYNAMIC}
