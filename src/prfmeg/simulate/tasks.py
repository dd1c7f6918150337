"""The settings of each simulated task."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from prfmeg.errors import PrfmegError
from prfmeg.settings import Label, Settings
from prfmeg.simulate.bold_levels import BoldLevelSpec, ConditionName

System = Literal["neuromag", "ctf", "kit", "opm", "eeg", "neuromag+eeg", "ctf+eeg", "kit+eeg"]
Directions = Annotated[tuple[float, ...], Field(min_length=1)]


class TaskSpec(Settings):
    """What all tasks share."""

    task: Label
    """BIDS task label."""
    session: Label
    """BIDS session label."""
    runs: NonNegativeInt = 2
    """Runs of each subject."""
    radius_deg: PositiveFloat = 10.0
    """Radius of the stimulated field."""
    n_pixels: Annotated[int, Field(ge=16)] = 100
    """The width and height of each aperture, in pixels."""
    bar_width_deg: PositiveFloat = 2.5
    """Width of the bars."""


class MappingSpec(TaskSpec):
    """A task whose shapes can be the user's own."""

    apertures: Path | None = None
    """A file or folder of your own apertures, in place of the task's shapes. It needs
    `radius_deg`, which is then the distance from fixation to the image's top edge. The keys
    that draw shapes, such as `n_pixels` and `bar_width_deg`, then have no effect."""

    @model_validator(mode="after")
    def _check_radius(self) -> Self:
        if self.apertures and "radius_deg" not in self.model_fields_set:
            raise PrfmegError("apertures needs radius_deg, from fixation to the image's top edge.")
        return self


class BarsSpec(MappingSpec):
    """Bars that sweep in the scanner, one step a volume."""

    task: Label = "bars"
    session: Label = "mri"
    directions_deg: Directions = (0, 135, 270, 45, 180, 315, 90, 225)
    """Where each sweep heads: 0 is right and 90 up."""
    steps: PositiveInt = 21
    """Volumes in a sweep."""
    blank_volumes: NonNegativeInt = 15
    """Blank volumes after the first, third, fifth, ... sweep."""
    rest_volumes: NonNegativeInt = 8
    """Blank volumes at the start and at the end."""
    tr_s: PositiveFloat = 1.5
    """The time from one volume to the next."""
    field_strength_t: PositiveFloat = 3.0
    """The scanner's field. It is written to the sidecars, and does not change the data."""
    echo_time_s: PositiveFloat = 0.03
    """The echo time. It is written to the sidecars, and does not change the data."""
    amplitude_percent: PositiveFloat = 4.0
    """Typical BOLD change while a whole pRF stays covered."""
    noise_percent: NonNegativeFloat = 0.6
    """SD of the noise. Drift and a trace of head motion scale with it."""
    levels: dict[Label, BoldLevelSpec] = {}
    """Sessions or conditions by label, each with its own runs and its known effect."""
    conditions: ConditionName = "ses"
    """What tells the `levels` apart: `ses`, `acq`, or else this column of events.tsv."""


class MegLevelSpec(Settings):
    """How the responses in one level of a MEG condition differ, by area."""

    share: PositiveInt = 1
    """The level's share of each aperture's trials, against the other levels' shares."""
    delay_ms: dict[str, float] = {}
    """Delays the evoked response."""
    phase_deg: dict[str, float] = {}
    """Turns the steady-state response."""
    amplitude: dict[str, NonNegativeFloat] = {}
    """Scales either response."""


class MegTaskSpec(MappingSpec):
    """What the MEG tasks share."""

    session: Label = "meg"
    system: System = "neuromag"
    """The sensor array. `eeg` is a cap of 64 electrodes, and `opm` 128 sensors on the scalp."""
    sfreq_hz: Annotated[float, Field(ge=100)] = 1000.0
    """Sampling rate."""
    density_nam_mm2: NonNegativeFloat
    """Peak dipole moment of cortex whose pRFs are wholly covered, at strength 1."""
    stimulus_files: Literal["stack", "images"]
    """One `.npy` stack with `stim_file_index`, or a PNG for each `stim_file`."""
    conditions: ConditionName = "condition"
    """The column of events.tsv that holds the `levels`."""
    levels: dict[Label, MegLevelSpec] = {}
    """The levels of a condition. If each run shows an aperture once, the runs take turns."""


