"""The steady-state analysis of epochs that were cut in MNE, or of ready responses."""

from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import ArrayLike

from prfmeg.errors import PrfmegError
from prfmeg.forward.model import SensorModel
from prfmeg.forward.naming import named_prediction
from prfmeg.forward.prediction import Prediction
from prfmeg.sensor_kinds import sensor_names
from prfmeg.ssvef.analysis import SsvefFit, analyse
from prfmeg.ssvef.epochs import collect_epochs
from prfmeg.ssvef.events import apertures_of_runs, schedules_of
from prfmeg.ssvef.ready import ready_responses
from prfmeg.ssvef.responses import Responses
from prfmeg.ssvef.settings import SsvefSettings
from prfmeg.stimulus.stimulus import Stimulus

_OF_THE_WORKFLOW = ("task", "vertices", "epochs", "n_bootstraps")


def fit_ssvef(
    runs: Sequence[mne.BaseEpochs] | mne.BaseEpochs | Responses | ArrayLike,
    model: SensorModel | Prediction | Mapping[str, Any] | ArrayLike,
    frequency_hz: float | None = None,
    *,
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
        ones of `read_responses`. A single run must repeat its apertures.
    model
        From `sensor_model`. Or, with no sweeps, a prediction (sensor, aperture[, area]): an array,
        a `Prediction`, or the arrays of a `_prediction.h5`. Channels are matched by name.
    frequency_hz
        The rate of contrast reversals. Ready responses need none.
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
        Its `table` has a row for each good sensor, and its methods run the sweeps.
    """
    for name in set(settings) & set(_OF_THE_WORKFLOW):
        raise PrfmegError(f"fit_ssvef has no setting {name!r}: only the workflow uses that key.")
    checked = SsvefSettings.from_options(settings | {"frequency_hz": frequency_hz}, "fit_ssvef")
    data = _listed(runs)
    info = data[0].info if isinstance(data[0], mne.BaseEpochs) else None
    if isinstance(model, SensorModel):
        whole = model if info is None else model.for_data(info)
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
        sensors = _sensors(data, prediction.channels, whole)
        cleaned = collect_epochs(data, schedules, sensors, stimulus, checked, delay_s)
        responses = cleaned.responses
    else:
        responses = data[0]
        if not isinstance(responses, Responses):
            index = np.arange(n_apertures) if apertures is None else apertures
            shown = apertures_of_runs(index, [run.shape[1] for run in data], n_apertures)
            names = prediction.channels if channels is None else channels
            responses = ready_responses(data, shown, names, stimulus, frequency_hz or np.nan)
        if whole is not None and whole.info is not None and not whole.gain.is_local:
            responses = responses.rereferenced(sensor_names(whole.info, ["eeg"]))
        checked = checked.model_copy(update={"harmonics": (), "broadband_hz": None})
    return analyse(responses, prediction, checked, seed, model=whole, cleaned=cleaned)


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
