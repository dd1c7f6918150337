"""Reads an evoked task's trials, from its recordings or cleaned epochs, or its averages."""

import logging

import mne

from prfmeg.config.schema import Config
from prfmeg.erf.epochs import trials_of_epochs
from prfmeg.erf.evokeds import checked_evokeds
from prfmeg.erf.sensor_space import sensor_space
from prfmeg.erf.subaverages import Bundler, Bundles
from prfmeg.erf.trials import cut_trials
from prfmeg.errors import InputError, concerning, reading
from prfmeg.forward.head_position import SAME_PLACE_M, sensor_shift_m
from prfmeg.forward.mixing import projector
from prfmeg.forward.prediction import Prediction
from prfmeg.study.find.epochs import find_epochs
from prfmeg.study.meg.blink_cost import warn_of_lost_trials
from prfmeg.study.meg.epoch_events import epoch_events
from prfmeg.study.meg.made_elsewhere import choose_averages, listed
from prfmeg.study.meg.task import MegTask
from prfmeg.study.plan import MegPlan, MegRun, StimulusFiles

logger = logging.getLogger(__name__)


def read_bundles(task: MegTask, prediction: Prediction, config: Config) -> Bundles:
    """Clean and average the task's trials, one run at a time."""
    if task.plan.epochs:
        return _from_epochs(task, prediction, config, [])
    if config.erf.epochs:
        return _from_epochs(_with_epochs(task, config), prediction, config, task.info["projs"])
    sensors = sensor_space(task.info, prediction.channels)
    bundler = Bundler(sensors, prediction.values, config.erf, config.seed)
    task.warn_of_pooling("erf")
    for run in task.runs():
        with concerning(run.path):
            for trials in cut_trials(run.data, run.sfreq, run.schedule, config.erf):
                bundler.add(trials)
        del run  # Or it would be held while the next one loads.
    with concerning(task.plan.runs[0].stimulus.events or task.plan.runs[0].recording):
        bundles = bundler.finish()
    if not config.meg.artefacts.blinks:
        n_trials, n_kept = bundles.trials[["n_trials", "n_kept"]].sum()
        warn_of_lost_trials(task, n_trials - n_kept, n_trials)
    return bundles


def read_averages(task: MegTask) -> tuple[list[mne.Evoked], mne.Covariance]:
    """Return an average for each aperture, on the sensors of the gain, and the noise covariance."""
    return _averages(task, task.plan), _covariance(task.plan)


def read_level_averages(task: MegTask) -> tuple[dict[str, list[mne.Evoked]], mne.Covariance]:
    """Return the same for each level. Files with no level come under ""."""
    task.warn_of_pooling("erf", [])
    named = [(task.levels.of_name(run), run) for run in task.plan.evoked]
    levels = {}
    for level in dict.fromkeys([*task.levels.files_of_levels(), *(name for name, _ in named)]):
        files = tuple(run for name, run in named if name == level)
        levels[level] = _averages(task, task.plan.model_copy(update={"evoked": files}))
    return levels, _covariance(task.plan)


def _averages(task: MegTask, plan: MegPlan) -> list[mne.Evoked]:
    n_apertures = len(task.stimulus.apertures)
    chosen = choose_averages(plan)
    if len(chosen) != n_apertures:
        raise InputError(
            plan.evoked[0].recording,
            f"there are {len(chosen)} averages ({listed(chosen)}), but the stimulus has "
            f"{n_apertures} apertures. Set erf.evoked_conditions to the comment of each aperture's "
            "average, in their order.",
        )
    if len(plan.evoked) > 1 and not plan.evoked_conditions:
        logger.warning(
            f"The averages go to the apertures in the order of their file names: {listed(chosen)}. "
            "erf.evoked_conditions would fix the order."
        )
    with concerning(plan.evoked[0].recording):
        return checked_evokeds([_as_the_gain(average, task) for _, average in chosen])


def _covariance(plan: MegPlan) -> mne.Covariance:
    assert plan.noise_cov is not None
    with reading(plan.noise_cov, "noise covariance"):
        return mne.read_cov(plan.noise_cov, verbose="error")


def _as_the_gain(average: mne.Evoked, task: MegTask) -> mne.Evoked:
    """Give an average the sensors and the projectors of all the files."""
    with mne.use_log_level("error"):
        average.pick(task.sensors.channels)
        average.info["projs"][:] = task.sensors.projections
        if (removing := projector(average.info["projs"], average.ch_names)) is not None:
            average.data = removing @ average.data
    return average


def _with_epochs(task: MegTask, config: Config) -> MegTask:
    """Add the epochs to a plan that has only the recordings, whose gain must then suit them."""
    files = tuple(
        MegRun(name=path.name, recording=path, stimulus=StimulusFiles())
        for path in find_epochs(config.erf.epochs, task.plan)
    )
    cut = MegTask(
        task.plan.model_copy(update={"epochs": files}), config, None, task.levels.conditions
    )
    is_moved = sensor_shift_m(task.info, cut.info) > SAME_PLACE_M
    if is_moved or cut.info.compensation_grade != task.info.compensation_grade:
        raise InputError(
            files[0].recording,
            "has another head position or CTF grade than the recordings, whose gain does not suit "
            "it. Index the study with erf.epochs set, and compute the gain from that plan.",
        )
    return cut


def _from_epochs(
    task: MegTask, prediction: Prediction, config: Config, in_prediction: list[mne.Projection]
) -> Bundles:
    paths = [run.recording for run in task.plan.epochs]
    schedules = epoch_events(task, config)
    task.warn_of_pooling("erf", schedules)
    with concerning(paths[0]):
        projections = [*in_prediction, *task.sensors.projections]
        sensors = sensor_space(task.info, prediction.channels, projections)
    bundler = Bundler(sensors, prediction.values, config.erf, config.seed)
    delay_s = config.meg.delay_of(task.plan.task)
    for path, epochs, events in zip(paths, task.sensors.raws, schedules, strict=True):
        with reading(path, "epochs"):
            for trials in trials_of_epochs(epochs, events, sensors, config.erf, delay_s):
                bundler.add(trials)
    with concerning(paths[0]):
        return bundler.finish()
