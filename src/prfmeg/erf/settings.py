"""Settings of the evoked analysis."""

from prfmeg.forward.settings import VertexSettings
from prfmeg.settings import Fraction, TaskSettings


class ErfVertexSettings(VertexSettings):
    """Which vertices predict the evoked fields."""

    min_r2: Fraction = 0.15
    """The least variance that the unsmoothed pRF must explain in the fMRI data."""


class ErfSettings(TaskSettings):
    """Evoked fields and the latency of each area."""

    vertices: ErfVertexSettings = ErfVertexSettings()
