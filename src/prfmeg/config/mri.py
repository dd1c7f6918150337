"""Settings for reading BOLD runs and areas."""

from prfmeg.settings import Label, Settings


class BoldSettings(Settings):
    """Which preprocessed BOLD files to read, and how."""

    space: Label | None = None
    """The fMRIPrep output space. Default: fsnative, else the finest fsaverage, T1w, fsLR."""


class AreaSettings(Settings):
    """The visual areas. Default: the Wang atlas in ten groups."""

    labels: tuple[str, ...] = ()
    """Your own label files, relative to `bids_dir`. May hold {subject}, {hemi} and `*`."""
