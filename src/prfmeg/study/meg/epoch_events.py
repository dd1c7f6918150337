"""What each of the epochs that were made elsewhere shows."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from pathlib import PureWindowsPath

import mne
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from prfmeg.config.meg import TriggerSettings
from prfmeg.config.schema import Config
from prfmeg.config.stimuli import StimulusSettings
from prfmeg.errors import PrfmegError, concerning
from prfmeg.meg.metadata import named_apertures, trial_types
from prfmeg.stimulus.schedule import BLANK, Schedule
from prfmeg.study.files.text import read_numbers, read_table
from prfmeg.study.meg.task import MegTask
from prfmeg.study.meg.triggers import decode

logger = logging.getLogger(__name__)

# Triggers and events.tsv may differ by a screen refresh and a sample.
_SAME_EVENT_S = 0.03
_LEFT_OUT = "blink"


def epoch_events(task: MegTask, config: Config) -> list[Schedule]:
    """Return for each file of the task's epochs one event an epoch, without the delay."""
    schedules = []
    for run, epochs, events in zip(
        task.plan.epochs, task.sensors.raws, _shown(task, config), strict=True
    ):
        own = np.array(task.levels.of_metadata(epochs), dtype=str)
        level = task.levels.of_name(run) or np.where(own != "", own, events.level)
        schedules.append(replace(events, level=np.asarray(level)))
    return schedules


def _shown(task: MegTask, config: Config) -> list[Schedule]:
    settings = config.stimuli.get(task.plan.task, StimulusSettings())
    if task.plan.runs:
        with concerning(task.plan.epochs[0].recording):
            return _with_recordings(task.sensors.raws, task, config, settings)
    triggers, schedules = config.meg.triggers.get(task.plan.task), []
    for index, (run, epochs) in enumerate(zip(task.plan.epochs, task.sensors.raws, strict=True)):
        lookup = np.append(task.lookups[index], BLANK)
        with concerning(run.recording):
            shown, groups = _own_labels(
                epochs, len(lookup) - 1, list(run.stimulus.images), settings, triggers
            )
            duration_s = (triggers and triggers.duration_s) or settings.frame_duration_s or 0.0
            if epochs.metadata is not None and "duration" in epochs.metadata:
                given = pd.to_numeric(epochs.metadata["duration"], errors="coerce")
                duration_s = given.where(given > 0, duration_s).to_numpy()
            schedules.append(Schedule(_onsets_s(epochs), duration_s, lookup[shown], groups))
    return schedules


def _onsets_s(epochs: mne.BaseEpochs) -> NDArray[np.float64]:
    """Return the metadata's onsets, or zeros, which leave the timing to the epochs' events."""
    if epochs.metadata is not None and "onset" in epochs.metadata:
        onsets = pd.to_numeric(epochs.metadata["onset"], errors="coerce").to_numpy(dtype=float)
        if np.isfinite(onsets).all():
            return onsets
    return np.zeros(len(epochs.events))


def _with_blinks(shown: NDArray, groups: ArrayLike, settings: StimulusSettings) -> NDArray:
    """Mark the epochs that show neither an aperture nor a blank, such as key presses."""
    is_other = (shown == BLANK) & ~np.isin(groups, ["", settings.blank.casefold()])
    return np.where(is_other, _LEFT_OUT, groups)


def _own_labels(
    epochs: mne.BaseEpochs,
    n_apertures: int,
    images: list[str],
    settings: StimulusSettings,
    triggers: TriggerSettings | None,
) -> tuple[NDArray, NDArray]:
    """Return each epoch's aperture and group, from the metadata or else the event codes."""
    metadata, codes = epochs.metadata, epochs.events[:, 2]
    groups = np.full(len(codes), "") if metadata is None else trial_types(metadata)
    unshown = (settings.blank, settings.blink)
    shown = named_apertures(metadata, n_apertures, (), unshown)
    if shown is None and images and metadata is not None and "stim_file" in metadata:
        names = metadata["stim_file"].map(_file_name, na_action="ignore")
        shown = named_apertures(metadata.assign(stim_file=names), n_apertures, images, unshown)
    if shown is not None:
        return shown, _with_blinks(shown, groups, settings)
    if triggers is not None:
        wanted = ~np.isin(codes, triggers.ignore)
        shown, named = np.full(len(codes), BLANK), np.full(len(codes), _LEFT_OUT, object)
        shown[wanted], named[wanted] = decode(codes[wanted], triggers, n_apertures, "The file")
        return shown, named.astype(str)
    kinds = {code: name.casefold() for name, code in epochs.event_id.items()}
    empty = [code for code, name in kinds.items() if name in map(str.casefold, unshown)]
    if set(kinds) - set(empty) != set(range(1, n_apertures + 1)):
        raise PrfmegError(
            f"its event codes are not 1 to {n_apertures}, so they do not say which aperture each "
            "epoch shows. Give the epochs a metadata column stim_file_index, which counts from 1, "
            "or map the codes under meg.triggers."
        )
    is_empty = np.isin(codes, empty)
    groups = np.where(is_empty, [kinds[code] for code in codes], groups)
    shown = np.where(is_empty, BLANK, codes - 1)
    return shown, _with_blinks(shown, groups, settings)


def _file_name(written: object) -> str:
    return str(written) if written == "n/a" else PureWindowsPath(str(written)).name


def _with_recordings(
    files: Sequence[mne.BaseEpochs], task: MegTask, config: Config, settings: StimulusSettings
) -> list[Schedule]:
    delay_s = config.meg.delay_of(task.plan.task)
    runs = [task.schedule(index).shifted(-delay_s) for index in range(len(task.plan.runs))]
    # Metadata come first: with evenly spaced events, times cannot show runs in another order.
    named = [_by_metadata(epochs, task, runs, settings) for epochs in files]
    found = [events for events in named if events is not None]
    # A level that only the runs have needs each epoch's place among their events.
    has_levels = all(
        task.levels.of_name(run) or any(task.levels.of_metadata(epochs))
        for run, epochs in zip(task.plan.epochs, files, strict=True)
    )
    is_named = len(found) == len(files)
    if is_named and (has_levels or not task.levels.conditions):
        return found
    events = _by_order(files, task, runs)
    if is_named and (events is None or (events.aperture != _joined(found).aperture).any()):
        logger.warning(
            f"{task.plan.epochs[0].recording}: the epochs are not in the order of the recordings' "
            "events, so they get no levels from there. Give their metadata the column "
            f"'{task.levels.conditions}'."
        )
        return found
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
    """Put back the rows of events.tsv that show no aperture, such as blinks, to be left out."""
    path = task.plan.runs[index].stimulus.events
    if path is None:
        return run
    onsets = np.sort(read_numbers(read_table(path), "onset", path).dropna().to_numpy())
    rows = np.searchsorted(onsets, run.onset_s - 1e-6)
    if rows.max() >= len(onsets) or len(set(rows)) < len(rows):
        return run
    others = Schedule(np.delete(onsets, rows), 0, BLANK, _LEFT_OUT)
    both = _joined([run, others])
    return both[np.argsort(both.onset_s, kind="stable")]


def _joined(schedules: Sequence[Schedule]) -> Schedule:
    columns = ("onset_s", "duration_s", "aperture", "group", "level")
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
    else:
        groups = _with_blinks(aperture, groups, settings).tolist()
    return Schedule(_onsets_s(epochs), np.median(events.duration_s), aperture, groups)
