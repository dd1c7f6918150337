"""Settings for reading MEG and EEG recordings."""

from collections.abc import Collection, Iterator
from typing import Annotated

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from prfmeg.errors import did_you_mean
from prfmeg.sensor_kinds import Modality
from prfmeg.settings import Label, Settings

# A second or more is no projector's delay: it is milliseconds typed as seconds.
Delay = Annotated[float, Field(gt=-1, lt=1)]


class TriggerSettings(Settings):
    """How to read one task's events from a trigger channel."""

    channel: str | None = None
    """The trigger channel. Default: the only one, else STI101, STI 014 or UPPT001."""
    apertures: dict[PositiveInt, PositiveInt] = {}
    """The aperture, counted from 1, that each code shows. Default: the code is its number."""
    blank: tuple[PositiveInt, ...] = ()
    """The codes of an empty aperture."""
    ignore: tuple[PositiveInt, ...] = ()
    """The codes to leave out, such as blinks and button presses."""
    groups: dict[str, tuple[PositiveInt, ...]] = {}
    """The codes of each stimulus group, such as bars and circles."""
    mask: PositiveInt | None = None
    """The bits of the channel that carry the code, such as 255. Default: all."""
    inverted: bool = False
    """The lines rest high and a trigger pulls them low, so that the channel rests at 255, say."""
    duration_s: PositiveFloat | None = None
    """How long each event lasts. Default: the median time from one trigger to the next."""


class SensorSettings(Settings):
    """Which sensors are used, and what is applied to both their data and their gain."""

    bad: tuple[str, ...] = ()
    """Sensors to leave out in every subject, beside those marked in a recording or channels.tsv."""
    projectors: bool = True
    """Apply the signal-space projectors that a recording holds but has not yet applied."""
    ctf_grade: Annotated[NonNegativeInt, Field(le=3)] | None = None
    """The CTF compensation grade. Default: that of the first run."""
    maxwell_filter: bool = False
    """Run signal-space separation on Neuromag recordings that were not MaxFiltered. MaxShield
    recordings need it. Mark bad sensors first, or their noise spreads to all."""
    montage: str | None = None
    """One of MNE's standard EEG montages, such as `biosemi64`, to use in place of any recorded
    electrode positions. Default: electrodes.tsv, else the recording, else a montage by name."""


class MegSettings(Settings):
    """How to read the MEG and EEG recordings."""

    modalities: Annotated[tuple[Modality, ...], Field(min_length=1)] | None = None
    """Which sensors to use: `[meg]`, `[eeg]`, or `[meg, eeg]` for EEG that is in the MEG files.
    Default: MEG, or EEG where there is no MEG."""
    delay_s: Delay | dict[Label, Delay] = 0.0
    """How long after its event or trigger a stimulus reached the screen: one number, or one for
    each task. Leave it at 0 if events.tsv already allows for the projector."""
    triggers: dict[Label, TriggerSettings] = {}
    """The tasks whose events come from a trigger channel in place of events.tsv."""
    sensors: SensorSettings = SensorSettings()

    def problems(self, tasks: Collection[str]) -> Iterator[str]:
        """Name the tasks here that are not among `tasks`: a typo would drop a delay unnoticed."""
        delays = self.delay_s if isinstance(self.delay_s, dict) else {}
        for key, named in (("delay_s", delays), ("triggers", self.triggers)):
            for task in (task for task in named if task not in tasks):
                hint = did_you_mean(task, tasks)
                yield f"meg.{key} names the task '{task}', which has no entry under stimuli.{hint}"

    def delay_of(self, task: str) -> float:
        """Return the projector's delay in `task`."""
        return self.delay_s.get(task, 0.0) if isinstance(self.delay_s, dict) else self.delay_s
