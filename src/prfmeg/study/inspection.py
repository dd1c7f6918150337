"""Read what is quick to read of a plan (headers, events and stimuli), with the jobs' own checks."""

import math
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np

from prfmeg.config.schema import Config
from prfmeg.errors import InputError, PrfmegError, reading
from prfmeg.prf.design_limits import warn_of_design
from prfmeg.prf.run import Run
from prfmeg.study.anatomy.atlas import read_areas
from prfmeg.study.anatomy.head import Head
from prfmeg.study.anatomy.surfaces import NATIVE, count_vertices
from prfmeg.study.bold.confounds import read_confounds
from prfmeg.study.bold.task import BoldTask, task_of
from prfmeg.study.bold.timing import repetition_time, start_time, timed_to_run
from prfmeg.study.ephys.response_files import read_reduced
from prfmeg.study.ephys.task import RecordedTask
from prfmeg.study.ephys.thin_bars import ThinBars
from prfmeg.study.find.patterns import is_empty
from prfmeg.study.gaze.reader import read_eyes
from prfmeg.study.meg.cleaning import Cleaning
from prfmeg.study.meg.coregistration import coregister
from prfmeg.study.meg.epoch_events import epoch_events
from prfmeg.study.meg.evoked import read_averages, read_level_averages
from prfmeg.study.meg.placement import place_runs
from prfmeg.study.meg.recordings import open_recording
from prfmeg.study.meg.task import MegTask
from prfmeg.study.plan import (
    AnatomyPlan,
    BoldPlan,
    BoldRun,
    EphysPlan,
    MegPlan,
    MegRun,
    Part,
    SubjectPlan,
)
from prfmeg.study.stimuli.reader import StimulusReader

_GIFTI_HEAD_BYTES = 1 << 20
Step = Callable[[], object]


class Inspector:
    """Finds the problems that only a file's contents show."""

    def __init__(self, config: Config) -> None:
        self.config = config

    def problems(self, plan: SubjectPlan, part: Part) -> list[str]:
        """Return what would stop the jobs of `part`, beyond the part's own `problems`."""
        return Inspector(self.config.for_subject(plan.subject))._own_problems(plan, part)

    def _own_problems(self, plan: SubjectPlan, part: Part) -> list[str]:
        empty = [path for path in _data_files(part) if is_empty(path)]
        steps: list[Step] = []
        if isinstance(part, AnatomyPlan) and not empty:
            steps = self._anatomy_steps(plan, part)
        elif isinstance(part, BoldPlan) and part.runs and self.config.prf.task:
            runs = [run for run in part.runs if run.data and not set(empty) & set(run.files())]
            steps = self._bold_steps(plan, part, runs)
        elif isinstance(part, MegPlan) and (part.epochs or part.evoked):
            steps = [] if empty or part.problems else self._made_elsewhere_steps(plan, part)
        elif isinstance(part, MegPlan):
            # An empty transform must not hide what else is wrong with the runs.
            broken = set(empty) - {run.trans for run in part.runs}
            runs_meg = [run for run in part.runs if not broken & set(run.files())]
            steps = self._meg_steps(plan, part, runs_meg) if runs_meg else []
        elif isinstance(part, EphysPlan) and not empty and not part.problems:
            steps = [partial(self._check_electrodes, part)]
        if isinstance(part, BoldPlan | MegPlan) and not empty:
            steps += [
                partial(read_eyes, run.stimulus.gaze) for run in part.runs if run.stimulus.gaze
            ]
        others = f" So are {len(empty) - 1} more of these inputs." * (len(empty) > 1)
        found = [str(InputError(path, f"is empty.{others}")) for path in empty[:1]]
        return found + [problem for problem in map(_attempt, steps) if problem]

    def _anatomy_steps(self, plan: SubjectPlan, anatomy: AnatomyPlan) -> list[Step]:
        on_cortex = plan.bold is None or plan.bold.space == NATIVE
        if anatomy.problems or "lh.white" not in anatomy.surfaces or not on_cortex:
            return []
        if anatomy.labels:
            return [partial(read_areas, anatomy, self.config.areas)]
        return [partial(count_vertices, anatomy, NATIVE)]

    def _bold_steps(self, plan: SubjectPlan, part: BoldPlan, runs: list[BoldRun]) -> list[Step]:
        settings = self.config.prf
        readers = {task: StimulusReader(self.config.stimuli[task]) for task in settings.tasks}
        shown: list[Run] = []

        def check_design() -> None:
            if len(shown) == len(part.runs):  # Some of the runs may tell less than all.
                warn_of_design(shown, needs_blanks=settings.hrf != "none")

        checks = (
            partial(self._check_bold, plan, run, readers[task_of(run)], shown) for run in runs
        )
        return [*checks, check_design]

    def _check_bold(
        self, plan: SubjectPlan, run: BoldRun, stimuli: StimulusReader, shown: list[Run]
    ) -> None:
        assert plan.bold is not None
        settings = self.config.bold
        shapes = [read_shape(path) for path in run.data]
        n_volumes = shapes[0][1]
        if shapes[-1][1] != n_volumes:
            cause = f"has {shapes[-1][1]} volumes, but {run.data[0].name} has {n_volumes}."
            raise InputError(run.data[-1], cause)
        if plan.bold.form == "surface" and len(shapes) == 2:
            _check_vertices(plan, run, [n_units for n_units, _ in shapes])
        header_tr_s = None
        if not (run.tr_s or settings.tr_s):
            task = BoldTask(plan.bold, plan.anatomy, stimuli.settings, settings, self.config.areas)
            header_tr_s = task.source.read(run).tr_s
        tr_s = repetition_time(run, header_tr_s, settings)
        start_time(run, tr_s, settings)
        # The index has said why a run lacks its stimulus or its confounds.
        if run.stimulus.files() or stimuli.settings.draw:
            stimulus = stimuli.read(run.stimulus, run.name)
            timing = n_volumes, tr_s, stimuli.settings, settings.dummy_volumes
            shown.append(Run(np.empty((0, n_volumes)), timed_to_run(stimulus, run, *timing), tr_s))
        if run.confounds:
            read_confounds(run, n_volumes, settings)

    def _check_electrodes(self, part: EphysPlan) -> None:
        settings = self.config.ephys
        if part.task != settings.task:
            ThinBars(part, settings).check()
        elif part.responses:
            read_reduced(part, self.config.stimuli[part.task], settings)
        else:
            RecordedTask(part, self.config.stimuli[part.task], settings).check()

    def _made_elsewhere_steps(self, plan: SubjectPlan, part: MegPlan) -> list[Step]:
        analysis = self.config.erf if part is plan.erf else self.config.ssvef
        task = MegTask(part, self.config, Cleaning(), analysis.conditions)
        shared: list[Step] = [lambda: task.info, lambda: task.stimulus]
        if failing := [step for step in shared if _attempt(step)]:
            return failing
        steps: list[Step] = [
            partial(read_level_averages if analysis.conditions else read_averages, task)
            if part.evoked
            else partial(epoch_events, task, self.config)
        ]
        if plan.anatomy and _is_readable(plan.anatomy):
            steps.append(partial(place_runs, part, task.sensors, Head(plan.anatomy)))
        return steps

    def _meg_steps(self, plan: SubjectPlan, part: MegPlan, runs: list[MegRun]) -> list[Step]:
        opened = [run for run in runs if not _attempt(partial(open_recording, run))]
        steps: list[Step] = [partial(open_recording, run) for run in runs if run not in opened]
        if _is_readable(plan.anatomy):
            placed = [run for run in opened if not (run.trans and is_empty(run.trans))]
            firsts = {run.trans: run for run in reversed(placed)}.values()
            steps += [partial(_check_coregistration, plan, part, run) for run in firsts]
        triggered = part.task in self.config.meg.triggers
        timed = [run for run in opened if run.stimulus.events or (triggered and not part.problems)]
        if timed:
            readable = part.model_copy(update={"runs": tuple(timed), "problems": ()})
            task = MegTask(readable, self.config, Cleaning())
            # Where these fail, each run's schedule would only fail again, for the same cause.
            shared: list[Step] = [lambda: task.info, lambda: task.stimulus]
            failing = [step for step in shared if _attempt(step)]
            steps += failing or [partial(task.schedule, index) for index in range(len(timed))]
        return steps


