"""The settings of fMRI sessions or conditions with a known effect."""

from typing import Annotated

from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, StringConstraints

from prfmeg.settings import Label, Settings

ConditionName = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]*$")]
EVERY_AREA = "all"


class BoldLevelSpec(Settings):
    """How the runs of one level differ from the subject's true pRFs.

    Each effect is given by area, or under `all` for every vertex.
    """

    runs: NonNegativeInt | None = None
    """Runs of this level. Default: those of the task, or of the subject."""
    runs_of: dict[Label, NonNegativeInt] = {}
    """Runs by subject, where they differ. 0 leaves the level out."""
    noise: NonNegativeFloat = 1.0
    """Scales the task's noise."""
    size: dict[str, PositiveFloat] = {}
    """Scales sigma. The response to a whole field stays the same."""
    amplitude: dict[str, NonNegativeFloat] = {}
    """Scales the response."""
    outward_deg: dict[str, float] = {}
    """Moves the centres away from fixation."""
