"""What disturbs a simulated recording. Light to import, as the spec is."""

from typing import Literal

from pydantic import NonNegativeFloat, PositiveFloat

from prfmeg.settings import Fraction, Settings


class ArtefactSpec(Settings):
    """Artefacts of the MEG runs, all off by default.

    A size is the largest reading of any MEG sensor, in fT or fT/cm. Electrodes get 1 µV for 20 fT.
    """

    blink_ft: NonNegativeFloat = 0.0
    """The usual size of blinks, which come at any time and vary in size and length."""
    blinks_per_minute: NonNegativeFloat = 15.0
    """How often they come at random."""
    blinks_after_stimuli: Fraction = 0.0
    """The share of the stimuli that are also followed by a blink, about 250 ms later."""
    heartbeat_ft: NonNegativeFloat = 0.0
    """The size of the R wave. The P, Q, S and T waves have other patterns."""
    hum_ft: NonNegativeFloat = 0.0
    """The amplitude of the mains, which has two harmonics and drifts in rate and size."""
    line_hz: PositiveFloat = 50.0
    """Its frequency, which goes to the sidecars."""
    monitors: tuple[Literal["eog", "ecg"], ...] = ()
    """The further channels that are recorded."""
    movement_mm: NonNegativeFloat = 0.0
    """How far the head sinks, once in each run. It also nods by a degree for every 2 mm. Four
    head coils are then recorded throughout."""


class GazeSpec(Settings):
    """Eyes that wander in the fMRI and the MEG, and the tracker that records them."""

    wander_deg: NonNegativeFloat = 0.0
    """SD of the fixations along each axis. Above 0, each run gets an eye-tracking file."""
    fixation_s: PositiveFloat = 1.5
    """How long a fixation lasts on average in the fMRI. In the MEG, each trial has its own."""
    steady_share: Fraction = 0.0
    """The share of the fixations that are on the mark."""
    tracker_noise_deg: NonNegativeFloat = 0.1
    """SD of the noise in each sample of the record, which also loses the eye now and then."""
