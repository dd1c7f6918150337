"""What to simulate. Light to import, since the Snakefile reads it."""

import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    model_validator,
)

from prfmeg.config.load import load_settings
from prfmeg.errors import InputError, PrfmegError, check_choice, did_you_mean
from prfmeg.resources import RESOURCES_DIR
from prfmeg.settings import Fraction, Label, Settings
from prfmeg.simulate.artefact_spec import ArtefactSpec, GazeSpec
from prfmeg.simulate.bold_levels import EVERY_AREA
from prfmeg.simulate.faults import FaultSpec, LaterPeaks
from prfmeg.simulate.tasks import (
    BarsSpec,
    ElectrodesSpec,
    FlashSpec,
    FlickerSpec,
    MegTaskSpec,
    TaskSpec,
)

if TYPE_CHECKING:
    from numpy.random import Generator

DEMO_SPEC = RESOURCES_DIR / "demo" / "study.yaml"
Stretch = Annotated[float, Field(ge=0.7, le=1.3)]


class AreaSpec(Settings):
    """How one area responds in the MEG."""

    strength: NonNegativeFloat = 1.0
    """How strongly it responds: a factor on the task's `density_nam_mm2`."""
    latency_ms: PositiveFloat
    """The first peak of the evoked response."""
    phase_deg: float = 0.0
    """The steady-state response is cos(2 pi f t + phase), with t from the event's onset."""
    later_peaks: LaterPeaks | None = None
    """This area's own, in place of `faults.later_peaks`."""


HIERARCHY = {
    "V1": AreaSpec(strength=1.0, latency_ms=90, phase_deg=-40),
    "V2": AreaSpec(strength=0.9, latency_ms=100, phase_deg=-50),
    "V3": AreaSpec(strength=0.8, latency_ms=110, phase_deg=-60),
    "V3ab": AreaSpec(strength=0.7, latency_ms=125, phase_deg=-70),
    "hV4": AreaSpec(strength=0.7, latency_ms=130, phase_deg=-75),
    "LO": AreaSpec(strength=0.6, latency_ms=145, phase_deg=-85),
    "VO": AreaSpec(strength=0.55, latency_ms=150, phase_deg=-90),
    "TO": AreaSpec(strength=0.5, latency_ms=160, phase_deg=-100),
    "pIPS": AreaSpec(strength=0.4, latency_ms=175, phase_deg=-110),
    "aIPS": AreaSpec(strength=0.3, latency_ms=190, phase_deg=-120),
}


class MegNoiseSpec(Settings):
    """What the sensors record besides the response."""

    sensor_ft: PositiveFloat = 3.0
    """White noise, in fT (planar gradiometers: fT/cm) per root hertz."""
    brain_nam: NonNegativeFloat = 40.0
    """Root sum of squares of the background dipoles, which cover the whole cortex."""
    room_ft: NonNegativeFloat = 40.0
    """Root mean square of a uniform field, which planar gradiometers do not see."""
    blink_ft: NonNegativeFloat = 2000.0
    """Peak of the frontal artefact in each blink event."""


class SubjectSpec(Settings):
    """How one subject differs from the others."""

    group: str | None = None
    """The `group` column of participants.tsv."""
    head_scale: tuple[Stretch, Stretch, Stretch] = (1.0, 1.0, 1.0)
    """Stretches the anatomy's width, length and height."""
    head_shift_mm: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """Right, forward and up from where the head sits best in the helmet."""
    head_turn_deg: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """Pitch, roll and yaw."""
    departure: Annotated[float, Field(ge=0, le=3)] = 1.0
    """Smooth departure from the template. 1 is an SD of 15 degrees of polar angle and about 20%
    of eccentricity and size; 0 is the template."""
    prf_size: dict[str, PositiveFloat] = {}
    """Scales sigma by area, or under `all` everywhere: a known effect for a group."""
    mirrored: Fraction = 0.0
    """Weight of a second pRF across the vertical meridian, as in albinism. The first has 1."""
    hrf_delay_s: Annotated[float, Field(ge=-3, le=3)] = 0.0
    """How much later than the canonical HRF this subject's is."""
    bold_space: Literal["fsnative", "fsaverage5"] = "fsnative"
    """The space of the preprocessed BOLD files."""
    runs: dict[Label, NonNegativeInt] = {}
    """Runs by task label, where they differ from the task's. 0 leaves the task out."""
    bad_channels: NonNegativeInt = 0
    """Noisy or flat MEG sensors that channels.tsv marks as bad."""
    unmarked_bad_channels: NonNegativeInt = 0
    """Further ones that it does not mark."""
    faults: FaultSpec | None = None
    """This subject's own, in place of all the study's `faults`."""

    def n_runs(self, task: TaskSpec) -> int:
        """Return how many runs of a task this subject has."""
        return self.runs.get(task.task, task.runs)


