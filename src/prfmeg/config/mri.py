"""Settings for reading BOLD runs, areas, and pRFs that were fitted elsewhere."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from prfmeg.settings import Label, Settings

IMPORTED_QUANTITIES = ("x", "y", "angle", "eccentricity", "sigma", "r2", "gain")


class BoldSettings(Settings):
    """Which preprocessed BOLD files to read, and how."""

    space: Label | None = None
    """The fMRIPrep output space. Default: fsnative, else the finest fsaverage, T1w, fsLR."""
    entities: dict[str, str | int | tuple[str | int, ...]] = {}
    """Read only the runs with these BIDS entities, such as `{ses: mri, acq: PA, run: [1, 2]}`."""
    min_quality: dict[str, float] = {}
    """Leave out runs with less than this in a column of scans.tsv, or on average in a column of
    their events, such as `{fixation: 0.8}`."""
    voxelwise: bool = False
    """Fit volumes voxel by voxel and write NIfTI maps. Otherwise volumes in T1w space are sampled
    to the cortical surface."""
    mask: str | None = None
    """The voxels of a voxel-wise fit, relative to `bids_dir`. May hold {subject}. Default: the
    voxels inside every run's brain mask."""
    tr_s: PositiveFloat | None = None
    """The repetition time of runs whose sidecars give none. Default: from the file's header."""
    start_time_s: NonNegativeFloat | None = None
    """When in a volume it is read, for runs whose sidecars give no `StartTime`. Default: the
    middle of the time in which its slices were taken."""
    units: Literal["auto", "raw", "percent"] = "auto"
    """`raw` data are converted to percent signal change; `percent` data only lose their mean.
    `auto` takes data around 0 as `percent`."""
    confounds: tuple[str, ...] = ()
    """Columns of fMRIPrep's confounds table to regress out. May hold `*`, as in `trans_*`."""
    dummy_volumes: NonNegativeInt = 0
    """Volumes to leave out at the start of each run. A stack that is shorter than the run by just
    these volumes starts after them."""
    censor: tuple[str, ...] = ()
    """Columns of the confounds table that mark volumes to leave out with a value other than 0,
    such as `motion_outlier*` and `non_steady_state_outlier*`."""
    max_displacement_mm: PositiveFloat | None = None
    """Leave out volumes whose framewise displacement is above this."""
    half_precision: bool = True
    """Store a prepared run of over 16 million values in 16 bits, which halves the results' size.
    A run stays in 32 bits if any vertex would be rounded by 1% of its change between volumes."""


class AreaSettings(Settings):
    """The visual areas. Default: the Wang atlas in ten groups."""

    labels: tuple[str, ...] = ()
    """Your own label files, relative to `bids_dir`: .label, .annot, .mgz or GIFTI on the surface,
    NIfTI for voxel-wise fits, .dlabel.nii for CIFTI. May hold {subject}, {hemi} and `*`."""
    names: dict[int, str] = {}
    """The name of each number in label files that hold no names, such as `{1: V1, 2: V2}`."""
    groups: dict[str, tuple[str, ...]] = {}
    """The areas to analyse in hierarchical order, each with the labels that it joins, such as
    `{V1: [V1v, V1d]}`. Default: ten groups of the Wang atlas, or each of your own labels."""
    from_prfs: bool = False
    """Draw the borders from each subject's own polar angle and eccentricity, with the template as
    a prior. `labels`, such as borders that you have corrected, take precedence."""
    fill_prfs: bool = False
    """With `from_prfs`: in the sensors' prediction, a vertex with no usable Gaussian fit takes the
    pRF of the warped template."""
    measure: bool = False
    """Measure the areas, and write them and the maps for FreeView, Workbench and neuropythy.
    `from_prfs` does so too."""
    min_r2: Annotated[float, Field(ge=0, lt=1)] = 0.1
    """Poorer fits are not used to draw or to measure the areas."""

    @property
    def are_drawn(self) -> bool:
        """Whether the areas come from the subject's maps."""
        return self.from_prfs and not self.labels

    @model_validator(mode="after")
    def _check_filling(self) -> Self:
        if self.fill_prfs and not self.are_drawn:
            raise ValueError("fill_prfs needs the warped template: set from_prfs, and no labels")
        return self


class ImportedPrfSettings(Settings):
    """Gaussian pRFs that were fitted elsewhere, in place of the fit.

    Each map is an .mgz, GIFTI or FreeSurfer curvature file on the subject's surface or on
    fsaverage. Paths are relative to `bids_dir` and may hold {subject}, {hemi} and `*`.
    """

    x: str | None = None
    """Degrees to the right of fixation. Give `x` and `y`, or `angle` and `eccentricity`."""
    y: str | None = None
    """Degrees above fixation, or below it with `y_axis: down`."""
    angle: str | None = None
    """Polar angle, in `angle_unit` and `angle_convention`."""
    eccentricity: str | None = None
    """Degrees from fixation."""
    sigma: str | None = None
    """The size in degrees, as `size_measure` defines it. The maps are used when this is set."""
    r2: str | None = None
    """Variance explained, as a fraction or in percent. Without it every vertex counts as fitted
    perfectly."""
    gain: str | None = None
    """The response to one square degree at the pRF's centre. Default: all pRFs respond equally
    to a full field."""
    y_axis: Literal["up", "down"] = "up"
    """Where positive `y` points."""
    angle_convention: (
        Literal["anticlockwise_from_right", "clockwise_from_right", "clockwise_from_up", "benson"]
        | None
    ) = None
    """Where `angle` is 0 and which way it grows. `benson` runs from 0 (up) to 180 degrees (down)
    through the hemifield that each hemisphere sees."""
    angle_unit: Literal["degrees", "radians"] | None = None
    """The unit of `angle`. Default: radians if no value passes 2 pi."""
    size_measure: Literal["sigma", "fwhm"] = "sigma"
    """Whether the `sigma` map holds the standard deviation or the full width at half maximum."""

    @property
    def patterns(self) -> dict[str, str]:
        """The path of each quantity that is given; empty when nothing is imported."""
        return {name: getattr(self, name) for name in IMPORTED_QUANTITIES if getattr(self, name)}

    @model_validator(mode="after")
    def _check_complete(self) -> Self:
        given = set(self.patterns)
        shape = given - {"r2", "gain"}
        if given and shape not in ({"x", "y", "sigma"}, {"angle", "eccentricity", "sigma"}):
            raise ValueError(
                "give sigma with either x and y, or angle and eccentricity; "
                f"got {', '.join(self.patterns)}"
            )
        if self.angle and not self.angle_convention:
            raise ValueError(
                "angle needs an angle_convention: anticlockwise_from_right, "
                "clockwise_from_right, clockwise_from_up or benson"
            )
        return self
