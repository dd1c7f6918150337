"""Whether two sets of data saw the head from the same place."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
from mne.transforms import apply_trans
from numpy.typing import NDArray

from prfmeg.eeg.positions import in_head_metres, stored_positions
from prfmeg.errors import PrfmegError
from prfmeg.sensor_kinds import sensor_names

logger = logging.getLogger(__name__)

SAME_PLACE_M = 0.001
"""Sensors that lie closer than this to where the gain had them need no new gain."""
# About the error of a coregistration. A gain that cannot be moved is refused beyond it.
_TOLERABLE_M = 0.005


@dataclass(frozen=True)
class Difference:
    """How some data differ from what a gain was computed for, as a clause."""

    cause: str
    is_tolerable: bool = False


def difference(
    of_gain: mne.Info, of_data: mne.Info, head_positions: NDArray | None = None
) -> Difference | None:
    """Compare head position, electrodes and CTF grade. A mean gain suits each of its positions."""
    grades = [_ctf_grade(info) for info in (of_data, of_gain)]
    if None not in grades and grades[0] != grades[1]:
        return Difference(f"their CTF compensation grade is {grades[0]}, not {grades[1]}")
    positions = [None] if head_positions is None else list(head_positions)
    shift_m = min(sensor_shift_m(of_gain, of_data, position) for position in positions)
    if shift_m <= SAME_PLACE_M:
        return _other_cap(of_gain, of_data)
    cause = f"their sensors lie up to {shift_m * 1e3:.0f} mm elsewhere around the head"
    return Difference(cause, shift_m <= _TOLERABLE_M)


def check_ready_made(found: Difference | None) -> None:
    """Refuse a gain that cannot be computed anew, unless it nearly suits the data."""
    if found and not found.is_tolerable:
        raise PrfmegError(
            f"The gain does not suit these data: {found.cause}. Compute it from the info of the "
            "data that you fit."
        )
    if found:
        logger.warning(f"The gain does not quite suit these data: {found.cause}.")


def sensor_shift_m(first: mne.Info, second: mne.Info, first_head: NDArray | None = None) -> float:
    """Return how far apart, relative to the head, the MEG sensors of the same name lie at most.

    It is 0 if they share no sensor with a position. `first_head` replaces the device-to-head
    matrix of `first`.
    """
    known = set(second["ch_names"])
    picks = mne.pick_types(first, meg=True, ref_meg=False, exclude=())
    shared = [name for index in picks if (name := first["ch_names"][index]) in known]
    if not shared or first["dev_head_t"] is None or second["dev_head_t"] is None:
        return 0.0
    here = apply_trans(
        first["dev_head_t"] if first_head is None else first_head, _places(first, shared)
    )
    shift = np.linalg.norm(
        here - apply_trans(second["dev_head_t"], _places(second, shared)), axis=1
    )
    return float(np.max(shift, initial=0.0, where=np.isfinite(shift)))


def _other_cap(of_gain: mne.Info, of_data: mne.Info) -> Difference | None:
    """It is never refused: epochs often carry standard positions in place of measured ones."""
    known = set(sensor_names(of_data, ["eeg"]))
    shared = [name for name in sensor_names(of_gain, ["eeg"]) if name in known]
    first, second = (in_head_metres(stored_positions(info, shared)) for info in (of_gain, of_data))
    shift = np.linalg.norm(first - second, axis=1)
    if (shift_m := np.max(shift, initial=0.0, where=np.isfinite(shift))) <= _TOLERABLE_M:
        return None
    return Difference(f"their electrodes lie up to {shift_m * 1e3:.0f} mm elsewhere", True)


def _ctf_grade(info: mne.Info) -> int | None:
    return info.compensation_grade if len(mne.pick_types(info, meg=True, exclude=())) else None


def _places(info: mne.Info, channels: Sequence[str]) -> NDArray[np.float64]:
    places = {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}
    points = np.array([places[name] for name in channels])
    points[~points.any(axis=1)] = np.nan
    return points