class FlickerSpec(MegTaskSpec):
    """Flickering bars that sweep in steps."""

    task: Label = "flicker"
    density_nam_mm2: NonNegativeFloat = 0.04
    stimulus_files: Literal["stack", "images"] = "stack"
    frequency_hz: PositiveFloat = 10.0
    """Contrast reversals a second."""
    harmonic: NonNegativeFloat = 0.3
    """Amplitude at twice that frequency, relative to the first."""
    directions_deg: Directions = (0, 270, 180, 45, 135)
    """Where each sweep heads: 0 is right and 90 up."""
    steps: PositiveInt = 22
    """Epochs in a sweep. Your own `apertures` are shown in order, with a pause after this many."""
    blink_epochs: NonNegativeInt = 2
    """Blink epochs before each sweep and after the last."""
    blank_epochs: NonNegativeInt = 3
    """Blank epochs that follow them."""
    epoch_s: PositiveFloat = 1.3
    """Length of an epoch."""

    @model_validator(mode="after")
    def _check_sampling(self) -> Self:
        highest_hz = self.frequency_hz * (2 if self.harmonic else 1)
        if self.sfreq_hz <= 2 * highest_hz:
            raise PrfmegError(f"sfreq_hz must exceed {2 * highest_hz:g} for this flicker.")
        return self


class FlashSpec(MegTaskSpec):
    """Ten bars and eight circles, flashed in random order."""

    task: Label = "flash"
    density_nam_mm2: NonNegativeFloat = 0.2
    stimulus_files: Literal["stack", "images"] = "images"
    radius_deg: PositiveFloat = 5.34
    bar_width_deg: PositiveFloat = 1.25
    repeats: PositiveInt = 20
    """Trials of each shape in a run."""
    blank_trials: NonNegativeInt = 10
    """Trials in a run that show nothing."""
    duration_s: PositiveFloat = 0.1
    """How long a shape is shown."""
    interval_s: PositiveFloat = 0.55
    """The least time from one onset to the next."""
    jitter_s: NonNegativeFloat = 0.1
    """The most that is added to `interval_s` at random."""
    width_ms: PositiveFloat = 20.0
    """SD of the Gaussian time course of each area's response."""

    @model_validator(mode="after")
    def _check_timing(self) -> Self:
        if self.interval_s < self.duration_s:
            raise PrfmegError("interval_s must be at least duration_s.")
        return self


class ArraySpec(Settings):
    """An array of electrodes, and where in the visual field their pRFs lie."""

    area: str = "V1"
    """The area that the table of electrodes names for it."""
    electrodes: PositiveInt = 8
    """How many electrodes it has."""
    eccentricity_deg: tuple[NonNegativeFloat, NonNegativeFloat] = (1.0, 6.0)
    """The nearest and the furthest centre."""
    polar_angle_deg: float = -45.0
    """The centres lie within 15 degrees of this."""
    size_factor: PositiveFloat = 1.0
    """Scales the sigma of every signal."""


class ElectrodesSpec(TaskSpec):
    """Raw voltage from arrays of electrodes, while bars sweep in steps."""

    task: Label = "steps"
    session: Label = "ephys"
    radius_deg: PositiveFloat = 8.0
    bar_width_deg: PositiveFloat = 1.5
    sfreq_hz: Annotated[float, Field(ge=256)] = 30_000.0
    """Sampling rate."""
    directions_deg: Directions = (0, 135, 270, 45, 180, 315, 90, 225)
    """Where each sweep heads: 0 is right and 90 up."""
    steps: PositiveInt = 14
    """Positions in a sweep."""
    blank_steps: NonNegativeInt = 3
    """Blank steps after each sweep."""
    step_s: PositiveFloat = 0.5
    """How long each step lasts."""
    arrays: Annotated[dict[Label, ArraySpec], Field(min_length=1)] = {
        "A": ArraySpec(polar_angle_deg=-30),
        "B": ArraySpec(polar_angle_deg=-65),
    }
    """The arrays, by name."""
    mua_sigma: tuple[PositiveFloat, NonNegativeFloat] = (0.4, 0.12)
    """The sigma that drives spikes: its value at fixation, and its slope over eccentricity."""
    gamma_sigma: tuple[PositiveFloat, NonNegativeFloat] = (0.5, 0.3)
    """The same for the power from 35 to 125 Hz, which rises."""
    alpha_sigma: tuple[PositiveFloat, NonNegativeFloat] = (1.2, 0.2)
    """The same for the power at 11 Hz, which falls."""
    noise_uv: NonNegativeFloat = 6.0
    """SD of the amplifier's white noise."""
    dead_channels: NonNegativeInt = 0
    """Electrodes that record nothing. No table marks them."""
    saturated_channels: NonNegativeInt = 0
    """Electrodes whose amplifier clips."""
    thin_bar_task: Label = "thinbars"
    """BIDS task label of the run for classic receptive fields."""
    thin_bar_repeats: NonNegativeInt = 3
    """Sweeps of the thin bar in each of four directions. 0 leaves that run out."""
    thin_bar_speed_deg_s: PositiveFloat = 10.0
    """How fast the thin bar moves."""

    @model_validator(mode="after")
    def _check_faults(self) -> Self:
        n_electrodes = sum(array.electrodes for array in self.arrays.values())
        if self.dead_channels + self.saturated_channels > n_electrodes:
            raise PrfmegError(f"there are only {n_electrodes} electrodes to be faulty.")
        return self
