"""The evoked analysis of epochs or averages that were cut and cleaned in MNE."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import ValidationError

from prfmeg.eeg.flat import dead_electrodes
from prfmeg.eeg.reference import rereference
from prfmeg.erf.analysis import ErfFit, analyse
from prfmeg.erf.average_analysis import analyse_averages
from prfmeg.erf.evokeds import checked_covariance, checked_evokeds, gather
from prfmeg.erf.sensor_space import SensorSpace, sensor_space
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.subaverages import Bundler, Bundles
from prfmeg.erf.trials import Trials, apply_filters, batches
from prfmeg.erf.weights import with_names
from prfmeg.errors import PrfmegError, did_you_mean
from prfmeg.forward.model import SensorModel
from prfmeg.forward.naming import named_prediction
from prfmeg.forward.prediction import Prediction
from prfmeg.meg.metadata import named_apertures, trial_types
from prfmeg.stimulus.schedule import BLANK, Schedule
from prfmeg.stimulus.settings import ImageSettings

_NAMED_ALREADY = "areas and channels name the axes of a plain array. A model has its own names."
_OF_THE_WORKFLOW = {
    "task",
    "vertices",
    "epochs",
    "evoked",
    "evoked_conditions",
    "noise_cov",
    "sweeps",
}


def fit_erf(
    epochs: mne.BaseEpochs | Sequence[mne.Evoked],
    prediction: SensorModel | Prediction | Mapping[str, Any] | ArrayLike | None = None,
    *,
    model: SensorModel | None = None,
    noise_cov: mne.Covariance | str | Path | None = None,
    apertures: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    areas: Sequence[str] | None = None,
    channels: Sequence[str] | None = None,
    seed: int = 0,
    **settings: Any,
) -> ErfFit:
    """Find when each area contributes to the evoked fields (Eickhoff et al. 2025).

    Parameters
    ----------
    epochs
        An `mne.Epochs`, or a list with an `mne.Evoked` for each aperture, in order. Time 0 is the
        stimulus onset. They are not changed, and epochs need not be preloaded. Channels are
        matched by name. All projectors, active or not, and all bad or dropped channels apply to
        data, covariance and prediction alike.
    prediction, model
        One of them: what `sensor_model` returns. It is moved to the data's head position, and lets
        the fit offer sweeps. `prediction` may also be an array (sensor, aperture, area), or one
        with its names: `read_results(...).arrays("_prediction.h5", task)`.
    noise_cov
        For averages: the noise covariance of single trials, full or diagonal, or its file.
    apertures : (epoch,), optional
        Each epoch's index from 0 into the prediction's apertures, or -1 to leave it out.
        Default: the metadata column `stim_file`, if the prediction names its images; or
        `stim_file_index`, which counts from 1; or else the event codes, if they are exactly 1 to
        the number of apertures.
    groups : (epoch,), optional
        Each epoch's stimulus group, such as "bar". Default: the metadata column `trial_type`.
    areas, channels
        The names along a plain array. By default its rows are the epochs' MEG channels, or
        their EEG channels where there is no MEG.
    seed
        Seeds the splits, permutations and bootstraps, and the ensemble of plausible models.
    **settings
        Keys of the config's `erf` section, such as `window_ms=(0, 300)`.

    Returns
    -------
    ErfFit
        Its `table` has a row for each area, with a `verdict`, and `model_summary` tests the model.
        Its `notes` say what averages could not give.
    """
    if (prediction is None) == (model is None):
        raise PrfmegError("fit_erf needs a model or a prediction, and not both.")
    given = prediction if model is None else model
    checked = _checked_settings(settings)
    if not isinstance(epochs, mne.BaseEpochs):
        evokeds = checked_evokeds(epochs)
        if apertures is not None or groups is not None:
            raise PrfmegError("apertures and groups are for epochs. Give averages in their order.")
        if not isinstance(given, SensorModel):
            given = named_prediction(given, evokeds[0].info, channels, areas)
        elif channels is not None or areas is not None:
            raise PrfmegError(_NAMED_ALREADY)
        return fit_averages(evokeds, noise_cov, given, checked, seed)
    if noise_cov is not None:
        raise PrfmegError("noise_cov is for averages. Epochs are whitened by their own baseline.")
    model, images = None, given.get("stim_file", ()) if isinstance(given, Mapping) else ()
    if isinstance(given, SensorModel):
        if channels is not None or areas is not None:
            raise PrfmegError(_NAMED_ALREADY)
        given = model = given.for_data(epochs.info)
        images = model.images
    named = named_prediction(with_names(given), epochs.info, channels, areas)
    n_apertures = named.values.shape[1]
    if apertures is None:
        apertures = _default_apertures(epochs, n_apertures, images)
    events = _events(epochs, n_apertures, apertures, groups)
    # Inactive ones too: the workflow's prediction has already been through the recording's.
    projections, dead = epochs.info["projs"], dead_electrodes(epochs, named.channels)
    sensors = sensor_space(epochs.info, named.channels, projections, dead, model and model.info)
    bundler = Bundler(sensors, named.values, checked, seed)
    for trials in trials_of_epochs(epochs, events, sensors, checked):
        bundler.add(trials)
    return fit_bundles(bundler.finish(), model or named, checked, seed)


def fit_bundles(
    bundles: Bundles,
    model: SensorModel | Prediction,
    settings: ErfSettings,
    seed: int,
    images: ImageSettings | None = None,
) -> ErfFit:
    """Fit trials that were bundled in the sensors of `model`, at its head position.

    `images` is the task's entry under `stimuli`, so that a warning can name the line to change.
    """
    prediction = with_names(model)
    if tuple(prediction.channels) != bundles.sensors.names:
        raise PrfmegError("The trials were bundled for other sensors than the model's.")
    whole, areas = model if isinstance(model, SensorModel) else None, _listed_areas(model)
    return analyse(bundles, prediction, settings, seed, areas, sensor_model=whole, images=images)


def fit_averages(
    evokeds: Sequence[mne.Evoked],
    noise_cov: mne.Covariance | str | Path | None,
    model: SensorModel | Prediction,
    settings: ErfSettings,
    seed: int,
    delay_s: float = 0.0,
    images: ImageSettings | None = None,
) -> ErfFit:
    """Fit an average for each aperture. The stimulus came `delay_s` after their time 0."""
    evokeds, covariance = checked_evokeds(evokeds), checked_covariance(noise_cov)
    placed = model.for_data(evokeds[0].info) if isinstance(model, SensorModel) else None
    prediction, info = with_names(placed or model), placed.info if placed else None
    gathered = gather(evokeds, covariance, prediction, info, settings, delay_s)
    return analyse_averages(
        gathered,
        prediction,
        settings,
        seed,
        _listed_areas(model),
        sensor_model=placed,
        images=images,
    )


def _listed_areas(model: SensorModel | Prediction) -> list[str]:
    """Return every area that was asked for, also those with too few vertices to predict."""
    counts = model.counts if isinstance(model, SensorModel) else None
    return [] if counts is None else counts["area"].tolist()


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
        yield Trials(data, epochs.times - delay_s, kept.aperture, kept.group, kept.duration_s)


def _checked_settings(given: Mapping[str, Any]) -> ErfSettings:
    known = set(ErfSettings.model_fields) - _OF_THE_WORKFLOW
    for name in set(given) - known:
        raise PrfmegError(f"fit_erf has no setting {name!r}.{did_you_mean(name, known)}")
    try:
        return ErfSettings(**given)
    except ValidationError as error:
        first = error.errors()[0]
        where = f"{first['loc'][0]} is {first['input']!r}: " if first["loc"] else ""
        raise PrfmegError(f"{where}{first['msg']}.") from error


def _events(
    epochs: mne.BaseEpochs, n_apertures: int, apertures: ArrayLike, groups: ArrayLike | None
) -> Schedule:
    n_epochs = len(epochs.events)
    if groups is None:
        groups = "" if epochs.metadata is None else trial_types(epochs.metadata)
    for argument, values in ("apertures", apertures), ("groups", groups):
        if np.shape(values) != (n_epochs,) and not isinstance(values, str):
            raise PrfmegError(
                f"{argument} must have one value for each of {n_epochs} epochs; "
                f"got shape {np.shape(values)}."
            )
    index: NDArray = np.asarray(apertures)
    if not (valid := np.isin(index, np.arange(BLANK, n_apertures))).all():
        raise PrfmegError(
            f"The prediction has apertures 0 to {n_apertures - 1}, but an epoch shows aperture "
            f"{index[~valid][0]}."
        )
    return Schedule(np.zeros(n_epochs), 0, index, groups)


def _default_apertures(epochs: mne.BaseEpochs, n_apertures: int, images: Sequence[str]) -> NDArray:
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
