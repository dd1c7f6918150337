"""Settings for cleaning MEG epochs."""

from typing import Annotated

from pydantic import Field

from prfmeg.settings import Fraction, Settings


class FaultSettings(Settings):
    """Which data count as bad."""

    min_variance_ratio: Annotated[float, Field(ge=0, lt=1)] = 0.05
    """A sensor's epoch is bad below this multiple of the median variance of its sensor type."""
    max_variance_ratio: Annotated[float, Field(gt=1)] | None = 20
    """It is also bad above this multiple. `null` sets no upper limit."""
    max_bad_sensors: Fraction = 0.2
    """An epoch is dropped when more than this share of its sensors is bad."""
    max_bad_epochs: Fraction = 0.2
    """A sensor is dropped when it is bad in more than this share of the remaining epochs."""
