"""Settings of the steady-state analysis."""

from pydantic import PositiveFloat

from prfmeg.forward.settings import VertexSettings
from prfmeg.settings import Settings, TaskSettings


class SsvefSettings(TaskSettings):
    """Steady-state fields."""

    frequency_hz: PositiveFloat | None = None
    """The rate of contrast reversals."""
    vertices: VertexSettings = VertexSettings()


class SweepSettings(Settings):
    """The steady-state fit, repeated with rotated and scaled pRFs."""
