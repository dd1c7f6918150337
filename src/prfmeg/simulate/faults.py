"""The ways in which a real brain departs from the model. Light to import, as the spec is."""

from typing import Annotated, Any, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from prfmeg.settings import Settings

Exponent = Annotated[float, Field(gt=0, le=1)]
LaterPeaks = tuple[tuple[PositiveFloat, float], ...]


class FaultSpec(Settings):
    """Faults of real data, all off by default. Wavelengths are on FreeSurfer's sphere."""

    coregistration_mm: NonNegativeFloat = 0.0
    """The given coregistration moves the middle of the brain this far, in a random direction."""
    coregistration_deg: NonNegativeFloat = 0.0
    """It also turns the brain by this much, about a random axis through its middle."""
    border_mm: Annotated[float, Field(ge=0, le=15)] = 0.0
    """Root mean square distance along the cortex by which areas and maps lie off the atlas."""
    border_wavelength_mm: PositiveFloat = 90.0
    """The wavelength of that displacement."""
    strength_sd: NonNegativeFloat = 0.0
    """SD of the log of a smooth factor on the dipole density, which BOLD does not show."""
    strength_wavelength_mm: PositiveFloat = 55.0
    """The wavelength of that factor."""
    bold_amplitude_sd: NonNegativeFloat = 0.0
    """SD of the log of a smooth factor on the BOLD amplitude, which the MEG does not show."""
    bold_amplitude_wavelength_mm: PositiveFloat = 35.0
    """The wavelength of that factor."""
    exponent: tuple[Exponent, Exponent] = (1.0, 1.0)
    """In the MEG, each area raises the covered fraction of a pRF to a power from this range."""
    prf_scale: PositiveFloat = 1.0
    """The size of all pRFs in the MEG, relative to the fMRI."""
    prf_size_sd: NonNegativeFloat = 0.0
    """SD of the log of a further, smooth factor on their size."""
    prf_shift_deg: NonNegativeFloat = 0.0
    """Root mean square of a smooth shift of their centres from those in the fMRI."""
    prf_wavelength_mm: PositiveFloat = 45.0
    """The wavelength of that factor and that shift."""
    gaze_deg: NonNegativeFloat | tuple[float, float] = 0.0
    """Where the eyes rest in the MEG: right of and above fixation, or a distance in a random
    direction."""
    later_peaks: LaterPeaks = ()
    """Further peaks of each evoked response: ms after the first, and height relative to it."""
    outside_patches: NonNegativeInt = 0
    """Patches of cortex outside the atlas that respond in the MEG, each at a time of its own."""
    outside_radius_mm: PositiveFloat = 10.0
    """Their radius."""
    outside_strength: NonNegativeFloat = 0.5
    """Their `strength`, on the scale of the areas'."""
    hrf_sd_s: Annotated[float, Field(ge=0, le=1)] = 0.0
    """SD of a smooth change of the HRF's delay over the cortex."""
    hrf_wavelength_mm: PositiveFloat = 60.0
    """The wavelength of that change."""

    def but(self, **changes: Any) -> Self:
        """Return these faults with some settings changed."""
        return self.from_options(self.model_dump() | changes, "faults")

    def times(self, factor: float) -> Self:
        """Multiply every random error by `factor`. The scale, gaze and peaks stay as they are."""
        sizes = {name: factor * getattr(self, name) for name in _SIZES}
        return self.but(**sizes, exponent=tuple(power**factor for power in self.exponent))


_SIZES = (
    "coregistration_mm",
    "coregistration_deg",
    "border_mm",
    "strength_sd",
    "bold_amplitude_sd",
    "prf_size_sd",
    "prf_shift_deg",
    "outside_strength",
    "hrf_sd_s",
)

MODERATE = FaultSpec(
    coregistration_mm=3,
    coregistration_deg=1.5,
    border_mm=3,
    strength_sd=0.25,
    bold_amplitude_sd=0.3,
    exponent=(0.7, 1),
    prf_size_sd=0.15,
    prf_shift_deg=0.2,
    gaze_deg=0.2,
    later_peaks=((75, -0.6), (150, 0.3)),
    outside_patches=2,
    hrf_sd_s=0.25,
)
"""Every fault at the size of an ordinary study, with pRFs that have the fMRI's size on average."""
