"""What each epoch shows. The steady-state fit shares this, so it lives in `prfmeg.meg`."""

from prfmeg.meg.metadata import named_apertures, trial_types

__all__ = ["named_apertures", "trial_types"]
