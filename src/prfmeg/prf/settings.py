"""Settings of the pRF fit."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, NonNegativeInt, model_validator

from prfmeg.prf.models.registry import MODELS
from prfmeg.settings import Fraction, Tasks, TaskSettings

if TYPE_CHECKING:
    ModelName = str
    ParameterName = str
else:
    ModelName = Literal[tuple(MODELS)]
    ParameterName = Literal[tuple(name for model in MODELS.values() for name in model.names)]
HrfName = Literal["spm", "glover", "vistasoft", "macaque", "none", "estimate", "estimate_each"]
ESTIMATED_HRFS = ("estimate", "estimate_each")
FALSE_DISCOVERY_RATE = 0.05


class PrfSettings(TaskSettings):
    """Population receptive fields, fitted to the BOLD runs of one task or of several."""

    task: Tasks | None = None  # type: ignore[assignment]
    """BIDS task label, or a list such as `[wedge, ring]` to fit jointly, each task with its own
    stimulus. The outputs are then named `task-wedge+ring`. The analysis runs only when this is
    set."""
    conditions: str | None = None
    """A column of events.tsv, or an entity such as `ses`, `acq` or `task`. The first model is also
    fitted to each of its levels, and their positions, sizes and gains are compared. The pRFs of
    all levels together still feed the other stages."""
    models: Annotated[tuple[ModelName, ...], Field(min_length=1)] = ("gaussian",)
    """The models to fit. The first is mapped in the report."""
    hrf: HrfName | tuple[float, ...] = "spm"
    """The haemodynamic response function: a name, or its values at the TR from lag 0. `estimate`
    takes one from each subject's data, and `estimate_each` one for each vertex."""
    drift_degree: NonNegativeInt | None = None
    """Degree of the polynomial drift of each run; 0 is an offset alone. Default: one degree for
    every two minutes, and at least 1."""
    bounds: dict[ParameterName, tuple[float, float]] = {}
    """Lowest and highest value of a parameter, in each model that has it, such as
    `{sigma: [0.2, 6]}`. Default: positions within twice the stimulus's radius, and widths from a
    third of a pixel to three times the radius."""
    fixed: dict[ParameterName, float] = {}
    """Parameters to hold, in each model that has them, such as `{exponent: 0.5}`."""
    cross_validation: Literal["odd_even", "leave_one_out", "none"] = "odd_even"
    """How runs are held out for `r2_cv`. Each fold costs one more fit."""
    false_discovery_rate: Annotated[float, Field(gt=0, le=1)] = FALSE_DISCOVERY_RATE
    """The share of the vertices marked `responsive` that may be noise, on average. With 1, all
    pass."""
    summary_min_r2: Fraction = 0.1
    """The r2 that a vertex also needs to count in the summaries of areas and the report's maps."""
    best_model_margin: Fraction = 0.02
    """A vertex's best model is the simplest that leaves at most this share more of the held-out
    variance unexplained than any other."""

    @model_validator(mode="after")
    def _bounds_make_sense(self) -> Self:
        for name, (low, high) in self.bounds.items():
            if name in self.fixed:
                raise ValueError(f"{name} is in both bounds and fixed")
            if low > high:
                raise ValueError(f"the bounds of {name} must be [low, high]; got [{low}, {high}]")
        return self
