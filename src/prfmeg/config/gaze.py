"""Settings for using a task's eye-tracking files."""

from typing import Self

from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from prfmeg.settings import Fraction, Settings


class GazeSettings(Settings):
    """What the eye-tracking files beside a task's fMRI, MEG or EEG runs are used for."""

    max_deviation_deg: PositiveFloat | None = None
    """Leave out the trials and volumes for which gaze lay further than this from fixation, for
    more than a tenth of the time."""
    max_missing: Fraction = 0.5
    """With `max_deviation_deg`, also leave out those that lack more than this share of the gaze."""
    move_apertures: bool = False
    """Move each aperture to where it fell on the retina."""
    recentre: bool = False
    """Take each run's median gaze as fixation, for a tracker whose calibration slipped. Without
    it, fixation is the centre of the screen."""
    bold_lag_s: tuple[NonNegativeFloat, PositiveFloat] = (2, 8)
    """An fMRI volume is judged by the gaze between these two times before it."""

    @property
    def is_on(self) -> bool:
        """Whether the files are read."""
        return self.max_deviation_deg is not None or self.move_apertures

    @model_validator(mode="after")
    def _lag_rises(self) -> Self:
        if self.bold_lag_s[0] >= self.bold_lag_s[1]:
            raise ValueError(f"bold_lag_s must be [least, most]; got {list(self.bold_lag_s)}")
        return self
