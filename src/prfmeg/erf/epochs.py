"""From epochs that were cut in MNE to trials: what each shows, its sensors and its data."""

from collections.abc import Iterator, Sequence

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray

from prfmeg.eeg.flat import dead_electrodes
from prfmeg.eeg.reference import rereference
from prfmeg.erf.sensor_space import SensorSpace, sensor_space
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.trials import Trials, apply_filters, batches
from prfmeg.errors import PrfmegError
from prfmeg.forward.model import SensorModel
from prfmeg.meg.metadata import checked_apertures, named_apertures, trial_types
from prfmeg.stimulus.schedule import BLANK, Schedule


def events_of(
    epochs: mne.BaseEpochs, n_apertures: int, apertures: ArrayLike, groups: ArrayLike | None
) -> Schedule:
    """Return an event for each epoch. `groups` are by default the metadata's `trial_type`."""
    n_epochs = len(epochs.events)
    if groups is None:
        groups = "" if epochs.metadata is None else trial_types(epochs.metadata)
    for argument, values in ("apertures", apertures), ("groups", groups):
        if np.shape(values) != (n_epochs,) and not isinstance(values, str):
            raise PrfmegError(
                f"{argument} must have one value for each of {n_epochs} epochs; "
                f"got shape {np.shape(values)}."
            )
    return Schedule(np.zeros(n_epochs), 0, checked_apertures(apertures, n_apertures), groups)


def default_apertures(epochs: mne.BaseEpochs, n_apertures: int, images: Sequence[str]) -> NDArray:
    """Return each epoch's aperture, from the metadata or else the event codes."""
    for names in images, ():
        if (index := named_apertures(epochs.metadata, n_apertures, names)) is not None:
            return index
    if set(epochs.event_id.values()) != set(range(1, n_apertures + 1)):
        raise PrfmegError(
            f"The event codes are not 1 to {n_apertures}, so they do not say which of the "
            "prediction's apertures each epoch shows. Give apertures, or a metadata column "
            f"{'stim_file' if len(images) else 'stim_file_index'}."
        )
    return epochs.events[:, 2] - 1


def shared_sensors(
    parts: Sequence[mne.BaseEpochs], channels: Sequence[str], models: Sequence[SensorModel]
) -> SensorSpace:
    """A sensor counts if it is good everywhere, and every projector applies to all."""
    if len({part.compensation_grade or 0 for part in parts}) > 1:
        raise PrfmegError("The levels differ in their CTF compensation grade. Bring them to one.")
    # Inactive ones too: the workflow's prediction has already been through the recording's.
    projections = [item for part in parts for item in part.info["projs"]]
    bads = {name for part in parts for name in dead_electrodes(part, channels)}
    for part in parts[1:]:
        bads |= set(part.info["bads"]) | set(channels) - set(part.ch_names)
    for info in (model.info for model in models if model.info is not None):
        bads |= set(info["bads"])
        projections += [item for item in info["projs"] if item["active"]]
    return sensor_space(parts[0].info, channels, projections, bads)


def trials_of_epochs(
    epochs: mne.BaseEpochs,
    events: Schedule,
    sensors: SensorSpace,
    settings: ErfSettings,
    delay_s: float = 0.0,
) -> Iterator[Trials]:
    """Read and filter epochs a batch at a time. Sensors that they lack are 0.

    `events` has one event for each epoch. The stimulus came `delay_s` after the epochs' time 0.
    """
    if settings.highpass_hz:
        raise PrfmegError(
            "highpass_hz needs the continuous recording: epochs are too short for it. "
            "Filter before cutting them."
        )
    present = sensors.types != ""
    picks = np.array(sensors.names)[present].tolist()
    shown = np.flatnonzero(events.aperture != BLANK)
    for batch in batches(len(shown)):
        # Epochs that are not preloaded may still reject some of their own as they are read.
        part = epochs[shown[batch]]
        data: NDArray = part.get_data(picks, verbose="error") if len(batch) else np.empty(0)
        if not len(data):
            continue
        kept = events[shown[batch][np.isin(epochs.selection[shown[batch]], part.selection)]]
        rereference(data, sensors.types[present])
        apply_filters(data, epochs.info["sfreq"], settings)
        if not present.all():
            data, good = np.zeros((len(data), len(present), data.shape[2])), data
            data[:, present] = good
        yield Trials(
            data, epochs.times - delay_s, kept.aperture, kept.group, kept.duration_s, kept.level
        )
