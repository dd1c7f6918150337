"""Reads the trials of an evoked task, from its recordings or from cleaned epochs."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.config.schema import Config
from prfmeg.config.stimuli import StimulusSettings
from prfmeg.erf.fit import trials_of_epochs
from prfmeg.erf.metadata import named_apertures, trial_types
from prfmeg.erf.sensor_space import sensor_space
from prfmeg.erf.subaverages import Bundler, Bundles
from prfmeg.erf.trials import cut_trials
from prfmeg.errors import InputError, PrfmegError, concerning, reading
from prfmeg.forward.prediction import Prediction
from prfmeg.stimulus.schedule import BLANK, Schedule
from prfmeg.study.files.text import read_numbers, read_table
from prfmeg.study.find.epochs import find_epochs
from prfmeg.study.meg.task import MegTask

# Triggers and events.tsv may differ by a screen refresh and a sample.
_SAME_EVENT_S = 0.03


def read_bundles(task: MegTask, prediction: Prediction, config: Config) -> Bundles:
    """Clean and average the task's trials, one run at a time."""
    if paths := find_epochs(config.erf.epochs, task.plan):
        return _from_epochs(paths, task, prediction, config)
    sensors = sensor_space(task.info, prediction.channels)
    bundler = Bundler(sensors, prediction.values, config.erf, config.seed)
    for run in task.runs():
        with concerning(run.path):
            for trials in cut_trials(run.data, run.sfreq, run.schedule, config.erf):
                bundler.add(trials)
        del run  # Or it would be held while the next one loads.
    with concerning(task.plan.runs[0].stimulus.events or task.plan.runs[0].recording):
        return bundler.finish()


def _from_epochs(
    paths: Sequence[Path], task: MegTask, prediction: Prediction, config: Config
) -> Bundles:
    files = [_open_epochs(path, task.info.compensation_grade) for path in paths]
    info = files[0].info.copy()
    lacking = (set(info.ch_names) - set(epochs.ch_names) for epochs in files)
    bad = set().union(*lacking, *(epochs.info["bads"] for epochs in files))
    info["bads"] = [name for name in info.ch_names if name in bad]
    # The prediction has been through the recording's projectors, and the epochs through their own.
    projections = [p for p in task.info["projs"] if p["active"] or config.meg.sensors.projectors]
    projections += [p for epochs in files for p in epochs.info["projs"] if p["active"]]
    with concerning(paths[0]):
        sensors = sensor_space(info, prediction.channels, projections)
        schedules = _epoch_events(files, task, config)
    bundler = Bundler(sensors, prediction.values, config.erf, config.seed)
    delay_s = config.meg.delay_of(task.plan.task)
    for path, epochs, events in zip(paths, files, schedules, strict=True):
        with reading(path, "epochs"):
            for trials in trials_of_epochs(epochs, events, sensors, config.erf, delay_s):
                bundler.add(trials)
    with concerning(paths[0]):
        return bundler.finish()


def _open_epochs(path: Path, grade: int | None) -> mne.BaseEpochs:
    with reading(path, "epochs"):
        epochs = mne.read_epochs(path, proj=False, preload=False, verbose="error")
    if (epochs.compensation_grade or 0) != (grade or 0):
        raise InputError(
            path,
            f"has CTF compensation grade {epochs.compensation_grade}, but the prediction has grade "
            f"{grade}. Set meg.sensors.ctf_grade to the grade of the epochs.",
        )
    return epochs


def _epoch_events(files: Sequence[mne.BaseEpochs], task: MegTask, config: Config) -> list[Schedule]:
    """Return for each file one event an epoch."""
    delay_s = config.meg.delay_of(task.plan.task)
    runs = [task.schedule(index).shifted(-delay_s) for index in range(len(task.plan.runs))]
    # Metadata come first: with evenly spaced events, times cannot show runs in another order.
    settings = config.stimuli.get(task.plan.task, StimulusSettings())
    named = [_by_metadata(epochs, task, runs, settings) for epochs in files]
    if len(found := [events for events in named if events is not None]) == len(files):
        return found
    events = _by_order(files, task, runs)
    if events is None:
        raise PrfmegError(
            f"The epochs cannot be matched with the task's {sum(map(len, runs))} events: neither "
            "does their drop log list these in order, nor do they have a metadata column "
            "stim_file_index or stim_file, as in events.tsv, into one stack of apertures. Cut them "
            "from all runs in order, or add that column."
        )
    ends = np.cumsum([len(epochs.events) for epochs in files])
    return [events[part] for part in np.split(np.arange(len(events)), ends[:-1])]


