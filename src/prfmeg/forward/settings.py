"""Settings of the gain matrix and the sensor prediction."""

from prfmeg.settings import Fraction, Settings


class GainSettings(Settings):
    """The gain matrix, from each vertex to each sensor."""


class PredictionSettings(Settings):
    """Which pRFs predict the sensors, and how they are smoothed."""


class VertexSettings(Settings):
    """Which vertices predict the sensors."""

    min_r2: Fraction = 0.1
    """The least variance that the unsmoothed pRF must explain in the fMRI data."""
