"""Settings for removing artefacts."""

from typing import Literal

from pydantic import PositiveFloat, PositiveInt

from prfmeg.settings import Settings


class ArtefactSettings(Settings):
    """What is removed from the recordings of both tasks. The gain gets the same projectors."""

    line_noise: bool = False
    """Notch the mains frequency and its multiples, but never a flicker harmonic that is fitted."""
    line_hz: PositiveFloat | None = None
    """The mains frequency. Default: the sidecar's PowerLineFrequency, else the recording's own."""
    blinks: bool = False
    """Find blinks, in an EOG channel or else in the sensors near the eyes, and project them out."""
    heartbeat: bool = False
    """Find heartbeats, in an ECG channel or else in the sensors, and project them out."""
    method: Literal["projection", "ica"] = "projection"
    """Where the patterns to remove come from: the principal components of the average artefact
    (signal-space `projection`), or the independent components that follow it (`ica`)."""
    max_components: PositiveInt = 3
    """The most patterns of each artefact and sensor type. Only those above the noise are taken."""
    eog_channel: str | None = None
    """The channel that shows the blinks. Default: the best of those of type EOG."""
    ecg_channel: str | None = None
    """The channel that shows the heartbeat. Default: the best of those of type ECG."""

    @property
    def is_on(self) -> bool:
        """Whether anything is removed."""
        return self.line_noise or self.blinks or self.heartbeat
