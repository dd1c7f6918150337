"""Settings for reading MEG and EEG recordings."""

from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from prfmeg.config.delays import Delay, Delays, is_subject, named_tasks, of_subject
from prfmeg.errors import PrfmegError, did_you_mean
from prfmeg.meg.artefacts.settings import ArtefactSettings
from prfmeg.sensor_kinds import Modality
from prfmeg.settings import Label, Settings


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


class PhotodiodeSettings(Settings):
    """How to time one task's events by a photodiode on the screen."""

    channel: str
    """The diode's channel, such as MISC001."""
    edge: Literal["any", "rising", "falling"] = "any"
    """Which change of its signal marks an onset. The first one near each event counts."""
    search_s: tuple[Delay, Delay] = (-0.01, 0.15)
    """Where to look for that change, in seconds from each event or trigger."""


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
    tsss_s: Annotated[float, Field(ge=1)] | None = None
    """Add temporal signal-space separation in windows of this length, such as 10. It also removes
    interference from close by, such as dental work. Needs `maxwell_filter`."""
    movement_compensation: bool = False
    """Follow the head by its coils, and bring each run to the position in its header. Needs
    `maxwell_filter`, and coils that were on throughout."""
    montage: str | None = None
    """One of MNE's standard EEG montages, such as `biosemi64`, to use in place of any recorded
    electrode positions. Default: electrodes.tsv, else the recording, else a montage by name."""

    @property
    def is_over_time(self) -> bool:
        """Whether the Maxwell filter is more than one matrix."""
        return bool(self.tsss_s or self.movement_compensation)

    @model_validator(mode="after")
    def _has_its_filter(self) -> Self:
        if self.is_over_time and not self.maxwell_filter:
            raise ValueError("tsss_s and movement_compensation need `maxwell_filter: true`")
        return self


class MegSettings(Settings):
    """How to read the MEG and EEG recordings."""

    modalities: Annotated[tuple[Modality, ...], Field(min_length=1)] | None = None
    """Which sensors to use: `[meg]`, `[eeg]`, or `[meg, eeg]` for EEG that is in the MEG files.
    Default: MEG, or EEG where there is no MEG."""
    delay_s: Delays = 0.0
    """How long after its event or trigger a stimulus reached the screen: one number, one for each
    task, one for each subject (`{sub-01: 0.017, sub-02: 0.033}`), or one such mapping inside the
    other. Leave it at 0 if events.tsv or a `photodiode` already allows for the projector."""
    photodiode: dict[Label, PhotodiodeSettings] = {}
    """The tasks whose onsets are moved to when a photodiode saw the screen change."""
    triggers: dict[Label, TriggerSettings] = {}
    """The tasks whose events come from a trigger channel in place of events.tsv."""
    sensors: SensorSettings = SensorSettings()
    artefacts: ArtefactSettings = ArtefactSettings()

    @property
    def is_cleaned(self) -> bool:
        """Whether anything must be learnt from the recordings before their gain is computed."""
        return self.artefacts.is_on or self.sensors.movement_compensation

    def for_subject(self, subject: str, tasks: Collection[str]) -> Self:
        """Return the settings with this subject's own delays."""
        return self.model_copy(update={"delay_s": of_subject(self.delay_s, subject, tasks)})

    def of_task(self, task: str) -> tuple[object, ...]:
        """Return all that is set for one task alone."""
        delays = self.delay_s if isinstance(self.delay_s, dict) else {}
        inner = [own.get(task) for own in delays.values() if isinstance(own, dict)]
        return self.triggers.get(task), self.photodiode.get(task), delays.get(task), inner

    def also_for(self, label: str, task: str) -> Self:
        """Return the settings in which `label` has those of `task`."""
        keyed = {key: getattr(self, key) for key in ("triggers", "photodiode", "delay_s")}
        own = {key: of for key, of in keyed.items() if isinstance(of, dict) and task in of}
        return self.model_copy(update={key: of | {label: of[task]} for key, of in own.items()})

    def problems(self, tasks: Collection[str]) -> Iterator[str]:
        """Name the tasks here that are not among `tasks`: a typo would drop a delay unnoticed."""
        delays = self.delay_s if isinstance(self.delay_s, dict) else {}
        if len({is_subject(key, tasks) for key in delays}) > 1:
            yield "meg.delay_s mixes tasks and subjects. Put the one inside the other."
        keys = {
            "delay_s": named_tasks(delays, tasks),
            "triggers": self.triggers,
            "photodiode": self.photodiode,
        }
        for key, named in keys.items():
            for task in (task for task in named if task not in tasks):
                hint = did_you_mean(task, tasks)
                yield f"meg.{key} names the task '{task}', which has no entry under stimuli.{hint}"

    def delay_of(self, task: str) -> float:
        """Return the projector's delay in `task`."""
        delays: float | Mapping = self.delay_s
        if isinstance(delays, dict) and not any(key.startswith("sub-") for key in delays):
            delays = delays.get(task, 0.0)
        if isinstance(delays, Mapping):
            raise PrfmegError(
                f"meg.delay_s has no value for this subject, only for {', '.join(delays)}. Add one."
            )
        return delays
