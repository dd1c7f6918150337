"""An electrode task's responses: from its recordings, or as a lab has reduced them."""

import logging
from dataclasses import astuple, dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from prfmeg.config.stimuli import StimulusSettings
from prfmeg.ephys.filters import Array
from prfmeg.ephys.fit import Responses
from prfmeg.ephys.settings import EphysSettings
from prfmeg.ephys.signals import Windows
from prfmeg.ephys.trials import BASELINE, TrialWindows, halves, plan_trials, position_means
from prfmeg.errors import InputError
from prfmeg.stimulus.schedule import BLANK, Schedule
from prfmeg.stimulus.stimulus import Stimulus
from prfmeg.study.ephys.response_files import read_reduced
from prfmeg.study.ephys.runs import Runs
from prfmeg.study.meg.bad_spans import overlap_spans
from prfmeg.study.plan import EphysPlan
from prfmeg.study.stimuli.reader import StimulusReader, read_task_stimulus

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class TaskResponses:
    """Responses, and how they came about.

    `baselines` holds (run, channel) for each signal. It and the tables are empty for responses
    that were reduced elsewhere.
    """

    responses: Responses
    runs: list[str]
    baselines: dict[str, Array] = field(default_factory=dict)
    quality: pd.DataFrame = field(default_factory=pd.DataFrame)
    systems: pd.DataFrame = field(default_factory=pd.DataFrame)


def read_task_responses(
    plan: EphysPlan, stimulus: StimulusSettings, settings: EphysSettings, threads: int | None = None
) -> TaskResponses:
    """Return one response for each run, signal, electrode and position."""
    if not plan.responses:
        return RecordedTask(plan, stimulus, settings).reduce(threads)
    responses = read_reduced(plan, stimulus, settings)
    n_runs = max(len(values) for values in responses.values.values())
    return TaskResponses(responses, [str(number + 1) for number in range(n_runs)])


def _outside(trials: TrialWindows, bad_s: Array, run_name: str) -> TrialWindows:
    """Leave out the trials and baselines whose window overlaps a bad stretch."""
    windows = trials.windows
    kept = ~overlap_spans(windows.start_s, windows.stop_s, bad_s)
    if kept.all():
        return trials
    is_trial = trials.position != BASELINE
    n_spoilt = int((is_trial & ~kept).sum())
    logger.warning(
        f"{run_name}: {n_spoilt} of {is_trial.sum()} trials overlap a stretch that is marked as "
        "bad, and are left out."
    )
    left = Windows(*(values[kept] for values in astuple(windows)))
    return TrialWindows(left, trials.position[kept], trials.n_left_out + n_spoilt)


class RecordedTask:
    """The raw runs of the pRF task. The positions are the frames of its stack, then the blank."""

    def __init__(
        self, plan: EphysPlan, stimulus: StimulusSettings, settings: EphysSettings
    ) -> None:
        self.plan, self.settings, self._stimuli = plan, settings, StimulusReader(stimulus)
        self.runs = Runs(plan, settings)
        self.stack, self._lookups = read_task_stimulus(
            [run.stimulus for run in plan.runs], stimulus
        )

    @cached_property
    def _aperture_of(self) -> np.ndarray:
        return self.stack.distinct()[1]

    def trials(self, number: int) -> TrialWindows:
        """Return the windows of a run."""
        run = self.plan.runs[number]
        shown = self._stimuli.read(run.stimulus, run.name).schedule
        assert shown is not None and run.stimulus.events is not None
        frame = np.r_[self._lookups[number], BLANK][shown.aperture]
        # An event with no duration lasts at least while its response is measured.
        duration_s = np.where(shown.duration_s > 0, shown.duration_s, self._usual_duration(shown))
        schedule = Schedule(shown.onset_s, duration_s, frame)
        is_lit = self._aperture_of != BLANK
        trials = plan_trials(schedule, is_lit, self.runs.rejected_s(run), self.settings)
        trials = _outside(trials, self.runs.bad_s(run), run.name)
        if trials.n_left_out == len(schedule):
            logger.warning(f"{run.name}: ephys.min_quality and the bad stretches leave no trial.")
        elif not np.isin(trials.position, (BASELINE, BLANK)).any():
            logger.warning(
                f"{run.name}: has no blank, and no pause long enough for a baseline, so its "
                "responses keep their resting level. The fit allows for that."
            )
        return trials

    def _usual_duration(self, shown: Schedule) -> float:
        end_s = self.settings.response_window_s[1]
        return min(float(np.median(np.diff(shown.onset_s))), end_s) if len(shown) > 1 else end_s

    def check(self) -> None:
        """Raise what would stop `reduce`, as far as headers and events show it."""
        for number, run in enumerate(self.plan.runs):
            self.runs.check(run, self.trials(number).windows, self.runs.signals)

    def reduce(self, threads: int | None = None) -> TaskResponses:
        """Stream through every run. A single run is split in two if it repeats its apertures."""
        signals, n_frames = self.runs.signals, len(self.stack.apertures)
        every = [(run, self.trials(number)) for number, run in enumerate(self.plan.runs)]
        every = [(run, trials) for run, trials in every if (trials.position >= 0).any()]
        if not every:
            raise InputError(str(self.plan.runs[0].stimulus.events), "no trial is left to analyse.")
        names, averaged, quality, systems = [], [], [], []
        for run, trials in every:
            reduced = self.runs.reduce(run, trials.windows, signals, threads)
            parts = [np.ones(len(trials.position), dtype=bool)]
            if len(every) == 1:
                parts = halves(trials.position, self._aperture_of)
            names += [run.name] if len(parts) == 1 else [f"{run.name} odd", f"{run.name} even"]
            averaged += [
                {
                    name: position_means(means[:, part], trials.position[part], n_frames)
                    for name, means in reduced.means.items()
                }
                for part in parts
            ]
            n_trials = int((trials.position != BASELINE).sum())
            quality.append(reduced.quality)
            systems.append(reduced.systems.assign(n_trials=n_trials, n_left_out=trials.n_left_out))
        values, baselines = (
            {name: np.array([run[name][k] for run in averaged]) for name in signals} for k in (0, 1)
        )
        with_blank = np.pad(self.stack.apertures, ((0, 1), (0, 0), (0, 0)))
        return TaskResponses(
            Responses(values, Stimulus(with_blank, self.stack.radius_deg), self.runs.channels),
            names,
            baselines,
            pd.concat(quality, ignore_index=True),
            pd.concat(systems, ignore_index=True),
        )