def _by_order(
    files: Sequence[mne.BaseEpochs], task: MegTask, runs: list[Schedule]
) -> Schedule | None:
    """Match the drop log, which lists every event that MNE was given, with the runs' events.

    MNE may have been given all rows of events.tsv, or only some kinds. The kind is known by its
    number of events, and confirmed by their times.
    """
    log = [reasons for epochs in files for reasons in epochs.drop_log]
    starts = np.cumsum([0, *(len(epochs.drop_log) for epochs in files[:-1])])
    kept = np.concatenate([e.selection + start for e, start in zip(files, starts, strict=True)])
    samples = np.concatenate([epochs.events[:, 0] for epochs in files])
    considered = np.flatnonzero(["IGNORED" not in reasons for reasons in log])
    places = [(len(log), kept), (len(considered), np.searchsorted(considered, kept))]
    kinds = [
        [_with_other_rows(task, index, run) for index, run in enumerate(runs)],
        runs,
        [run[run.aperture != BLANK] for run in runs],
    ]
    for (n_events, place), kind in product(places, kinds):
        if n_events == sum(map(len, kind)):
            events = _joined(kind)[place]
            run = np.repeat(np.arange(len(kind)), [len(one) for one in kind])[place]
            if _keeps_time(samples, events.onset_s, run):
                return events
    return None


def _with_other_rows(task: MegTask, index: int, run: Schedule) -> Schedule:
    """Put back the rows of events.tsv that show no aperture, such as blinks, as blanks."""
    path = task.plan.runs[index].stimulus.events
    if path is None:
        return run
    onsets = np.sort(read_numbers(read_table(path), "onset", path).dropna().to_numpy())
    rows = np.searchsorted(onsets, run.onset_s - 1e-6)
    if rows.max() >= len(onsets) or len(set(rows)) < len(rows):
        return run
    others = Schedule(np.delete(onsets, rows), 0, BLANK)
    both = _joined([run, others])
    return both[np.argsort(both.onset_s, kind="stable")]


def _joined(schedules: Sequence[Schedule]) -> Schedule:
    columns = ("onset_s", "duration_s", "aperture", "group")
    return Schedule(*(np.concatenate([getattr(s, name) for s in schedules]) for name in columns))


def _keeps_time(samples: NDArray, onset_s: NDArray, run: NDArray) -> bool:
    """Tell whether the samples count the onsets at one rate, from any start in each run."""
    times = pd.DataFrame({"sample": samples, "onset": onset_s})
    sample, onset = (times - times.groupby(run).transform("mean")).to_numpy().T
    if sample @ onset <= 0:
        return False
    return bool(np.abs(sample * (onset @ onset) / (sample @ onset) - onset).max() < _SAME_EVENT_S)


def _by_metadata(
    epochs: mne.BaseEpochs, task: MegTask, runs: list[Schedule], settings: StimulusSettings
) -> Schedule | None:
    if len({run.stimulus.apertures for run in task.plan.runs}) > 1:
        return None
    n_apertures, unshown = len(task.stimulus.apertures), (settings.blank, settings.blink)
    aperture = named_apertures(epochs.metadata, n_apertures, task.images, unshown)
    if aperture is None:
        return None
    events, groups = _joined(runs), trial_types(epochs.metadata).tolist()
    if not any(groups):
        group_of = dict(zip(events.aperture, events.group, strict=True))
        groups = [group_of.get(shown, "") for shown in aperture]
    return Schedule(np.zeros(len(aperture)), np.median(events.duration_s), aperture, groups)
