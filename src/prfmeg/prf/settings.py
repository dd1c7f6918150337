"""Settings of the pRF fit."""

from prfmeg.settings import TaskSettings


class PrfSettings(TaskSettings):
    """Population receptive fields, fitted to the BOLD runs of one task."""

    models: tuple[str, ...] = ("gaussian",)
    """The models to fit."""
    hrf: str = "spm"
    """The haemodynamic response function."""
