"""The average reference, to which data, noise and gain are all brought.

Any common reference adds one signal to all electrodes, and subtracting their mean removes it
again. So the reference that the data came with need not be known.
"""

from collections.abc import Sequence

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import ArrayLike, NDArray

from prfmeg.eeg.montages import TEN_FIVE, montage_positions, split_name
from prfmeg.errors import PrfmegError
from prfmeg.sensor_kinds import sensor_names

NOT_COMMON = (
    "The gain can follow only a reference that all electrodes share. Use the data from before they "
    "were derived, or mark such channels as bad."
)


def average_reference(info: mne.Info, channels: Sequence[str]) -> list[mne.Projection]:
    """Return the projector onto the average of the electrodes among `channels`, if there are any.

    Cut down to fewer channels, as `forward.mixing.projector` does, it takes the average of those.
    """
    known = set(sensor_names(info, ["eeg"]))
    if not (electrodes := [name for name in channels if name in known]):
        return []
    _refuse_bipolar(info, electrodes)
    count = len(electrodes)
    vector = {"nrow": 1, "ncol": count, "row_names": None, "col_names": electrodes}
    return [
        mne.Projection(
            data=vector | {"data": np.full((1, count), count**-0.5)},
            desc="Average EEG reference",
            kind=FIFF.FIFFV_PROJ_ITEM_EEG_AVREF,
            active=True,
        )
    ]


def with_reference(info: mne.Info, channels: Sequence[str]) -> list[mne.Projection]:
    """Return the projectors of `info`, and the average reference of `channels`."""
    return [*info["projs"], *average_reference(info, channels)]


def rereference(data: NDArray, types: NDArray, good: ArrayLike = True, axis: int = 1) -> None:
    """Subtract the mean of the `good` electrodes from all electrodes along `axis`, in place."""
    electrodes = types == "eeg"
    if (counted := electrodes & np.asarray(good)).any():
        by_sensor = np.moveaxis(data, axis, 0)
        by_sensor[electrodes] -= by_sensor[counted].mean(axis=0)


def _refuse_bipolar(info: mne.Info, electrodes: Sequence[str]) -> None:
    coils = {channel["ch_name"]: channel["coil_type"] for channel in info["chs"]}
    bipolar = [name for name in electrodes if coils[name] == FIFF.FIFFV_COIL_EEG_BIPOLAR]
    seconds = [split_name(name)[1] for name in electrodes]
    paired = np.isfinite(montage_positions(seconds, TEN_FIVE)[:, 0])
    if paired.any() and len(set(seconds)) > 1:
        bipolar += np.array(electrodes)[paired].tolist()
    if bipolar:
        raise PrfmegError(f"The EEG has bipolar channels, such as {bipolar[0]!r}. {NOT_COMMON}")
