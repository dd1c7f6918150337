"""Settings of the gain matrix and the sensor prediction."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from prfmeg.errors import did_you_mean
from prfmeg.settings import Fraction, Label, Settings

HeadModel = Literal["overlapping_spheres", "sphere", "bem"]
Metres = Annotated[float, Field(gt=-0.2, lt=0.2)]

CONDUCTIVITIES = (0.3, 0.006, 0.3)
"""Of the brain, the skull and the scalp in S/m, as in MNE."""
TEMPLATES = {"benson": "the Benson template", "group": "the other subjects' average maps"}
"""The sources of pRFs that need no fMRI of the subject."""
LOBES = "microprobe"
"""The source of pRFs that has several Gaussians a vertex, which cannot be smoothed."""


class GainSettings(Settings):
    """The gain matrix, from each vertex to each sensor."""

    model: HeadModel = "overlapping_spheres"
    """The conductor: a sphere for each sensor, one sphere, or the head's own shape (`bem`), which
    is the most exact. EEG always takes the head's own shape."""
    conductivities: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = CONDUCTIVITIES
    """Of the brain, the skull and the scalp, in siemens per metre. They matter only for EEG."""
    origin_m: tuple[Metres, Metres, Metres] | None = None
    """The centre of the single sphere in head coordinates. Default: fitted to the inner skull."""
    surface: Literal["white", "midthickness", "pial"] = "white"
    """The surface that carries the dipoles. Kupers et al. (2021) used the pial one."""
    vertices: Literal["areas", "all"] = "areas"
    """Compute the gain of the vertices in the areas, or of the whole cortex."""


class PredictionSettings(Settings):
    """Which pRFs predict the sensors, and how they are smoothed."""

    prfs: Label | None = None
    """A model of `prf.models`, `microprobe` (a Gaussian for each cluster), `benson` (the template)
    or `group` (the other subjects' average). Default: the first of `prf.models`."""
    without_fmri: Literal["benson", "group"] = "benson"
    """The pRFs of a subject that has no fMRI."""
    compare: tuple[Label, ...] | None = None
    """Further choices of `prfs`, which the steady-state stage compares at the sensors. Default:
    the others of `prf.models`, and `microprobe` if that section is on."""
    area_gains: Literal["equal", "group"] | dict[str, PositiveFloat] | None = None
    """Each area's peak response under `benson` or `group`: the same for all, the mean of the other
    subjects' medians, or a number for each area to use. Default: `group` for the group's maps,
    and `equal` for the template."""
    smoothing_fwhm_mm: Annotated[float, Field(ge=0, le=30)] = 3.0
    """Width of the smoothing of fitted pRFs along the surface. 0 turns it off."""
    area_weighting: bool = False
    """Weight each vertex by the area of cortex that it stands for."""

    def choices(self, models: Sequence[str], has_fmri: bool, compared: bool) -> list[str]:
        """Return the pRFs to predict one subject from, the main ones first."""
        names = [self.prfs or models[0]]
        if not has_fmri and names[0] not in TEMPLATES:
            names = [self.without_fmri]
        if compared:
            names += models if self.compare is None else self.compare
        return [name for name in dict.fromkeys(names) if has_fmri or name in TEMPLATES]

    def problems(self, models: Sequence[str]) -> Iterator[str]:
        """Name the choices of pRFs that are neither fitted nor a template."""
        allowed = [*models, *TEMPLATES]
        for key, names in (("prfs", [self.prfs or models[0]]), ("compare", self.compare or ())):
            for name in (name for name in names if name not in allowed):
                yield (
                    f"prediction.{key} must name one of {', '.join(allowed)}; got '{name}'."
                    f"{did_you_mean(name, allowed)} A model must also be in prf.models, and "
                    f"{LOBES} needs `{LOBES}: {{enabled: true}}`."
                )

    def gains_of(self, template: str) -> str | dict[str, float]:
        """Return `area_gains`, or its default for this template."""
        return self.area_gains or ("group" if template == "group" else "equal")

    def needs_others(self, choices: Sequence[str]) -> bool:
        """Tell whether any of `choices` draws on the other subjects' fMRI."""
        return any("group" in (name, self.gains_of(name)) for name in choices if name in TEMPLATES)


class VertexSettings(Settings):
    """Which vertices predict the sensors."""

    min_r2: Fraction = 0.1
    """The least variance that the unsmoothed pRF must explain in the fMRI data."""
    max_eccentricity_deg: PositiveFloat | None = None
    """The farthest pRF centre. Default: as far as this task's apertures reach."""
    max_peak_ratio: Annotated[float, Field(ge=1)] | None = 10.0
    """Leave out vertices whose peak response passes this many times the median positive peak, in
    the fMRI runs or to bars across this task's screen."""
    vein_mask: str | None = None
    """Surface maps on fsnative that are above 0 at veins, relative to `bids_dir`. Holds {hemi}, and
    may hold {subject}."""
    min_mean_bold: Fraction | None = None
    """Take as a vein each vertex whose mean BOLD is below this fraction of the areas' median."""
    unit_height: bool = False
    """Give every pRF a height of 1 in place of its fMRI gain, as Eickhoff et al. (2025) did."""
    min_per_area: PositiveInt = 10
    """Areas with fewer usable vertices are reported and left out."""
