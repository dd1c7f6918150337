"""Electrode positions in head metres, whatever unit they came in."""

import logging
from collections.abc import Sequence

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import NDArray

from prfmeg.eeg.montages import montage_of, montage_positions
from prfmeg.errors import PrfmegError
from prfmeg.sensor_kinds import sensor_names

logger = logging.getLogger(__name__)

_HEAD_RADIUS_M = 0.095
# An ideal cap is a sphere whose equator runs through Fpz and T7, this far above the ears.
_EQUATOR_OVER_RADIUS = 0.42
_ROUND = 0.01
_FEWEST_TO_COMPARE = 8
_MOST_TURN_DEG = 30
_MOST_SHIFT_M = 0.035
_MOST_SCATTER_M = 0.025
_HEAD_FRAME = (
    "In the head's frame x runs from the left ear to the right, y to the nose and z up. Give "
    "nasion, LPA and RPA with the positions, or name a standard cap as meg.sensors.montage."
)


def stored_positions(info: mne.Info, channels: Sequence[str]) -> NDArray[np.float64]:
    """Return (channel, 3) as `info` has them, with NaN where it has none."""
    places = {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}
    points = np.array([places[name] for name in channels], dtype=float).reshape(-1, 3)
    points[~points.any(axis=1) | ~np.isfinite(points).all(axis=1)] = np.nan
    return points


def in_head_metres(points: NDArray) -> NDArray[np.float64]:
    """Convert (electrode, 3) from any unit, and lift an ideal cap from the origin onto the head."""
    radii = np.linalg.norm(points[np.isfinite(points).all(axis=1)], axis=1)
    if not len(radii):
        return points
    radius = np.median(radii)
    if len(radii) > 3 and np.percentile(np.abs(radii / radius - 1), 90) < _ROUND:
        return _HEAD_RADIUS_M * (points / radius + [0, 0, _EQUATOR_OVER_RADIUS])
    return points * 10.0 ** -np.rint(np.log10(radius / _HEAD_RADIUS_M))


def electrode_positions(info: mne.Info, channels: Sequence[str]) -> NDArray[np.float64]:
    """Return (channel, 3) in head metres. If `info` has none, they are the standard ones."""
    points = stored_positions(info, channels)
    if np.isnan(points).all() and (montage := montage_of(channels)):
        return montage_positions(channels, montage)
    return in_head_metres(points)


def with_positions(info: mne.Info, montage: str | None = None) -> mne.Info:
    """Return a copy of `info` after `place_electrodes`."""
    info = info.copy()
    place_electrodes(info, montage)
    return info


def place_electrodes(info: mne.Info, montage: str | None = None) -> None:
    """Put the electrodes of `info` in head metres, in place. `montage` overrules its positions.

    Raises an error if none has a position, or if they are not in the head's frame.
    """
    if not (names := sensor_names(info, ["eeg"])):
        return
    channels = [info["chs"][info.ch_names.index(name)] for name in names]
    points = stored_positions(info, names)
    if montage is None and np.isnan(points).all() and (montage := montage_of(names)):
        logger.warning(
            f"The electrodes have no positions, so they get those of the montage {montage}."
        )
    if montage is not None:
        points = montage_positions(names, montage)
    if np.isnan(points).all():
        raise PrfmegError(
            f"The electrodes have no position, and names such as {names[0]!r} are not those of "
            f"{f'the montage {montage}' if montage else 'a standard montage'}. Give their "
            "positions in electrodes.tsv or the recording, or name the cap as meg.sensors.montage."
        )
    if montage is None:
        placed = np.isfinite(points[:, 0])
        frames = {int(channels[index]["coord_frame"]) for index in np.flatnonzero(placed)}
        if frames - {int(FIFF.FIFFV_COORD_HEAD), int(FIFF.FIFFV_COORD_UNKNOWN)}:
            raise PrfmegError(
                "The electrode positions are marked as being in another coordinate frame than "
                f"the head's. {_HEAD_FRAME}"
            )
        points = in_head_metres(points)
        good = ~np.isin(names, info["bads"])
        if cause := frame_fault(np.array(names)[good].tolist(), points[good]):
            raise PrfmegError(
                f"The electrode positions are not in the head's coordinate frame: {cause}. "
                f"{_HEAD_FRAME}"
            )
    for channel, point in zip(channels, points, strict=True):
        channel["loc"][:3], channel["coord_frame"] = point, FIFF.FIFFV_COORD_HEAD


def frame_fault(names: Sequence[str], points: NDArray) -> str:
    """Say how `points` (electrode, 3), in metres, contradict the electrodes' standard names."""
    if (montage := montage_of(names)) is None:
        return ""
    usual = montage_positions(names, montage)
    both = np.isfinite(points + usual).all(axis=1)
    if both.sum() < _FEWEST_TO_COMPARE:
        return ""
    usual, points = usual[both], points[both]
    source, target = usual - usual.mean(axis=0), points - points.mean(axis=0)
    left, strength, right = np.linalg.svd(target.T @ source)
    if strength[-1] < 0.02 * strength[0]:
        is_flat = (
            np.linalg.matrix_rank(target, 1e-3) < 3 and np.linalg.matrix_rank(source, 0.05) > 2
        )
        return "they lie in a plane, as in a drawing of the cap" if is_flat else ""
    turn, scale = left @ right, strength.sum() / np.sum(source**2)
    scatter_m = np.median(np.linalg.norm(target - scale * source @ turn.T, axis=1))
    turn_deg = np.degrees(np.arccos(np.clip((np.trace(turn) - 1) / 2, -1, 1)))
    shift_m = np.linalg.norm(points.mean(axis=0) - scale * turn @ usual.mean(axis=0))
    against = f"against the standard places of their names ({montage}) they are"
    if scatter_m > _MOST_SCATTER_M:
        return f"{against} scattered by {1e3 * scatter_m:.0f} mm, as if the names were mixed up"
    if np.linalg.det(turn) < 0:
        return f"{against} mirrored"
    if turn_deg > _MOST_TURN_DEG:
        return f"{against} turned by {turn_deg:.0f} degrees"
    return f"{against} shifted by {1e3 * shift_m:.0f} mm" if shift_m > _MOST_SHIFT_M else ""
