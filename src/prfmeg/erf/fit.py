"""The evoked analysis of epochs or averages that were cut and cleaned in MNE."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from prfmeg.erf.analysis import ErfFit, analyse
from prfmeg.erf.average_analysis import analyse_averages
from prfmeg.erf.conditions import Level, with_levels
from prfmeg.erf.epochs import default_apertures, events_of, shared_sensors, trials_of_epochs
from prfmeg.erf.evokeds import checked_covariance, checked_evokeds, gather, pooled_evokeds
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.subaverages import Bundler, Bundles
from prfmeg.erf.weights import with_names
from prfmeg.errors import PrfmegError, concerning, did_you_mean
from prfmeg.forward.model import SensorModel
from prfmeg.forward.naming import named_prediction
from prfmeg.forward.prediction import Prediction
from prfmeg.meg.levels import Place, levels_of_epochs, named_levels, placed_alike, warn_of_pooling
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
    epochs: mne.BaseEpochs | Sequence[mne.Evoked] | Mapping[Any, Any],
    prediction: SensorModel | Prediction | Mapping[str, Any] | ArrayLike | None = None,
    *,
    model: SensorModel | None = None,
    conditions: str | ArrayLike | None = None,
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
        data, covariance and prediction alike. To compare sessions, give a dict with one of these
        for each level. Each is then fitted at its own head position.
    prediction, model
        One of them: what `sensor_model` returns. It is moved to the data's head position, and lets
        the fit offer sweeps. `prediction` may also be an array (sensor, aperture, area), or one
        with its names: `read_results(...).arrays("_prediction.h5", task)`.
    conditions
        A column of the epochs' metadata, or a value for each epoch. Each of its levels is fitted
        too, and the levels are compared.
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
        Its `notes` say what averages could not give. With conditions it has `contrasts`, and
        each level's own fit in `levels`.
    """
    if (prediction is None) == (model is None):
        raise PrfmegError("fit_erf needs a model or a prediction, and not both.")
    given = prediction if model is None else model
    checked = _checked_settings(settings)
    if isinstance(epochs, Mapping) and conditions is not None:
        raise PrfmegError("The data are given for each level, so conditions is not needed.")
    parts: dict[str, Any] = named_levels(epochs) if isinstance(epochs, Mapping) else {"": epochs}
    has_trials = all(isinstance(part, mne.BaseEpochs) for part in parts.values())
    if not has_trials:
        parts = {name: checked_evokeds(part) for name, part in parts.items()}
    infos = {name: part.info if has_trials else part[0].info for name, part in parts.items()}
    images = given.get("stim_file", ()) if isinstance(given, Mapping) else ()
    if isinstance(given, SensorModel):
        if channels is not None or areas is not None:
            raise PrfmegError(_NAMED_ALREADY)
        (whole, places), images = placed_alike(given, infos), given.images
        shared: SensorModel | Prediction = whole
    else:
        shared = named_prediction(with_names(given), next(iter(infos.values())), channels, areas)
        places = {}
    if not has_trials:
        if apertures is not None or groups is not None:
            raise PrfmegError("apertures and groups are for epochs. Give averages in their order.")
        if conditions is not None:
            raise PrfmegError("Averages have no metadata. Give a dict with a list for each level.")
        if "" in parts:
            return fit_averages(parts[""], noise_cov, shared, checked, seed)
        return fit_level_averages(parts, noise_cov, shared, checked, seed, places=places)
    if noise_cov is not None:
        raise PrfmegError("noise_cov is for averages. Epochs are whitened by their own baseline.")
    named, schedules = with_names(shared), []
    for name, part in parts.items():
        n_apertures = named.values.shape[1]
        shown = default_apertures(part, n_apertures, images) if apertures is None else apertures
        levels = np.asarray(name or levels_of_epochs(part, conditions))
        schedules.append(replace(events_of(part, n_apertures, shown, groups), level=levels))
    if groups is None:
        warn_of_pooling(schedules, 'conditions="trial_type"')
    used = [one.model for one in places.values()]
    sensors = shared_sensors(list(parts.values()), named.channels, used)
    bundler = Bundler(sensors, named.values, checked, seed)
    for part, events in zip(parts.values(), schedules, strict=True):
        for trials in trials_of_epochs(part, events, sensors, checked):
            bundler.add(trials)
    is_compared = conditions is not None or "" not in parts
    return fit_bundles(
        bundler.finish(), shared, checked, seed, places=places if is_compared else None
    )


def fit_bundles(
    bundles: Bundles,
    model: SensorModel | Prediction,
    settings: ErfSettings,
    seed: int,
    images: ImageSettings | None = None,
    places: Mapping[str, Place] | None = None,
) -> ErfFit:
    """Fit trials that were bundled in the sensors of `model`, at its head position.

    `images` is the task's entry under `stimuli`, so that a warning can name the line to change.
    With `places`, the bundles' levels are compared. A level that it lacks has `model`.
    """
    prediction = with_names(model)
    if tuple(prediction.channels) != bundles.sensors.names:
        raise PrfmegError("The trials were bundled for other sensors than the model's.")
    whole, areas = model if isinstance(model, SensorModel) else None, _listed_areas(model)
    fit = analyse(bundles, prediction, settings, seed, areas, sensor_model=whole, images=images)
    if places is None:
        return fit
    return with_levels(fit, _levels(bundles.levels, model, places), settings, seed)


def _levels(
    data: Mapping[str, Any], model: SensorModel | Prediction, places: Mapping[str, Place]
) -> dict[str, Level]:
    return {name: Level(one, *places.get(name, (model, ""))) for name, one in data.items()}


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


def fit_level_averages(
    levels: Mapping[str, Sequence[mne.Evoked]],
    noise_cov: mne.Covariance | str | Path | None,
    model: SensorModel | Prediction,
    settings: ErfSettings,
    seed: int,
    delay_s: float = 0.0,
    images: ImageSettings | None = None,
    *,
    places: Mapping[str, Place],
) -> ErfFit:
    """Fit and compare the averages of several levels. `model` is at their mean head position."""
    covariance, prediction = checked_covariance(noise_cov), with_names(model)
    whole = model if isinstance(model, SensorModel) else None
    every, gathered = [one for evokeds in levels.values() for one in evokeds], {}
    for name, evokeds in levels.items():
        with concerning(f"level {name}"):
            arguments = covariance, prediction, whole and whole.info, settings, delay_s
            gathered[name] = gather(checked_evokeds(evokeds), *arguments, beside=every)
    pooled, areas = pooled_evokeds(list(gathered.values())), _listed_areas(model)
    fit = analyse_averages(
        pooled, prediction, settings, seed, areas, sensor_model=whole, images=images
    )
    gathered.pop("", None)  # The averages that have no level.
    return with_levels(fit, _levels(gathered, model, places), settings, seed)


def _listed_areas(model: SensorModel | Prediction) -> list[str]:
    """Return every area that was asked for, also those with too few vertices to predict."""
    counts = model.counts if isinstance(model, SensorModel) else None
    return [] if counts is None else counts["area"].tolist()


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