class StudySpec(Settings):
    """A simulated study. A task that is left out is not recorded."""

    name: str = "Simulated study"
    """The name in dataset_description.json."""
    seed: NonNegativeInt = 0
    """Seeds every random draw."""
    anatomy: Literal["fsaverage5", "fsaverage4"] | Path | None = "fsaverage5"
    """A template, or a FreeSurfer subject's folder. None leaves it to `--anatomy`."""
    config: Path | None = None
    """An analysis config to merge into the study's `code/prfmeg.yaml`."""
    subjects: Annotated[dict[Label, SubjectSpec], Field(min_length=1)] = {"01": SubjectSpec()}
    """The subjects, by label."""
    areas: dict[str, AreaSpec] = HIERARCHY
    """The areas that respond in the MEG. The others are silent there."""
    meg_noise: MegNoiseSpec = MegNoiseSpec()
    artefacts: ArtefactSpec = ArtefactSpec()
    gaze: GazeSpec = GazeSpec()
    faults: FaultSpec = FaultSpec()
    """How the brains depart from the model. Each subject draws its own errors of these sizes."""
    bars: BarsSpec | None = None
    """The fMRI task: bars that sweep, one step a volume. Recorded only if given."""
    flicker: FlickerSpec | None = None
    """The steady-state MEG task: flickering bars that sweep in steps. Recorded only if given."""
    flash: FlashSpec | None = None
    """The evoked MEG task: ten bars and eight circles in random order. Recorded only if given."""
    electrodes: ElectrodesSpec | None = None
    """Raw voltage from arrays of electrodes, while bars sweep in steps. Recorded only if given."""

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        labels = [task.task for task in (self.bars, *self.meg_tasks, self.electrodes) if task]
        if not labels:
            raise PrfmegError("there is no task. Add bars, flicker, flash or electrodes.")
        if self.electrodes and self.electrodes.thin_bar_task in labels:
            raise PrfmegError("electrodes.thin_bar_task needs a label of its own.")
        if len(set(labels)) < len(labels):
            raise PrfmegError(f"each task needs its own label; got {', '.join(labels)}.")
        if len({task.session for task in self.meg_tasks}) < len({t.system for t in self.meg_tasks}):
            raise PrfmegError("tasks on different MEG systems need different sessions.")
        for area in self.areas:
            check_choice("each key of areas", area, HIERARCHY)
        for name, level in self.bars.levels.items() if self.bars else ():
            for area in (*level.size, *level.amplitude, *level.outward_deg):
                check_choice(f"each area of bars.levels.{name}", area, [*HIERARCHY, EVERY_AREA])
        for label, subject in self.subjects.items():
            for area in subject.prf_size:
                check_choice(
                    f"each key of subjects.{label}.prf_size", area, [*HIERARCHY, EVERY_AREA]
                )
            for task in subject.runs:
                check_choice(f"each key of subjects.{label}.runs", task, labels)
        return self

    @property
    def subject_labels(self) -> list[str]:
        """The subjects, without `sub-`."""
        return list(self.subjects)

    @property
    def meg_tasks(self) -> list[MegTaskSpec]:
        """The tasks that are recorded with MEG."""
        return [task for task in (self.flicker, self.flash) if task]

    def faults_of(self, label: str) -> FaultSpec:
        """Return the faults of one subject."""
        return self.subjects[label].faults or self.faults

    def only(self, labels: list[str]) -> Self:
        """Keep some of the subjects. Their data stay the same."""
        labels = [label.removeprefix("sub-") for label in labels]
        for label in labels:
            check_choice("each subject", label, self.subjects)
        return self.model_copy(update={"subjects": {key: self.subjects[key] for key in labels}})

    def rng(self, *purpose: object) -> "Generator":
        """Return random numbers that depend on the seed and `purpose` alone."""
        from numpy.random import default_rng

        return default_rng([self.seed, *(zlib.crc32(str(part).encode()) for part in purpose)])


def protocols() -> dict[str, Path]:
    """Return the specs that come with prfmeg, by name."""
    shipped = sorted((RESOURCES_DIR / "protocols").glob("*.yaml"))
    return {"demo": DEMO_SPEC} | {path.stem: path for path in shipped}


def load_spec(path: str | Path, overrides: Mapping[str, Any] | None = None) -> StudySpec:
    """Read a spec from a YAML file, or a protocol by its name. Paths are relative to the file."""
    known = protocols()
    file = Path(path) if Path(path).is_file() else known.get(str(path))
    if file is None:
        raise InputError(
            path,
            f"is neither a file nor a protocol ({', '.join(known)})."
            + did_you_mean(str(path), known),
        )
    try:
        return load_settings(StudySpec, [file], overrides or {})
    except PrfmegError as error:
        # The loader cannot tell which file a check across keys is about; here there is only one.
        if str(error).startswith("config: "):
            raise InputError(file, str(error).removeprefix("config: ")) from error
        raise
