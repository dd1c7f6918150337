"""Settings of the Bayesian pRF fit."""

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from prfmeg.settings import BoldMethodSettings, Fraction, Settings

ModelName = Literal["gaussian", "elliptical", "rotated", "dog", "dog_elliptical", "dog_rotated"]
LatentName = Literal[
    "x",
    "y",
    "distance",
    "angle",
    "width",
    "width_x",
    "width_y",
    "aspect",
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


class BayesSettings(InversionSettings, BoldMethodSettings):
    """Bayesian pRFs with a Balloon model, fitted to the BOLD runs of `prf.task`."""

    models: Annotated[tuple[ModelName, ...], Field(min_length=1)] = ("gaussian",)
    """The models to fit and compare. The first is retested, and carried to the MEG sensors."""
    selection: Literal["glm", "r2", "area"] = "glm"
    """Which vertices are fitted: those that pass the nine-square F-test, those whose ordinary pRF
    reaches `min_r2`, or all that lie in an area."""
    alpha: Annotated[float, Field(gt=0, lt=1)] = 0.05
    """The family-wise error rate of the F-test."""
    min_r2: Fraction = 0.1
    """For `selection: r2`."""
    areas: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """Confines any selection to these areas."""
    field_strength_t: Annotated[float, Field(gt=0.1, lt=25)] | None = None
    """Default: the sidecars' `MagneticFieldStrength`."""
    echo_time_s: Annotated[float, Field(gt=0, lt=0.5)] | None = None
    """Default: the sidecars' `EchoTime`."""
    min_probability: Fraction = 0.95
    """A vertex counts in summaries and in the report's maps if it is this probable against the
    paper's null model and against no response."""
    retest: bool = True
    """Fit odd and even runs apart, and compare them."""
    n_samples: NonNegativeInt = 200
    """Posterior samples that go through the gain matrix of each MEG task. 0 turns that off."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len(set(self.models)) < len(self.models):
            raise ValueError("models names a model twice.")
        if 0 < self.n_samples < 40:
            raise ValueError("n_samples must be 0, or at least 40 for a 95% interval.")
        return self


def model_label(model: str) -> str:
    """Return a model's name as file names hold it."""
    return model.replace("_", "")
