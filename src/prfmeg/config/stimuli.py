"""Settings that describe a task's stimulus."""

import math
from typing import Literal, Self, TypeVar

from pydantic import PositiveFloat, model_validator

from prfmeg.config.gaze import GazeSettings
from prfmeg.config.subjects import BySubject
from prfmeg.errors import PrfmegError
from prfmeg.stimulus.settings import ImageSettings, Movement

_BY_SUBJECT = ("radius_deg", "screen_height_cm", "screen_distance_cm", "apertures")
Value = TypeVar("Value")


class StimulusSettings(ImageSettings):
    """The stimulus of one task."""

    radius_deg: BySubject[PositiveFloat] | None = None
    """Distance from fixation to the top edge of the image. Like the next three settings, it is one
    value for everyone, or one for each subject: `{sub-01: 9.6, sub-02: 10.9}`."""
    screen_height_cm: BySubject[PositiveFloat] | None = None
    """The height of the whole image on the screen. With the distance, it replaces `radius_deg`."""
    screen_distance_cm: BySubject[PositiveFloat] | None = None
    """The distance from the eye to the screen."""
    apertures: BySubject[str] | None = None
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
    gaze: GazeSettings = GazeSettings()

    def for_subject(self, subject: str) -> Self:
        """Return the stimulus of the subject with this label. What it lacks is None."""
        return self.model_copy(
            update={name: values.get(subject) for name, values in self._by_subject().items()}
        )

    def lacking(self, subject: str) -> dict[str, list[str]]:
        """Return the settings by subject that leave this one out, and whom each lists."""
        mappings = self._by_subject().items()
        return {name: list(values) for name, values in mappings if subject not in values}

    def _by_subject(self) -> dict[str, dict]:
        given = {name: getattr(self, name) for name in _BY_SUBJECT}
        return {name: value for name, value in given.items() if isinstance(value, dict)}

    @property
    def has_size(self) -> bool:
        """Whether the radius or the screen's size is given."""
        return bool(self.radius_deg or self.screen_height_cm)

    @property
    def apertures_pattern(self) -> str | None:
        """`apertures`, of one subject."""
        return _single(self.apertures)

    @property
    def half_height_deg(self) -> float | None:
        """`radius_deg`, or the same from the screen's size; None if neither is given."""
        height_cm, distance_cm = _single(self.screen_height_cm), _single(self.screen_distance_cm)
        if height_cm and distance_cm:
            return math.degrees(math.atan2(height_cm / 2, distance_cm))
        return _single(self.radius_deg)

    @model_validator(mode="after")
    def _check_alternatives(self) -> Self:
        if empty := [name for name, values in self._by_subject().items() if not values]:
            raise ValueError(f"{empty[0]} lists no subject")
        if (self.screen_height_cm is None) != (self.screen_distance_cm is None):
            raise ValueError("give both screen_height_cm and screen_distance_cm")
        if self.radius_deg and self.screen_height_cm:
            raise ValueError("give radius_deg or the screen's height and distance, not both")
        if sum(map(bool, (self.apertures, self.draw, self.feature))) > 1:
            raise ValueError("give only one of apertures, draw and feature")
        return self


def _single(value: Value | dict[str, Value] | None) -> Value | None:
    if isinstance(value, dict):
        raise PrfmegError("The stimulus differs by subject. Choose one with `for_subject(label)`.")
    return value
