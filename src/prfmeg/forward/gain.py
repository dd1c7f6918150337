"""The gain matrix: the field at each MEG sensor of a unit dipole at each point."""

from os import PathLike
from typing import get_args

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import Transform, apply_trans
from numpy.typing import ArrayLike, NDArray

from prfmeg.cortex.surface import Surface
from prfmeg.errors import PrfmegError, check_choice, reading
from prfmeg.forward.bem import bem_gain
from prfmeg.forward.coils import is_placed, place_coils
from prfmeg.forward.mixing import compensation, projector
from prfmeg.forward.sarvas import sphere_gain
from prfmeg.forward.settings import HeadModel
from prfmeg.forward.skull import grown_hull, overlapping_origins

# No head reaches this far from the origin of its MRI or head frame, but one in millimetres does.
_FARTHEST_M = 0.5
# In squared length, from an infant's head to the template's.
_MOST_STRETCH = 2.0


def compute_gain(
    info: mne.Info,
    trans: Transform | ArrayLike | str | PathLike[str] | None,
    points: ArrayLike,
    normals: ArrayLike,
    model: HeadModel = "sphere",
    origin: ArrayLike = (0.0, 0.0, 0.04),
    *,
    inner_skull: Surface | None = None,
    projectors: bool = True,
) -> NDArray[np.float64]:
    """Compute the field of a dipole of 1 A m at each point, along its normal.

    Parameters
    ----------
    info
        The sensors and the head's position. Its CTF compensation is applied to the gain.
    trans
        Head to MRI: a `Transform` or a `_trans.fif` in either direction, or a (4, 4) array.
        None means that the points are in head coordinates.
    points, normals : (point, 3)
        In MRI metres. The length of a normal does not matter.
    model
        "sphere", "overlapping_spheres" (a sphere for each sensor) or "bem".
    origin : (3,)
        The centre of the single sphere, in head metres.
    inner_skull
        In MRI metres, for the other two models. Default: the hull of `points`, grown by 3 mm.
    projectors
        Apply the projectors of `info` to the good sensors, as MNE does to the data.

    Returns
    -------
    (sensor, point)
        Every MEG sensor of `info` in its order, good or bad, without the reference ones. In T per
        A m, or T/m for planar gradiometers. A bad sensor with no position is NaN, and so is a
        point outside the skull under "bem".
    """
    check_choice("model", model, get_args(HeadModel))
    points, normals = _checked_dipoles(points, normals)
    to_head = np.linalg.inv(head_to_mri(trans))
    sensors = [ch for ch in info["chs"] if ch["kind"] == FIFF.FIFFV_MEG_CH]
    placed = np.array([is_placed(ch) for ch in sensors], dtype=bool)
    good = np.array([ch["ch_name"] not in info["bads"] for ch in sensors], dtype=bool)
    names = np.array([ch["ch_name"] for ch in sensors])
    if not placed.any():
        raise PrfmegError("info has no MEG sensor with a position.")
    if (good & ~placed).any():
        raise PrfmegError(f"{', '.join(names[good & ~placed])} have no position: mark them as bad.")

    skull = None
    if model != "sphere":
        skull = grown_hull(points) if inner_skull is None else inner_skull
        skull = Surface(apply_trans(to_head, _in_metres("inner_skull", skull.points)), skull.faces)
    dipoles = apply_trans(to_head, points), apply_trans(to_head, normals, move=False)
    channels = names[placed].tolist()
    references, weights = compensation(info, channels)
    coils = place_coils(info, channels + references)
    if skull is not None and model == "bem":
        field = bem_gain(info, channels, skull, *dipoles)
    else:
        if skull is None:
            origins = np.broadcast_to(_checked_origin(origin), coils.centres.shape)
        else:
            origins = overlapping_origins(skull, coils.centres)
        field = sphere_gain(coils, origins, *dipoles)
        if references:
            field = field[: len(channels)] - weights @ field[len(channels) :]

    gain = field
    if not placed.all():
        gain = np.full((len(names), len(points)), np.nan)
        gain[placed] = field
    if projectors and (mixing := projector(info["projs"], names[good].tolist())) is not None:
        gain[good] = mixing @ gain[good]
    return gain


def head_to_mri(
    trans: Transform | ArrayLike | str | PathLike[str] | None, *, rigid: bool = True
) -> NDArray[np.float64]:
    """Return the (4, 4) matrix from head to MRI metres, whichever way `trans` is stored.

    One that scales is refused if it must be `rigid`.
    """
    if trans is None:
        return np.eye(4)
    if isinstance(trans, str | PathLike):
        with reading(trans, "head-to-MRI transform"):
            return head_to_mri(mne.read_trans(trans, verbose="error"), rigid=rigid)
    if isinstance(trans, Transform):
        if {trans["from"], trans["to"]} != {FIFF.FIFFV_COORD_HEAD, FIFF.FIFFV_COORD_MRI}:
            raise PrfmegError(
                f"trans must join head and MRI coordinates; got {trans.from_str} to {trans.to_str}."
            )
        matrix = head_to_mri(trans["trans"], rigid=rigid)
        return (
            matrix
            if trans["from"] == FIFF.FIFFV_COORD_HEAD
            else np.linalg.inv(matrix).astype(float)
        )
    matrix = np.asarray(trans, dtype=float)
    if matrix.shape != (4, 4) or not np.isfinite(matrix).all():
        raise PrfmegError(f"trans must be a finite (4, 4) matrix; got shape {matrix.shape}.")
    rotation = matrix[:3, :3]
    fits = np.allclose(rotation @ rotation.T, np.eye(3), atol=1e-2 if rigid else _MOST_STRETCH)
    if not fits or np.linalg.det(rotation) <= 0:
        raise PrfmegError("trans must be a rotation and a shift, but it scales or mirrors.")
    _in_metres("The shift of trans", matrix[:3, 3])
    return matrix


def _checked_dipoles(points: ArrayLike, normals: ArrayLike) -> tuple[NDArray, NDArray]:
    position, direction = (np.atleast_2d(np.asarray(v, dtype=float)) for v in (points, normals))
    if position.shape[1:] != (3,) or position.shape != direction.shape or len(position) == 0:
        raise PrfmegError(
            "points and normals must both be (point, 3); "
            f"got {position.shape} and {direction.shape}."
        )
    length = np.linalg.norm(direction, axis=1, keepdims=True)
    if not ((length > 0) & np.isfinite(length)).all():
        raise PrfmegError("Every normal must be finite and not zero.")
    return _in_metres("points", position), direction / length


def _checked_origin(origin: ArrayLike) -> NDArray:
    centre = np.asarray(origin, dtype=float)
    if centre.shape != (3,):
        raise PrfmegError(f"origin must be x, y and z; got {origin!r}.")
    return _in_metres("origin", centre)


def _in_metres(argument: str, values: NDArray) -> NDArray:
    if not (farthest := np.abs(values).max()) < _FARTHEST_M:
        raise PrfmegError(
            f"{argument} must be finite and in metres; got values up to {farthest:g}."
        )
    return values
