"""Windows of a continuous recording, one for each event."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.stimulus.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Epochs:
    """The windows of the events that lie wholly inside the recording.

    Attributes
    ----------
    data : (event, sensor, sample)
    times_s : (sample,)
        Seconds from the sample nearest to the onset.
    lag_s : (event,)
        How much later than the onset that sample was taken: at most half a sample either way.
    schedule
        The events that were cut.
    inside : (event of the whole schedule,)
        Whether each event was cut. The others reach past an end of the recording.
    """

    data: NDArray[np.floating]
    times_s: NDArray[np.float64]
    lag_s: NDArray[np.float64]
    schedule: Schedule
    inside: NDArray[np.bool_]


def cut_epochs(
    data: NDArray[np.floating], sfreq: float, schedule: Schedule, start_s: float, duration_s: float
) -> Epochs:
    """Copy `duration_s` of `data` (sensor, sample) from `start_s` after each onset.

    `start_s` is negative for a baseline. Both times are rounded to whole samples.
    """
    n_samples = round(duration_s * sfreq)
    if n_samples < 1:
        raise PrfmegError(f"A window of {duration_s:g} s holds no sample at {sfreq:g} Hz.")
    offset = round(start_s * sfreq)
    onset = np.rint(schedule.onset_s * sfreq).astype(np.intp)
    inside = (onset + offset >= 0) & (onset + offset + n_samples <= data.shape[1])
    epochs = np.empty((int(inside.sum()), len(data), n_samples), dtype=data.dtype)
    for epoch, first in zip(epochs, onset[inside] + offset, strict=True):
        epoch[:] = data[:, first : first + n_samples]
    return Epochs(
        data=epochs,
        times_s=(offset + np.arange(n_samples)) / sfreq,
        lag_s=(onset / sfreq - schedule.onset_s)[inside],
        schedule=schedule[inside],
        inside=inside,
    )
