"""Names for the axes of a prediction, in whatever form it was given."""

from collections.abc import Mapping, Sequence
from typing import Any

import mne
import numpy as np

from prfmeg.errors import PrfmegError
from prfmeg.forward.prediction import Prediction
from prfmeg.sensor_kinds import MODALITIES, chosen_modalities, sensor_names


def named_prediction(
    given: Any,
    info: mne.Info | None,
    channels: Any,
    areas: Sequence[str] | None,
    by_area: bool = True,
) -> Prediction:
    """Check a `Prediction`, the arrays of a `_prediction.h5`, or (sensor, aperture, area).

    `channels` and `areas` overrule its own names. With neither, the rows are the sensors of `info`.
    Unless `by_area`, the last axis may be missing.
    """
    own_channels = own_areas = None
    if isinstance(given, Mapping):
        if missing := [key for key in ("prediction", "channel") if key not in given]:
            raise PrfmegError(
                f"The prediction lacks {missing}. Give the arrays of a _prediction.h5."
            )
        given, own_channels, own_areas = given["prediction"], given["channel"], given.get("area")
    elif isinstance(given, Prediction):
        own_channels, own_areas = given.channels, given.areas
    values = np.asarray(given)
    if values.ndim not in (3, 2 + by_area) or values.dtype.kind not in "biuf" or not values.size:
        raise PrfmegError(
            "A model must come from sensor_model. A plain prediction must be (sensor, aperture, "
            f"area), of finite numbers; got {type(given).__name__} of shape {values.shape}."
        )
    if not np.isfinite(values).all():
        raise PrfmegError(
            "The prediction must be finite numbers. Give an empty area zeros, or leave it out."
        )
    values = np.atleast_3d(values).astype(float)
    channels = own_channels if channels is None else channels
    channels = _default_channels(info, len(values)) if channels is None else channels
    areas = own_areas if areas is None else areas
    areas = [f"area{number + 1}" for number in range(values.shape[2])] if areas is None else areas
    names = [tuple(map(str, labels)) for labels in (channels, areas)]
    for argument, labels, size in zip(("channels", "areas"), names, values.shape[::2], strict=True):
        if not len(labels) == len(set(labels)) == size:
            raise PrfmegError(
                f"The prediction of shape {values.shape} needs {size} different names in "
                f"{argument}; got {len(set(labels))}."
            )
    return Prediction(values, *names)


def _default_channels(info: mne.Info | None, count: int) -> list[str]:
    """Return the MEG, else the EEG, else all channels; or other sensors, if those are as many."""
    if info is None:
        return [f"sensor{number + 1}" for number in range(count)]
    types = zip(info.ch_names, info.get_channel_types(), strict=True)
    usual = sensor_names(info, chosen_modalities(info)) or [n for n, t in types if t != "stim"]
    sets = [
        [name for name in names if name not in left_out]
        for names in (usual, sensor_names(info, MODALITIES), sensor_names(info, ["eeg"]))
        for left_out in ((), info["bads"])
    ]
    return next((names for names in sets if len(names) == count), sets[1])
