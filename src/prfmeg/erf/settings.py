"""Settings of the evoked analysis."""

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
from prfmeg.meg.settings import MegTaskSettings
from prfmeg.sensor_kinds import KindName
from prfmeg.settings import Fraction

RidgeSolver = Literal["newton", "fracridge"]


class ErfVertexSettings(VertexSettings):
    """Which vertices predict the evoked fields."""

    min_r2: Fraction = 0.15
    """The least variance that the unsmoothed pRF must explain in the fMRI data."""


class ErfSettings(MegTaskSettings):
    """Evoked fields and the latency of each area."""

    vertices: ErfVertexSettings = ErfVertexSettings()
    epochs: str | None = None
    """Cleaned epochs (`_epo.fif`) to use in place of the recordings, relative to `bids_dir`. May
    hold {subject}, {session}, {task} and `*`."""
    evoked: str | None = None
    """Averages (`_ave.fif`) to use in place of the recordings, one for each aperture and in their
    order. A path like `epochs`. The paper's held-out measures cannot be computed from them."""
    evoked_conditions: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The comments of the averages to take from `evoked`, in the order of the apertures. Default:
    all of them, in the file's order."""
    noise_cov: str | None = None
    """The noise covariance (`_cov.fif`) of single trials, which `evoked` needs. A path like
    `epochs`."""
    window_ms: tuple[float, float] = (0, 400)
    """The times after stimulus onset that are fitted."""
    baseline_ms: tuple[float, float] | None = (-100, 0)
    """The times that give each trial's baseline and the noise covariance. With null, nothing is
    subtracted and the covariance comes from the fitted window."""
    highpass_hz: PositiveFloat | None = None
    """Zero-phase high-pass filter of the recording. Above about 1 Hz it distorts responses."""
    lowpass_hz: PositiveFloat | None = None
    """Zero-phase low-pass filter."""
    resample_hz: PositiveFloat | None = None
    """Fit at this rate, after a low-pass filter at a third of it. Default: the recording's."""
    reject_factor: Annotated[float, Field(gt=1)] | None = 5
    """Drop a trial whose peak-to-peak amplitude, at any sensor, is this many times the usual one
    of that sensor. null keeps such trials."""
    reject: dict[KindName, PositiveFloat] = {}
    """Also drop trials above these peak-to-peak amplitudes, in T for `mag`, T/m for `grad` and
    V for `eeg`. As in MNE, axial gradiometers count as `mag`."""
    whiten: bool = True
    """Whiten the data and the prediction. Without it, gradiometers outweigh magnetometers, and
    EEG outweighs all MEG."""
    rank: PositiveInt | None = None
    """The most dimensions that whitening keeps. Default: from the header and the data."""
    fractions: Annotated[tuple[Annotated[float, Field(gt=0, le=1)], ...], Field(min_length=1)] = (
        0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0,
    )  # fmt: skip
    """The ridge solutions to choose from, as fractions of the least-squares solution's length."""
    solver: RidgeSolver = "newton"
    """What finds the penalty of each fraction. `newton` solves for it. `fracridge` is the package
    that the paper used, which interpolates it and is slower."""
    n_repeats: PositiveInt = 20
    """How many times the trials are split at random into four sets. The paper splits once."""
    smoothing_ms: NonNegativeFloat = 20
    """Full width at half maximum of the Gaussian that smooths the weights for `significant` and
    `latency_ms`."""
    alpha: Annotated[float, Field(gt=0, lt=1)] = 0.05
    """The accepted chance that any silent area is called significant, at any time."""
    misfit_margin: NonNegativeFloat = 2
    """The margin for leaks between areas in `significant` and the intervals. At 2 it is the size of
    the errors under `model_error`, and 0 tests against noise alone. Lowering it gives no further
    area the verdict `report`."""
    n_permutations: Annotated[int, Field(ge=100)] = 1000
    """Permutations of the stimulus labels."""
    n_bootstraps: Annotated[int, Field(ge=100)] = 1000
    """Draws behind the 95% intervals of latencies and of their differences."""
    validate_model: bool = True
    """Refit across sensor types, stimulus groups, left-out stimuli and subsets of the areas."""
    n_controls: NonNegativeInt = 10
    """Simulations in which all areas respond at once, with the subject's strengths and noise."""
    sweeps: bool = True
    """Refit with rotated and with scaled pRFs, at the steps of the `sweeps` section."""

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        for name, span in ("window_ms", self.window_ms), ("baseline_ms", self.baseline_ms):
            if span is not None and span[0] >= span[1]:
                raise ValueError(f"{name} must start before it ends; got {list(span)}")
        if self.highpass_hz and self.lowpass_hz and self.highpass_hz >= self.lowpass_hz:
            raise ValueError(
                f"highpass_hz must be below lowpass_hz; got {self.highpass_hz:g} "
                f"and {self.lowpass_hz:g}"
            )
        if self.alpha * (self.n_permutations + 1) < 1:
            raise ValueError(
                f"n_permutations must be at least 1 / alpha, or nothing can be significant; "
                f"got {self.n_permutations} for alpha {self.alpha:g}"
            )
        return self

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        if self.evoked and self.epochs:
            raise ValueError("evoked and epochs are both set; give one of them")
        if self.evoked and not self.noise_cov:
            raise ValueError("evoked needs noise_cov, the noise covariance of single trials")
        for name in "noise_cov", "evoked_conditions":
            if getattr(self, name) and not self.evoked:
                raise ValueError(f"{name} is for averages, but evoked is not set")
        return self
