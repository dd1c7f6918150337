"""Settings for reading MEG recordings."""

from prfmeg.settings import Settings


class MegSettings(Settings):
    """How to read the MEG recordings."""
