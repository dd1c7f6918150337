"""The space in which the data and the prediction meet."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.forward.mixing import projector


@dataclass(frozen=True, eq=False)
class SensorSpace:
    """The sensors of a prediction, as the data have them.

    Attributes
    ----------
    names, types : (sensor,)
        The type is "" where the data lack the sensor or mark it as bad.
    projector : (sensor, sensor)
        Removes from both the data and the prediction what was removed from either.
    max_rank
        The dimensions that a Maxwell filter left, if the header tells of one.
    """

    names: tuple[str, ...]
    types: NDArray[np.str_]
    projector: NDArray[np.float64]
    max_rank: int | None = None


def sensor_space(
    info: mne.Info,
    channels: Sequence[str],
    projections: Sequence[mne.Projection] = (),
    bads: Collection[str] = (),
    model_info: mne.Info | None = None,
) -> SensorSpace:
    """Find a prediction's `channels` in `info`, without the further `bads`.

    The bad sensors and the active projectors of the gain's `model_info` count as the data's own.
    """
    if model_info is not None:
        bads = {*bads, *model_info["bads"]}
        projections = [*projections, *(one for one in model_info["projs"] if one["active"])]
    good = mne.pick_types(info, meg=True, ref_meg=False)
    type_of = {info.ch_names[index]: mne.channel_type(info, index) for index in good}
    example = next(iter(type_of), None)
    type_of = {name: kind for name, kind in type_of.items() if name not in bads}
    shared = [name for name in channels if name in type_of]
    if not shared:
        raise PrfmegError(
            f"The data have none of the prediction's sensors, such as {channels[0]!r}, among "
            f"their good MEG channels, such as {example!r}."
        )
    present = np.isin(channels, shared)
    matrix = np.diag(present.astype(float))
    if (removing := projector(projections, shared)) is not None:
        matrix[np.ix_(present, present)] = removing
    types = np.array([type_of.get(name, "") for name in channels])
    return SensorSpace(tuple(channels), types, matrix, _maxwell_rank(info))


def _maxwell_rank(info: mne.Info) -> int | None:
    """A file of integers hides this rank under its rounding, so the data alone cannot tell it."""
    records = [record.get("max_info", {}).get("sss_info", {}) for record in info["proc_history"]]
    return min((int(record["nfree"]) for record in records if record.get("nfree")), default=None)
