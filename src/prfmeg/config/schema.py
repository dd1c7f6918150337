"""The whole config: where the study is, and a section for each stage."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import NonNegativeInt, StringConstraints, field_validator, model_validator

from prfmeg.bayes.settings import BayesSettings
from prfmeg.config.execution import ExecutionSettings, ReportSettings
from prfmeg.config.meg import MegSettings
from prfmeg.config.mri import AreaSettings, BoldSettings, ImportedPrfSettings
from prfmeg.config.stimuli import StimulusSettings
from prfmeg.config.subjects import keyed_by_label, without_prefix
from prfmeg.ephys.settings import EphysSettings
from prfmeg.erf.settings import ErfSettings
from prfmeg.errors import did_you_mean
from prfmeg.forward.error_settings import ModelErrorSettings
from prfmeg.forward.settings import LOBES, GainSettings, PredictionSettings
from prfmeg.microprobing.settings import MicroprobeSettings
from prfmeg.prf.models.registry import MODELS
from prfmeg.prf.settings import PrfSettings
from prfmeg.settings import BoldMethodSettings, Label, Settings, TaskSettings
from prfmeg.ssvef.settings import SsvefSettings, SweepSettings

RunName = Annotated[
    str, StringConstraints(pattern=r"^[a-z]+-[A-Za-z0-9+]+(_[a-z]+-[A-Za-z0-9+]+)*$")
]


class Config(Settings):
    """A study and its analyses."""

    bids_dir: Path | None = None
    """The BIDS study. Without it, the demo study is simulated and analysed."""
    output_dir: Path | None = None
    """Where results go. Default: `<bids_dir>/derivatives/prfmeg`, or `results` for the demo."""
    fmriprep_dir: Path | None = None
    """fMRIPrep's outputs. Default: found under `<bids_dir>/derivatives`."""
    freesurfer_dir: Path | None = None
    """FreeSurfer's subjects folder. Default: found in or beside fMRIPrep's outputs."""
    meg_dir: Path | None = None
    """Recordings that were MaxFiltered into a BIDS folder of their own. They replace the raw ones,
    whose events and sidecars still apply."""
    subjects: tuple[Label, ...] | None = None
    """The subjects to analyse, with or without `sub-`. Default: all."""
    exclude: tuple[RunName, ...] = ()
    """Runs to leave out, by any entities of their names: `sub-03_task-bars_run-2`, `ses-pilot`."""
    trans: str | dict[str, str] | None = None
    """The head-to-MRI `_trans.fif`: a path that may hold {subject}, {session}, {task} and {run},
    or a path for each subject. Default: found under `derivatives/`, or else computed."""
    group_column: str | None = None
    """A column of participants.tsv, such as `diagnosis`. Its groups are compared in every stage,
    with subjects as the unit."""
    seed: NonNegativeInt = 0
    """Seeds every random draw."""
    stimuli: dict[Label, StimulusSettings] = {}
    """The stimulus of each task, keyed by its BIDS label."""
    bold: BoldSettings = BoldSettings()
    areas: AreaSettings = AreaSettings()
    prf: PrfSettings = PrfSettings()
    imported_prfs: ImportedPrfSettings = ImportedPrfSettings()
    bayes: BayesSettings = BayesSettings()
    microprobe: MicroprobeSettings = MicroprobeSettings()
    meg: MegSettings = MegSettings()
    gain: GainSettings = GainSettings()
    prediction: PredictionSettings = PredictionSettings()
    model_error: ModelErrorSettings = ModelErrorSettings()
    ssvef: SsvefSettings = SsvefSettings()
    sweeps: SweepSettings = SweepSettings()
    erf: ErfSettings = ErfSettings()
    ephys: EphysSettings = EphysSettings()
    report: ReportSettings = ReportSettings()
    execution: ExecutionSettings = ExecutionSettings()

    @property
    def tasks(self) -> dict[str, str]:
        """The task of each analysis that runs, by its section. Several are joined by `+`."""
        sections = {name: value for name, value in self if isinstance(value, TaskSettings)}
        return {name: section.label for name, section in sections.items() if section.label}

    @property
    def single_tasks(self) -> list[tuple[str, str]]:
        """Each section that runs, with each of the tasks that it names."""
        return [(name, task) for name in self.tasks for task in getattr(self, name).tasks]

    @property
    def own_prfs(self) -> tuple[str, ...]:
        """The fits of a subject's own fMRI that can predict the sensors."""
        return (*self.prf.models, *([LOBES] if self.microprobe.is_on else []))

    def for_subject(self, subject: str) -> Self:
        """Return the config with this subject's own stimuli and delays, where they differ."""
        label = without_prefix(subject)
        stimuli = {task: stimulus.for_subject(label) for task, stimulus in self.stimuli.items()}
        meg = self.meg.for_subject(label, self.stimuli)
        for section in self.ssvef, self.erf:
            if section.task and len(section.tasks) > 1 and section.tasks[0] in stimuli:
                stimuli[section.task] = stimuli[section.tasks[0]]
                meg = meg.also_for(section.task, section.tasks[0])
        return self.model_copy(update={"stimuli": stimuli, "meg": meg})

    @field_validator("subjects", mode="before")
    @classmethod
    def _labels_without_prefix(cls, subjects: Any) -> Any:
        if not isinstance(subjects, list | tuple):
            return subjects
        if not subjects:
            raise ValueError("the list is empty. Leave the setting out to analyse all subjects.")
        return [without_prefix(subject) for subject in subjects]

    @field_validator("trans", mode="before")
    @classmethod
    def _keys_without_prefix(cls, trans: Any) -> Any:
        return keyed_by_label(trans)

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        # Without a study, the demo's own config fills in what is missing here.
        if self.bids_dir and (problems := [*self._task_problems(), *self._folder_problems()]):
            raise ValueError("\n".join(problems))
        return self

    def _task_problems(self) -> Iterator[str]:
        for section, task in self.single_tasks:
            if task not in self.stimuli and not (section == "prf" and self.imported_prfs.patterns):
                hint = did_you_mean(task, self.stimuli)
                hint = hint or f" Add `stimuli: {{{task}: {{radius_deg: <degrees>}}}}`."
                yield f"{section}.task is '{task}', which has no entry under stimuli.{hint}"
            elif task in self.stimuli and self.stimuli[task].feature:
                if others := [name for name in self.tasks if name != "prf"]:
                    yield (
                        f"stimuli.{task}.feature makes a one-dimensional stimulus, which only the "
                        f"prf section can use. Remove {others[0]}.task."
                    )
            elif task in self.stimuli and not self.stimuli[task].has_size:
                yield (
                    f"stimuli.{task}.radius_deg is needed: the degrees from fixation to the top "
                    "edge of the image. Or give screen_height_cm and screen_distance_cm."
                )
        if self.imported_prfs.patterns and set(self.prf.models) != {"gaussian"}:
            yield "imported_prfs are Gaussian and replace the fit. Remove prf.models."
        if reason := MODELS[self.prf.models[0]].why_not_first:
            yield (
                f"{self.prf.models[0]} {reason}, so it cannot be the first "
                f"of prf.models, whose maps are used. Write [gaussian, {self.prf.models[0]}]."
            )
        if self.prf.conditions and self.imported_prfs.patterns:
            yield "prf.conditions needs BOLD runs, which are not read with imported_prfs."
        if self.areas.from_prfs or self.areas.measure:
            stimulus = self.stimuli.get(next(iter(self.prf.tasks), ""))
            has_prfs = self.prf.task or self.imported_prfs.patterns
            if not has_prfs or self.bold.voxelwise or (stimulus and stimulus.feature):
                yield (
                    "areas.from_prfs and areas.measure need maps of the visual field on the "
                    "cortex: prf.task or imported_prfs, with no bold.voxelwise or feature."
                )
        if self.ssvef.task and self.ssvef.frequency_hz is None:
            yield "ssvef.frequency_hz is needed: the rate of contrast reversals, such as 12."
        if self.ssvef.task and self.ssvef.task == self.erf.task:
            yield (
                f"ssvef.task and erf.task are both '{self.erf.task}', so their outputs would "
                "share names. Run one of them with another config and output_dir."
            )
        yield from self._joint_task_problems()
        yield from self.meg.problems(self.stimuli)
        yield from self.prediction.problems(self.own_prfs)
        yield from self._bold_method_problems()

    def _joint_task_problems(self) -> Iterator[str]:
        for name, section in ("ssvef", self.ssvef), ("erf", self.erf):
            if len(tasks := section.tasks) < 2:
                continue
            if section.epochs or getattr(section, "evoked", None):
                yield f"{name}.task lists several tasks, which works on recordings only."
            own = [(self.stimuli.get(task), *self.meg.of_task(task)) for task in tasks]
            if any(one != own[0] for one in own):
                yield (
                    f"{name}.task compares {' and '.join(tasks)}, so these need the same entries "
                    "under stimuli, meg.triggers, meg.photodiode and meg.delay_s."
                )

    def _bold_method_problems(self) -> Iterator[str]:
        for section, method in self:
            if not (isinstance(method, BoldMethodSettings) and method.is_on):
                continue
            if self.imported_prfs.patterns:
                yield f"{section} needs BOLD runs, which are not read with imported_prfs."
            elif self.prf.task is None or not set(method.tasks) <= set(self.prf.tasks):
                yield f"{section} works on the runs of prf.task: set both to the same task."

    def _folder_problems(self) -> Iterator[str]:
        if self.output_dir is None or self.bids_dir is None:
            return
        output = Path(os.path.realpath(self.output_dir))
        study = Path(os.path.realpath(self.bids_dir))
        inputs = [
            self.fmriprep_dir,
            self.freesurfer_dir,
            self.meg_dir,
            study / "stimuli",
            *study.glob("sub-*"),
        ]
        folders = [Path(os.path.realpath(folder)) for folder in inputs if folder]
        if output == study or any(output.is_relative_to(folder) for folder in folders):
            yield (
                f"output_dir {self.output_dir} is among the inputs. Give it a folder of its own, "
                "such as <bids_dir>/derivatives/prfmeg."
            )
