"""Where EEG electrodes touch the head, and whether their positions can be believed."""

from collections.abc import Sequence
from functools import cache

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import NDArray

from prfmeg.cortex.surface import Surface, unit_vectors
from prfmeg.errors import PrfmegError
from prfmeg.forward.shells import nearest_on

_FARTHEST_M = 0.5
_OFF_SCALP_M = 0.025
# Caps differ from the standard by 10 to 20 degrees. Another frame turns them by 60 or more.
_TURNED_DEG = 40
_HEAD_CENTRE_M = np.array([0, 0.015, 0.04])
_LEAST_NAMED = 8
# Some caps number their electrodes A1, A2, ... C1, ..., of which a few are 10-05 names by chance.
_LEAST_NAMED_SHARE = 0.8
_FRAME = (
    "They must be in metres in MNE's head frame: x to the right ear, y to the nasion and z up. "
    "Give the montage its nasion, LPA and RPA, or name its coordinate system."
)


def has_position(channel: dict) -> bool:
    """Whether an electrode of `info["chs"]` has a position."""
    return bool(np.isfinite(channel["loc"][:3]).all() and channel["loc"][:3].any())


def electrode_positions(info: mne.Info, channels: Sequence[str]) -> NDArray[np.float64]:
    """Return the positions (electrode, 3) in head metres. Refuse those of another frame."""
    by_name = {channel["ch_name"]: channel for channel in info["chs"]}
    frames = {by_name[name]["coord_frame"] for name in channels}
    if foreign := frames - {FIFF.FIFFV_COORD_HEAD, FIFF.FIFFV_COORD_UNKNOWN}:
        raise PrfmegError(
            f"The electrodes' positions are in another coordinate frame, {foreign.pop()}. {_FRAME}"
        )
    positions = np.array([by_name[name]["loc"][:3] for name in channels], dtype=float)
    if (farthest := np.abs(positions).max()) > _FARTHEST_M:
        raise PrfmegError(f"The electrodes' positions reach {farthest:.3g}. {_FRAME}")
    named = [index for index, name in enumerate(channels) if name.lower() in _standard()]
    if len(named) >= max(_LEAST_NAMED, _LEAST_NAMED_SHARE * len(channels)):
        usual = np.array([_standard()[channels[index].lower()] for index in named])
        here, there = (unit_vectors(p - _HEAD_CENTRE_M) for p in (positions[named], usual))
        angle_deg = np.degrees(np.arccos(np.median(np.sum(here * there, axis=1)).clip(-1, 1)))
        if angle_deg > _TURNED_DEG:
            raise PrfmegError(
                f"The electrodes lie a median {angle_deg:.0f} degrees from where their names put "
                f"them, so their positions are in another coordinate frame. {_FRAME}"
            )
    return positions


def reference_positions(info: mne.Info, channels: Sequence[str]) -> NDArray[np.float64]:
    """Return where the header puts each one's reference electrode (electrode, 3), or NaN."""
    by_name = {channel["ch_name"]: channel["loc"][3:6] for channel in info["chs"]}
    positions = np.array([by_name[name] for name in channels], dtype=float)
    positions[~positions.any(axis=1)] = np.nan
    return positions


def check_on_scalp(scalp: Surface, electrodes: NDArray) -> None:
    """Refuse electrodes, in the scalp's frame, that lie too far from it to be laid on it."""
    off_m = np.median(np.linalg.norm(nearest_on(scalp, electrodes)[2] - electrodes, axis=1))
    if off_m > _OFF_SCALP_M:
        raise PrfmegError(
            f"The electrodes lie a median {1e3 * off_m:.0f} mm off the scalp. Either trans is "
            f"wrong, or their positions are in another coordinate frame or unit. {_FRAME}"
        )


@cache
def _standard() -> dict[str, NDArray[np.float64]]:
    """The 10-05 positions in the head frame, by lower-case name."""
    # MNE has renamed this montage.
    name = min({"colin27_1005", "standard_1005"} & set(mne.channels.get_builtin_montages()))
    montage = mne.channels.make_standard_montage(name)
    to_head = mne.channels.compute_native_head_t(montage)
    places = montage.get_positions()["ch_pos"]
    return {key.lower(): mne.transforms.apply_trans(to_head, at) for key, at in places.items()}
