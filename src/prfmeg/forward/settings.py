"""Settings of the gain matrix and the sensor prediction."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from prfmeg.settings import Fraction, Label, Settings

HeadModel = Literal["overlapping_spheres", "sphere", "bem"]
Metres = Annotated[float, Field(gt=-0.2, lt=0.2)]

TEMPLATES = ("benson", "group")
"""The sources of pRFs that need no fMRI of the subject."""


class GainSettings(Settings):
    """The gain matrix, from each vertex to each sensor."""

    model: HeadModel = "overlapping_spheres"
    """The conductor: a sphere for each sensor, one sphere, or the inner skull's own shape."""
    origin_m: tuple[Metres, Metres, Metres] | None = None
    """The centre of the single sphere in head coordinates. Default: fitted to the inner skull."""
    surface: Literal["white", "midthickness", "pial"] = "white"
    """The surface that carries the dipoles. Kupers et al. (2021) used the pial one."""
    vertices: Literal["areas", "all"] = "areas"
    """Compute the gain of the vertices in the areas, or of the whole cortex."""


class PredictionSettings(Settings):
    """Which pRFs predict the sensors, and how they are smoothed."""

    prfs: Label | None = None
    """A model of `prf.models`, `benson` (the template) or `group` (the other subjects' average).
    Default: the first of `prf.models`."""
    without_fmri: Literal["benson", "group"] = "benson"
    """The pRFs of a subject that has no fMRI."""
    compare: tuple[Label, ...] = ()
    """Further choices of `prfs`, to compare at the sensors."""
    area_gains: dict[str, NonNegativeFloat] = {}
    """Each area's peak response under `benson` or `group`; areas not named are left out. Default:
    equal for `benson`, and the mean of the other subjects' medians for `group`."""
    smoothing_fwhm_mm: Annotated[float, Field(ge=0, le=30)] = 3.0
    """Width of the smoothing of fitted pRFs along the surface. 0 turns it off."""
    area_weighting: bool = False
    """Weight each vertex by the area of cortex that it stands for."""


class VertexSettings(Settings):
    """Which vertices predict the sensors."""

    min_r2: Fraction = 0.1
    """The least variance that the unsmoothed pRF must explain in the fMRI data."""
    max_eccentricity_deg: PositiveFloat | None = None
    """The farthest pRF centre. Default: as far as this task's apertures reach."""
    max_peak_ratio: Annotated[float, Field(ge=1)] | None = 10.0
    """Leave out vertices whose peak response passes this many times the median positive peak."""
    vein_mask: str | None = None
    """Surface maps on fsnative that are above 0 at veins, relative to `bids_dir`. Holds {hemi}, and
    may hold {subject}."""
    min_mean_bold: Fraction | None = None
    """Take as a vein each vertex whose mean BOLD is below this fraction of the areas' median."""
    unit_height: bool = False
    """Give every pRF a height of 1 in place of its fMRI gain, as Eickhoff et al. (2025) did."""
    min_per_area: PositiveInt = 10
    """Areas with fewer usable vertices are reported and left out."""
