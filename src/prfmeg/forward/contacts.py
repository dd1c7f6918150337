"""Where EEG electrodes touch the head, and whether their positions can be believed."""

from collections.abc import Sequence

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import NDArray

from prfmeg.cortex.surface import Surface
from prfmeg.eeg.positions import frame_fault, stored_positions
from prfmeg.errors import PrfmegError
from prfmeg.forward.shells import nearest_on

_FARTHEST_M = 0.5
_OFF_SCALP_M = 0.025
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
    positions = stored_positions(info, channels)
    if (farthest := np.abs(positions).max()) > _FARTHEST_M:
        raise PrfmegError(f"The electrodes' positions reach {farthest:.3g}. {_FRAME}")
    if cause := frame_fault(channels, positions):
        raise PrfmegError(f"The electrodes are in another coordinate frame: {cause}. {_FRAME}")
    return positions


def reference_positions(info: mne.Info, channels: Sequence[str]) -> NDArray[np.float64]:
    """Return where the header puts each one's reference electrode (electrode, 3), or NaN."""
    by_name = {channel["ch_name"]: channel["loc"][3:6] for channel in info["chs"]}
    positions = np.array([by_name[name] for name in channels], dtype=float)
    positions[~positions.any(axis=1)] = np.nan
    return positions


def check_on_scalp(scalp: Surface, electrodes: NDArray) -> None:
    """Refuse electrodes, in the scalp's frame, that lie too far from it to be laid on it."""
    off_m = np.median(np.linalg.norm(nearest_on(scalp, electrodes) - electrodes, axis=1))
    if off_m > _OFF_SCALP_M:
        raise PrfmegError(
            f"The electrodes lie a median {1e3 * off_m:.0f} mm off the scalp. Either trans is "
            f"wrong, or their positions are in another coordinate frame or unit. {_FRAME}"
        )


def contact(scalp: Surface, electrode: NDArray) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """Return the three nodes that an electrode reads, and their weights.

    It is dropped at a right angle on the plane of the nearest face. If it misses a face, the miss
    is measured as in MNE, with half the product of the sides. So both take the same face.
    """
    corners = scalp.points[scalp.faces]
    sides, offset = corners[:, 1:] - corners[:, :1], electrode - corners[:, 0]
    gram = sides @ sides.transpose(0, 2, 1)
    foot = np.linalg.solve(gram, sides @ offset[..., None])[..., 0]
    squared_height = np.sum((offset - np.einsum("fs,fsi->fi", foot, sides)) ** 2, axis=1)
    metric = gram * [[1, 0.5], [0.5, 1]]
    miss = np.where((foot >= 0).all(axis=1) & (foot.sum(axis=1) <= 1), 0, np.inf)
    for start, step in np.array([[[0, 0], [1, 0]], [[0, 0], [0, 1]], [[1, 0], [-1, 1]]]):
        along = np.sum((foot - start) * (metric @ step), axis=1) / (metric @ step @ step)
        beyond = foot - start - along.clip(0, 1)[:, None] * step
        miss = np.minimum(miss, np.einsum("fs,fst,ft->f", beyond, metric, beyond))
    face = np.argmin(squared_height + miss)
    return scalp.faces[face], np.array([1 - foot[face].sum(), *foot[face]])
