"""The space in which the data and the prediction meet."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.eeg.reference import average_reference
from prfmeg.errors import PrfmegError
from prfmeg.forward.mixing import projector
from prfmeg.sensor_kinds import KINDS

logger = logging.getLogger(__name__)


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
        The dimensions that a Maxwell filter left, if the header tells of one, plus the EEG's.
    """

    names: tuple[str, ...]
    types: NDArray[np.str_]
    projector: NDArray[np.float64]
    max_rank: int | None = None

    def of_kind(self, kind: str) -> "SensorSpace":
        """Return the space that reads only one type of sensor, or one modality."""
        wanted = [name for name, each in KINDS.items() if kind in (name, each.modality)]
        read, rank = np.isin(self.types, wanted), self.max_rank
        if rank is not None:
            rank -= round(np.diag(self.projector)[(self.types == "eeg") & ~read].sum())
        return replace(self, projector=self.projector * read[:, None], max_rank=rank)

    def warn_of_mixed_units(self) -> None:
        """Say what becomes of MEG beside EEG in a fit that is not whitened."""
        if {KINDS[name].modality for name in set(self.types) - {""}} == {"meg", "eeg"}:
            logger.warning(
                "whiten is false, so the MEG has no part in the evoked fit: in SI units the EEG is "
                "about a million times larger. Set erf.whiten to true, or fit one modality."
            )


def sensor_space(
    info: mne.Info,
    channels: Sequence[str],
    projections: Sequence[mne.Projection] = (),
    bads: Collection[str] = (),
    model_info: mne.Info | None = None,
) -> SensorSpace:
    """Find a prediction's `channels` in `info`, without the further `bads`.

    The bad sensors and the active projectors of the gain's `model_info` count as the data's own.
    Electrodes are referred to their average.
    """
    if model_info is not None:
        bads = {*bads, *model_info["bads"]}
        projections = [*projections, *(one for one in model_info["projs"] if one["active"])]
    every = zip(info.ch_names, info.get_channel_types(), strict=True)
    type_of = {name: kind for name, kind in every if kind in KINDS and name not in info["bads"]}
    example = next(iter(type_of), None)
    type_of = {name: kind for name, kind in type_of.items() if name not in bads}
    shared = [name for name in channels if name in type_of]
    if not shared:
        raise PrfmegError(
            f"The data have none of the prediction's sensors, such as {channels[0]!r}, among "
            f"their good MEG and EEG channels, such as {example!r}."
        )
    present = np.isin(channels, shared)
    matrix = np.diag(present.astype(float))
    projections = [*projections, *average_reference(info, shared)]
    if (removing := projector(projections, shared)) is not None:
        matrix[np.ix_(present, present)] = removing
    types = np.array([type_of.get(name, "") for name in channels])
    rank, electrodes = _maxwell_rank(info), types == "eeg"
    if rank is not None:
        rank += round(np.diag(matrix)[electrodes].sum())
    return SensorSpace(tuple(channels), types, matrix, rank)


def _maxwell_rank(info: mne.Info) -> int | None:
    """A file of integers hides this rank under its rounding, so the data alone cannot tell it."""
    records = [record.get("max_info", {}).get("sss_info", {}) for record in info["proc_history"]]
    return min((int(record["nfree"]) for record in records if record.get("nfree")), default=None)
