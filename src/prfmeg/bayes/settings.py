"""Settings of the Bayesian pRF fit."""

from typing import Literal

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from prfmeg.settings import Settings

ModelName = Literal["gaussian", "elliptical", "rotated", "dog", "dog_elliptical", "dog_rotated"]
LatentName = Literal[
    "x",
    "y",
    "distance",
    "angle",
    "width",
    "width_x",
    "width_y",
    "rotation",
    "surround_width",
    "surround_share",
    "beta",
    "beta_difference",
    "transit",
    "decay",
    "feedback",
    "epsilon",
    "blood_volume",
]


class InversionSettings(Settings):
    """The generative model, its priors and its inversion."""

    haemodynamics: Literal["linearised", "full"] = "linearised"
    """The Balloon model's state equations: linearised at rest as in the toolbox, or in full."""
    toolbox: bool = False
    """Reproduce the BayespRF toolbox: the paper's priors, white noise with its tight prior, one
    scale for all vertices, and volumes read at 15/16 of the TR unless there is a `StartTime`."""
    priors: Literal["general", "paper"] = "general"
    """`paper` has the transforms and priors of Zeidman et al. (2018), and needs data in percent.
    `general` adapts them to any stimulus, unit of the data and haemodynamic response."""
    latent_priors: dict[LatentName, tuple[float, NonNegativeFloat]] = {}
    """Replaces the mean and variance of latent parameters, such as `{transit: [0, 0.01]}`.
    A variance of 0 fixes one."""
    radius_deg: PositiveFloat | None = None
    """The scale of positions and the largest width. Default: the furthest stimulated pixel."""
    smallest_width_deg: PositiveFloat | None = None
    """The smallest sigma. Default: a third of a pixel, or 0.5 with the paper's priors."""
    noise_prior: tuple[float, PositiveFloat] | None = None
    """Mean and variance of the noise's log precision. Default: 0 and 100; the toolbox's are 4 and
    exp(-4)."""
    autocorrelation: bool = True
    """Estimate each vertex's lag-one noise correlation. Never done with `toolbox`."""
    profile_widths: bool = True
    """Follow the skewed posterior of each width, for intervals and samples. Otherwise, and with
    `toolbox`, these come from the Gaussian posterior."""
    max_iterations: PositiveInt = 128
    """A vertex that needs more is flagged as not converged."""

    @property
    def paper_priors(self) -> bool:
        """Whether the transforms and priors are exactly the paper's."""
        return self.toolbox or self.priors == "paper"
