"""Settings that describe a task's stimulus."""

import math
from typing import Literal, Self

from pydantic import PositiveFloat, model_validator

from prfmeg.stimulus.settings import ImageSettings, Movement


class StimulusSettings(ImageSettings):
    """The stimulus of one task."""

    radius_deg: PositiveFloat | None = None
    """Distance from fixation to the top edge of the image."""
    screen_height_cm: PositiveFloat | None = None
    """The height of the whole image on the screen. With the distance, it replaces `radius_deg`."""
    screen_distance_cm: PositiveFloat | None = None
    """The distance from the eye to the screen."""
    apertures: str | None = None
    """The stack of apertures, relative to `bids_dir`: .npy, .npz, .mat, NIfTI or a folder of
    images. May hold {subject}, {session} and {run}."""
    draw: tuple[Movement, ...] = ()
    """Bars, wedges, rings and blanks in the order shown, in place of `apertures`."""
    feature: str | None = None
    """For a one-dimensional fMRI stimulus, such as numerosity or sound frequency: the column of
    events.tsv that holds each event's value. It replaces the apertures and their size."""
    feature_scale: Literal["linear", "log"] = "linear"
    """The axis on which the tuning to `feature` is Gaussian."""
    frame_duration_s: PositiveFloat | None = None
    """How long each frame lasts when no events time them. Default: the frame time in a NIfTI
    header, or else one frame a volume."""
    stack_onset_s: float | None = None
    """When a stack that no events time starts, in seconds from the first fMRI volume. With this
    set, the stack may be shorter or longer than the run. Default: it must fill the run."""
    blank: str = "blank"
    """The `trial_type` of an empty aperture."""
    blink: str = "blink"
    """The `trial_type` of events to leave out."""

    @property
    def half_height_deg(self) -> float | None:
        """`radius_deg`, or the same from the screen's size; None if neither is given."""
        if self.screen_height_cm and self.screen_distance_cm:
            return math.degrees(math.atan2(self.screen_height_cm / 2, self.screen_distance_cm))
        return self.radius_deg

    @model_validator(mode="after")
    def _check_alternatives(self) -> Self:
        if (self.screen_height_cm is None) != (self.screen_distance_cm is None):
            raise ValueError("give both screen_height_cm and screen_distance_cm")
        if self.radius_deg and self.screen_height_cm:
            raise ValueError("give radius_deg or the screen's height and distance, not both")
        if sum(map(bool, (self.apertures, self.draw, self.feature))) > 1:
            raise ValueError("give only one of apertures, draw and feature")
        return self
