"""A run's events, timed by its photodiode."""

import logging

import mne

from prfmeg.config.meg import PhotodiodeSettings
from prfmeg.errors import PrfmegError, did_you_mean
from prfmeg.meg.photodiode import photodiode_onsets
from prfmeg.stimulus.schedule import Schedule

logger = logging.getLogger(__name__)


def onsets_on_screen(
    events: Schedule, raw: mne.io.BaseRaw, settings: PhotodiodeSettings, delay_s: float
) -> Schedule:
    """Move the events to when the diode saw them. `delay_s` is what the config adds to that."""
    if settings.channel not in raw.ch_names:
        hint = did_you_mean(settings.channel, raw.ch_names)
        raise PrfmegError(f"has no channel {settings.channel!r} for meg.photodiode.{hint}")
    if delay_s:
        logger.warning(
            f"meg.delay_s adds {1e3 * delay_s:g} ms to the photodiode's onsets, which hold the "
            "projector's delay already."
        )
    light = raw.get_data([raw.ch_names.index(settings.channel)], verbose="error")[0]
    return photodiode_onsets(events, light, raw.info["sfreq"], settings.edge, settings.search_s)
