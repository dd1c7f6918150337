"""How wrong a sensor model may be."""

from typing import Annotated, Self

from pydantic import Field, NonNegativeFloat

from prfmeg.settings import Settings

Relative = Annotated[float, Field(ge=0, le=2)]

_OF_PRFS = ("amplitude", "prf_size", "prf_position_deg")
_OF_ANATOMY = ("coregistration_mm", "coregistration_deg", "border_mm", "strength")


class ModelErrorSettings(Settings):
    """How far the brain may be from the sensor model. Each size is a standard deviation."""

    n_members: Annotated[int, Field(ge=30, le=2000)] = 240
    """How many plausible models are drawn."""
    coregistration_mm: NonNegativeFloat = 2.0
    """The shift of the head against the sensors, along each axis."""
    coregistration_deg: NonNegativeFloat = 1.0
    """The turn of the head, about each axis."""
    orientation_deg: NonNegativeFloat = 5.0
    """A tilt of the currents, about each axis. It also stands for errors of the head model."""
    border_mm: NonNegativeFloat = 2.5
    """How far the borders between areas lie from those of the labels."""
    strength: Relative = 0.3
    """Smooth changes of source strength within an area, as a natural logarithm."""
    amplitude: Relative = 0.25
    """How far the BOLD amplitude is from the neural one, patch by patch, as a logarithm."""
    compression: Relative = 0.2
    """The logarithm of an exponent on each pRF's response."""
    prf_size: Relative = 0.2
    """The logarithm of the pRFs' size in the MEG over their given size."""
    prf_position_deg: NonNegativeFloat = 0.2
    """Smooth shifts of the pRFs along each axis, at 5 degrees from fixation. They are half as large
    at fixation. The fit's own standard errors are added."""
    gaze_deg: NonNegativeFloat = 0.25
    """The offset of gaze, along each axis."""
    outside: Relative = 0.05
    """The field of active cortex outside the areas, as a share of an area's own."""
    field_pattern: Relative = 0.1
    """A distortion of every field over the sensors, as by a spherical head model or by the sensors'
    calibration, relative to the field. Only the evoked filters allow for it."""
    latency_spread_ms: NonNegativeFloat = 8.0
    """How much earlier or later than the rest of its area the part that leaks may respond."""
    template_prfs_factor: Annotated[float, Field(ge=1)] = 2.0
    """Multiplies `amplitude`, `prf_size` and `prf_position_deg` if the pRFs are not the subject's
    own."""
    template_anatomy_factor: Annotated[float, Field(ge=1)] = 1.5
    """Multiplies the coregistration's sizes, `border_mm` and `strength` if fsaverage stands in for
    the subject's cortex."""
    template_folding_deg: NonNegativeFloat = 25.0
    """A further tilt of the currents in that case, because the subject's folds are others."""

    def grown(self, template_prfs: bool, template_anatomy: bool) -> Self:
        """Return the sizes for a model that rests on these templates."""
        sizes: dict[str, float] = {}
        if template_prfs:
            sizes |= {name: getattr(self, name) * self.template_prfs_factor for name in _OF_PRFS}
        if template_anatomy:
            factor = self.template_anatomy_factor
            sizes |= {name: getattr(self, name) * factor for name in _OF_ANATOMY}
            sizes["orientation_deg"] = abs(complex(self.orientation_deg, self.template_folding_deg))
        return self.model_copy(update=sizes)
