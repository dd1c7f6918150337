"""Settings of the steady-state analysis."""

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from prfmeg.forward.settings import VertexSettings
from prfmeg.forward.sweep_steps import ROTATIONS_DEG, SCALES
from prfmeg.meg.settings import FaultSettings, MegTaskSettings
from prfmeg.settings import Settings


class CleaningSettings(FaultSettings):
    """How the steady-state epochs are cleaned."""

    highpass_hz: NonNegativeFloat = 1
    """Slower drift is removed from each epoch. At most a quarter of the flicker's rate is used."""
    max_components: NonNegativeInt = 10
    """Noisepool-PCA tries from 0 to this many components. 0 turns it off."""
    n_components: NonNegativeInt | None = None
    """Remove just this many components. Default: chosen by the agreement between runs."""
    pool_share: Annotated[float, Field(gt=0, lt=1)] = 0.5
    """The share of the good sensors, those with least flicker response, in the noise pool."""


class SsvefSettings(MegTaskSettings):
    """Steady-state fields."""

    frequency_hz: PositiveFloat | None = None
    """The rate of contrast reversals."""
    epochs: str | None = None
    """Cleaned epochs (`_epo.fif`) to use in place of the recordings, relative to `bids_dir`: a
    file for each run, or one for all. May hold {subject}, {session}, {task} and `*`."""
    skip_s: NonNegativeFloat = 0.15
    """The start of each event that is left out, as it holds the transient response."""
    window_s: PositiveFloat | None = None
    """The length of each epoch, cut down to whole cycles. Default: the rest of the event."""
    flicker_clock: Literal["auto", "event", "run"] = "auto"
    """Whether the flicker starts afresh at each `event`, or goes on from the first event of the
    `run`. It matters only when onsets are no whole number of cycles apart. `auto` takes `event`
    unless the data clearly follow `run`."""
    harmonics: tuple[Annotated[int, Field(ge=2)], ...] = (2, 3)
    """Multiples of the flicker's rate that are fitted as further responses."""
    broadband_hz: tuple[PositiveFloat, PositiveFloat] | None = (60, 150)
    """The band whose power is fitted as a further response. `null` turns it off."""
    n_permutations: Annotated[int, Field(ge=20)] = 1000
    """Draws of the null behind `p_corrected`."""
    n_splits: PositiveInt = 1000
    """Random splits of the runs for the split-half reliability."""
    n_bootstraps: PositiveInt = 10_000
    """Draws of subjects for the group's intervals."""
    cleaning: CleaningSettings = CleaningSettings()
    vertices: VertexSettings = VertexSettings()

    @property
    def fitted_hz(self) -> tuple[float, ...]:
        """The flicker's rate, and its harmonics that are fitted."""
        rate_hz = self.frequency_hz
        return tuple(rate_hz * multiple for multiple in (1, *self.harmonics)) if rate_hz else ()

    @model_validator(mode="after")
    def _band_rises(self) -> Self:
        if self.broadband_hz and self.broadband_hz[0] >= self.broadband_hz[1]:
            raise ValueError(f"broadband_hz must be [low, high]; got {list(self.broadband_hz)}")
        return self


class SweepSettings(Settings):
    """The steady-state fit, repeated with rotated and scaled pRFs."""

    rotations_deg: Annotated[tuple[float, ...], Field(min_length=1)] = ROTATIONS_DEG
    """Anticlockwise rotations of the pRFs about fixation."""
    scales: Annotated[tuple[PositiveFloat, ...], Field(min_length=1)] = SCALES
    """Factors on the pRFs' sizes."""
    selection: Literal["model", "reliability"] = "model"
    """The sensors that `r2` is averaged over: the union of each step's best by the `model`, or the
    best by split-half `reliability`. The tables give the other selections beside it."""
    n_sensors: PositiveInt = 10
    """How many sensors count as the best."""
    n_shuffles: NonNegativeInt = 100
    """How often the pRFs are shuffled over the cortex as a control."""
