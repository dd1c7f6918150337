"""The steady-state analysis of epochs that were cut in MNE, or of ready responses."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import ArrayLike, NDArray

from prfmeg.errors import PrfmegError
from prfmeg.forward.model import SensorModel
from prfmeg.forward.naming import named_prediction
from prfmeg.forward.prediction import Prediction
from prfmeg.meg.levels import Place, levels_of_epochs, named_levels, placed_alike, warn_of_pooling
from prfmeg.sensor_kinds import sensor_names
from prfmeg.ssvef.analysis import SsvefFit, analyse
from prfmeg.ssvef.conditions import with_levels
from prfmeg.ssvef.epochs import collect_epochs
from prfmeg.ssvef.events import apertures_of_runs, schedules_of
from prfmeg.ssvef.ready import ready_responses
from prfmeg.ssvef.responses import Responses
from prfmeg.ssvef.settings import SsvefSettings
from prfmeg.stats.contrasts import level_name
from prfmeg.stimulus.stimulus import Stimulus

_OF_THE_WORKFLOW = ("task", "vertices", "epochs", "n_bootstraps")


def fit_ssvef(
    runs: Sequence[mne.BaseEpochs] | mne.BaseEpochs | Responses | ArrayLike | Mapping[Any, Any],
    model: SensorModel | Prediction | Mapping[str, Any] | ArrayLike,
    frequency_hz: float | None = None,
    *,
    conditions: str | Sequence[Any] | None = None,
    apertures: ArrayLike | None = None,
    channels: Sequence[str] | None = None,
    areas: Sequence[str] | None = None,
    delay_s: float = 0.0,
    seed: int = 0,
    **settings: Any,
) -> SsvefFit:
    """Fit the pRFs' prediction to each sensor's response to a flicker (Kupers et al. 2021).

    Parameters
    ----------
    runs
        An `mne.Epochs` for each run, with time 0 at the aperture's onset; they are not changed.
        Their projectors, active or not, and their bad or dropped channels are applied to data and
        prediction alike. Or ready complex responses, (sensor, epoch) for each run, or the stored
        ones of `read_responses`. A single run must repeat its apertures. To compare sessions, give
        a dict with the runs of each level. Each is then fitted at its own head position.
    model
        From `sensor_model`. Or, with no sweeps, a prediction (sensor, aperture[, area]): an array,
        a `Prediction`, or the arrays of a `_prediction.h5`. Channels are matched by name.
    frequency_hz
        The rate of contrast reversals. Ready responses need none.
    conditions
        A column of the epochs' metadata; or for each run its level, or a level for each of its
        epochs. Each level is fitted too, and the levels are compared.
    apertures : (epoch,) or one such for each run, optional
        Each epoch's index from 0 into the model's apertures, or -1 for a blank. Default: the
        metadata column `stim_file`, if the model names its images; or `stim_file_index`, which
        counts from 1; or else the event codes, if they are exactly 1 to the number of apertures.
        A `trial_type` or event called "blank" is a blank, and "blink" is left out. Ready
        responses by default show each aperture in turn.
    channels, areas
        The names along plain arrays. By default a prediction's rows are the epochs' MEG channels,
        and those of ready responses are the prediction's.
    delay_s
        How long after the epochs' time 0 the aperture appeared.
    seed
        Seeds the null, the splits and the shuffles.
    **settings
        Keys of the config's `ssvef` section, such as `skip_s=0.2`.

    Returns
    -------
    SsvefFit
        Its `table` has a row for each good sensor, and its methods run the sweeps. With
        conditions it has `contrasts`, and each level's own fit in `levels`.
    """
    for name in set(settings) & set(_OF_THE_WORKFLOW):
        raise PrfmegError(f"fit_ssvef has no setting {name!r}: only the workflow uses that key.")
    checked = SsvefSettings.from_options(settings | {"frequency_hz": frequency_hz}, "fit_ssvef")
    if isinstance(runs, Mapping):
        if conditions is not None:
            raise PrfmegError("The runs are given for each level, so conditions is not needed.")
        parts = {name: _listed(part) for name, part in named_levels(runs).items()}
        runs = [run for part in parts.values() for run in part]
        conditions = [name for name, part in parts.items() for _ in part]
    data = _listed(runs)
    places: dict[str, Place] = {}
    levels = _levels(data, conditions)
    info = data[0].info if isinstance(data[0], mne.BaseEpochs) else None
    if isinstance(model, SensorModel):
        whole = model
        if info is not None:
            firsts = {
                name: run.info
                for run, own in list(zip(data, levels, strict=True))[::-1]
                for name in set(own)
            }
            whole, places = placed_alike(model, {n: firsts[n] for n in sorted(firsts)})
        prediction, stimulus, images = whole.prediction, whole.stimulus, whole.images
    else:
        rows = data[0].channel if isinstance(data[0], Responses) and channels is None else channels
        if isinstance(model, Prediction | Mapping):
            rows = None  # It has its own names, and `channels` are those of ready responses.
        whole, prediction = None, named_prediction(model, info, rows, areas, by_area=False)
        # Only which apertures are the same matters, and a bare prediction's all differ.
        stimulus = Stimulus(np.eye(prediction.values.shape[1])[:, None], 1)
        images = tuple(model.get("stim_file", ())) if isinstance(model, Mapping) else ()
    n_apertures, cleaned = len(stimulus.apertures), None

    if info is not None:
        schedules = schedules_of(data, n_apertures, images, apertures)
        schedules = [replace(one, level=own) for one, own in zip(schedules, levels, strict=True)]
        warn_of_pooling(schedules, 'conditions="trial_type"')
        sensors = _sensors(data, prediction.channels, whole)
        cleaned = collect_epochs(data, schedules, sensors, stimulus, checked, delay_s)
        responses = cleaned.responses
    else:
        responses = data[0]
        if not isinstance(responses, Responses):
            index = np.arange(n_apertures) if apertures is None else apertures
            shown = apertures_of_runs(index, [run.shape[1] for run in data], n_apertures)
            names = prediction.channels if channels is None else channels
            responses = ready_responses(
                data, shown, names, stimulus, frequency_hz or np.nan, levels
            )
        if whole is not None and whole.info is not None and not whole.gain.is_local:
            responses = responses.rereferenced(sensor_names(whole.info, ["eeg"]))
        checked = checked.model_copy(update={"harmonics": (), "broadband_hz": None})
    fit = analyse(responses, prediction, checked, seed, model=whole, cleaned=cleaned)
    if conditions is None and responses.level is None:
        return fit
    return with_levels(fit, prediction, checked, places)


def _levels(runs: Sequence[Any], conditions: str | Sequence[Any] | None) -> list[NDArray[np.str_]]:
    """Return the level of each epoch of each run. Stored responses bring their own."""
    if isinstance(runs[0], Responses):
        if conditions is not None:
            raise PrfmegError("Stored responses have the levels that they were cleaned with.")
        return []
    if isinstance(runs[0], mne.BaseEpochs) and (conditions is None or isinstance(conditions, str)):
        return [np.array(levels_of_epochs(run, conditions), dtype=str) for run in runs]
    counts = [len(run.events) if isinstance(run, mne.BaseEpochs) else run.shape[1] for run in runs]
    given: list[Any] = [None] * len(runs) if conditions is None else list(conditions)
    given = [given] if len(runs) == 1 and len(given) > 1 else given
    fits = (np.shape(own) in ((), (count,)) for own, count in zip(given, counts, strict=True))
    if isinstance(conditions, str) or len(given) != len(runs) or not all(fits):
        raise PrfmegError(
            f"conditions must have a level for each of {len(runs)} runs, or for each of their "
            f"epochs, {counts}. Only mne.Epochs have columns that it could name."
        )
    return [
        np.array([level_name(v) or "" for v in np.broadcast_to(np.asarray(own, object), count)])
        for own, count in zip(given, counts, strict=True)
    ]


def _listed(runs: Any) -> list[Any]:
    """Return a list of epochs, of arrays (sensor, epoch), or of one `Responses`."""
    if isinstance(runs, mne.BaseEpochs | Responses) or getattr(runs, "ndim", 0) == 2:
        runs = [runs]
    listed = list(runs) if np.iterable(runs) and not isinstance(runs, str) else [runs]
    if listed and all(isinstance(run, mne.BaseEpochs) for run in listed):
        return listed
    if len(listed) == 1 and isinstance(listed[0], Responses):
        return listed
    if listed and all(_is_ready(run) for run in listed):
        return [np.asarray(run) for run in listed]
    got = sorted({str(getattr(run, "dtype", type(run).__name__)) for run in listed})
    raise PrfmegError(
        "runs must be an mne.Epochs for each run, or complex responses (sensor, epoch) for each; "
        f"got {', '.join(got) or 'none'}."
    )


def _is_ready(run: Any) -> bool:
    return getattr(run, "ndim", 0) == 2 and np.iscomplexobj(run)


def _sensors(
    runs: Sequence[mne.BaseEpochs], channels: Sequence[str], model: SensorModel | None
) -> mne.Info:
    """Describe the data's share of `channels`, with all that is projected out of either side."""
    info = runs[0].info
    picks = [info.ch_names.index(name) for name in channels if name in info.ch_names]
    if not picks:
        raise PrfmegError(
            f"The data have none of the prediction's sensors, such as {channels[0]!r}; their "
            f"channels have names such as {info.ch_names[0]!r}."
        )
    sensors = mne.pick_info(info, picks, verbose="error")
    if model is not None and model.gain.is_local:
        # A shared reference is no part of such a model, whatever type the electrodes were given.
        for name in sensor_names(sensors, ["eeg"]):
            sensors["chs"][sensors.ch_names.index(name)]["kind"] = FIFF.FIFFV_ECOG_CH
    of_gain = [] if model is None or model.info is None else model.info["projs"]
    of_data = [item for run in runs for item in run.info["projs"]]
    sensors["projs"][:] = [*of_data, *(item for item in of_gain if item["active"])]
    return sensors