def _attempt(step: Step) -> str:
    try:
        step()
    except PrfmegError as error:
        return str(error)
    return ""


def _data_files(part: Part) -> list[Path]:
    """Return the files that cannot be empty. A CTF folder's lists and a sidecar may be."""
    if not isinstance(part, MegPlan):
        return part.files()
    needed = [run.model_copy(update={"companions": _samples(run)}) for run in part.runs]
    return part.model_copy(update={"runs": tuple(needed)}).files()


def _samples(run: MegRun) -> tuple[Path, ...]:
    return tuple(path for path in run.companions if path.suffix in (".meg4", ".res4"))


def _is_readable(anatomy: AnatomyPlan | None) -> bool:
    return bool(anatomy and not anatomy.problems and not any(map(is_empty, anatomy.files())))


def _check_coregistration(plan: SubjectPlan, part: MegPlan, run: MegRun) -> None:
    assert plan.anatomy is not None
    coregister(part, run, open_recording(run).info, Head(plan.anatomy))


def _check_vertices(plan: SubjectPlan, run: BoldRun, counts: list[int]) -> None:
    assert plan.bold is not None
    space = plan.bold.space
    if space.startswith("fsaverage") or (space == NATIVE and _is_readable(plan.anatomy)):
        expected = count_vertices(run.reconstruction or plan.anatomy, space).values()
        for path, count, n_vertices in zip(run.data, counts, expected, strict=True):
            if count != n_vertices:
                raise InputError(
                    path,
                    f"has {count} vertices, but the {space} surface has {n_vertices}. "
                    "Is freesurfer_dir the one that fMRIPrep used?",
                )


def read_shape(path: Path) -> tuple[int, int]:
    """Return the numbers of units and of volumes from a BOLD file's header."""
    with reading(path, "BOLD data"):
        if path.suffix == ".gii":
            return _gifti_shape(path)
        image: Any = nib.load(path)
        if isinstance(image, nib.Cifti2Image):
            return image.shape[1], image.shape[0]
        return math.prod(map(int, image.shape[:3])), math.prod(map(int, image.shape[3:]))


def _gifti_shape(path: Path) -> tuple[int, int]:
    """nibabel decodes every array of a GIFTI file, which takes seconds."""
    with path.open("rb") as file:
        head = file.read(_GIFTI_HEAD_BYTES).decode("latin-1")
        file.seek(max(path.stat().st_size - 1000, 0))
        if b"</GIFTI>" not in file.read():
            raise InputError(path, "is cut short, or is not a GIFTI file.")
    numbers = dict(reversed(re.findall(r"""(NumberOfDataArrays|Dim0|Dim1)=["'](\d+)""", head)))
    n_arrays = int(numbers["NumberOfDataArrays"])
    return int(numbers["Dim0"]), n_arrays if n_arrays > 1 else int(numbers.get("Dim1", 1))
