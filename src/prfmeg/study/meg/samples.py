"""A run's samples, with all that is done to the gain done to them."""

from collections.abc import Sequence

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import InputError, reading
from prfmeg.meg.maxwell import Corrections, maxwell_over_time
from prfmeg.study.files.mne_warnings import mne_warnings
from prfmeg.study.meg.shared_sensors import TaskSensors

_MIXED_SAMPLES = 10_000
_MOST_SPARE = 1.1


def read_samples(
    sensors: TaskSensors, index: int, positions: NDArray | None = None
) -> NDArray[np.float64]:
    """Return (sensor, sample) of run `index`. `positions` are its head's, to compensate for."""
    run, raw, channels = sensors.runs[index], sensors.raws[index], sensors.channels
    corrections, tsss_s = Corrections.among(run.companions), sensors.settings.tsss_s
    if sensors.needs_maxwell(raw.info) and (tsss_s or positions is not None):
        with reading(run.recording, "input of the Maxwell filter"):
            data = maxwell_over_time(raw, channels, corrections, tsss_s, positions)
        mixing = sensors.projector(index)
    else:
        with reading(run.recording, "MEG recording"), mne_warnings(run.recording):
            data = _rows(raw, channels)
        mixing = sensors.mixing(index, corrections)
    if mixing is None:
        return data
    if (dead := ~np.isfinite(data).any(axis=1)).any():
        raise InputError(
            run.recording,
            f"{', '.join(np.array(channels)[dead])} hold no numbers, which would spread "
            "to all sensors. Mark them as bad in channels.tsv or meg.sensors.bad.",
        )
    # In place and in pieces, so that a run is held once.
    for first in range(0, data.shape[1], _MIXED_SAMPLES):
        piece = data[:, first : first + _MIXED_SAMPLES]
        piece[:] = mixing @ piece
    return data


def _rows(raw: mne.io.BaseRaw, channels: Sequence[str]) -> NDArray[np.float64]:
    """Return `raw.get_data(channels)`. MNE reads a range with no gaps twice as fast."""
    rows = np.array([raw.ch_names.index(name) for name in channels])
    span = np.arange(rows[0], rows[-1] + 1)
    if (np.diff(rows) < 1).any() or len(span) > _MOST_SPARE * len(rows):
        return raw.get_data(channels)
    data = raw.get_data(span)
    for place, row in enumerate(rows - rows[0]):
        if place != row:
            data[place] = data[row]
    return data[: len(rows)]
