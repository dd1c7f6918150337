"""Settings that describe a task's stimulus."""

from pydantic import PositiveFloat

from prfmeg.settings import Settings


class StimulusSettings(Settings):
    """The stimulus of one task."""

    radius_deg: PositiveFloat | None = None
    """Distance from fixation to the top edge of the image."""
    apertures: str | None = None
    """The stack of apertures, relative to `bids_dir`. May hold {subject}, {session} and {run}."""
    frame_duration_s: PositiveFloat | None = None
    """How long each frame lasts when no events time them. Default: one frame a volume."""
    blank: str = "blank"
    """The `trial_type` of an empty aperture."""
    blink: str = "blink"
    """The `trial_type` of events to leave out."""
