"""The gain matrix: what each sensor reads of a unit dipole at each point."""

from collections.abc import Sequence
from contextlib import nullcontext
from os import PathLike
from typing import get_args

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.transforms import Transform, apply_trans
from numpy.typing import ArrayLike, NDArray

from prfmeg.cortex.surface import Surface
from prfmeg.errors import PrfmegError, check_choice, concerning, reading
from prfmeg.forward.bem import Bem
from prfmeg.forward.coils import is_placed, place_coils
from prfmeg.forward.contacts import check_on_scalp, electrode_positions, reference_positions
from prfmeg.forward.layers import BemSurfaces, estimated_layers, from_mne
from prfmeg.forward.mixing import compensation, projector
from prfmeg.forward.sarvas import sphere_gain
from prfmeg.forward.settings import CONDUCTIVITIES, HeadModel
from prfmeg.forward.skull import grown_hull, overlapping_origins, thinned
from prfmeg.sensor_kinds import chosen_modalities, sensor_names

# No head reaches this far from the origin of its MRI or head frame, but one in millimetres does.
_FARTHEST_M = 0.5
# In squared length, from an infant's head to the template's.
_MOST_STRETCH = 2.0
_LISTED = 12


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
    modalities: Sequence[str] | str | None = None,
    bem: BemSurfaces | Bem | None = None,
    conductivities: Sequence[float] | None = None,
) -> NDArray[np.float64]:
    """Compute what the sensors read of a dipole of 1 A m at each point, along its normal.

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
        "sphere", "overlapping_spheres" (a sphere for each sensor) or "bem". EEG always takes
        boundary elements.
    origin : (3,)
        The centre of the single sphere, in head metres.
    inner_skull
        In MRI metres, for the other two models. Default: the hull of `points`, grown by 3 mm.
    projectors
        Apply the projectors of `info` to the good sensors, as MNE does to the data. EEG that
        `info` marks as re-referenced gets the average reference. False gives MNE's forward model.
    modalities
        "meg", "eeg" or both. Default: MEG, or EEG where there is no MEG.
    bem
        In place of `inner_skull`: surfaces as `mne.make_bem_model` returns them, or their file.
        MEG uses the inner skull alone, and EEG needs all three. Without `bem`, the outer skull
        and the scalp are estimated. Electrodes are laid on the scalp.
    conductivities
        Of the brain, the skull and the scalp, in S/m. Default: those of `bem`, or else 0.3, 0.006
        and 0.3.

    Returns
    -------
    (sensor, point)
        Every sensor of `modalities` in the order of `info`, good or bad, without MEG's reference
        ones. In T, T/m (planar gradiometers) or V, per A m. A bad sensor with no position is NaN,
        and so is a point outside the skull under boundary elements.
    """
    check_choice("model", model, get_args(HeadModel))
    points, normals = _checked_dipoles(points, normals)
    to_mri = head_to_mri(trans)
    modalities = chosen_modalities(info, modalities)
    names = np.array(sensor_names(info, modalities), dtype=str)
    placed, good = _placed_and_good(info, names, modalities)
    is_eeg = np.isin(names, sensor_names(info, ["eeg"]))
    coils, electrodes = names[placed & ~is_eeg].tolist(), names[placed & is_eeg].tolist()

    gain = np.full((len(names), len(points)), np.nan)
    head = None
    if electrodes or model == "bem" or bem is not None:
        head = _bem_of(bem, inner_skull, points, conductivities, layered=bool(electrodes))
    if head and electrodes:
        gain[placed & is_eeg] = _eeg_gain(info, electrodes, to_mri, head, points, normals)
    if coils:
        references, weights = compensation(info, coils)
        sensors = place_coils(info, coils + references).moved(to_mri)
        if head and model == "bem":
            field = head.meg_gain(sensors, points, normals)
        elif model == "sphere":
            centre = apply_trans(to_mri, _checked_origin(origin))
            field = sphere_gain(
                sensors, np.tile(centre, (len(sensors.centres), 1)), points, normals
            )
        else:
            skull = head.shells[0] if head and bem is not None else _skull(inner_skull, points)
            field = sphere_gain(
                sensors, overlapping_origins(skull, sensors.centres), points, normals
            )
        if references:
            field = field[: len(coils)] - weights @ field[len(coils) :]
        gain[placed & ~is_eeg] = field

    if projectors:
        if info["custom_ref_applied"] and (good & is_eeg).any():
            gain[is_eeg] -= gain[good & is_eeg].mean(axis=0)
        # One modality at a time, so that a point with no EEG gain keeps that of MEG's spheres.
        for rows in (good & is_eeg, good & ~is_eeg):
            if (mixing := projector(info["projs"], names[rows].tolist())) is not None:
                gain[rows] = mixing @ gain[rows]
    return gain


def _placed_and_good(
    info: mne.Info, names: NDArray, modalities: Sequence[str]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    placed = np.isin(names, [ch["ch_name"] for ch in info["chs"] if is_placed(ch)])
    good = ~np.isin(names, info["bads"])
    advice = " Electrodes get theirs from `set_montage`." if "eeg" in modalities else ""
    if not placed.any():
        cause = (
            "The electrodes have no position"
            if advice
            else "info has no MEG sensor with a position"
        )
        raise PrfmegError(f"{cause}.{advice}")
    if len(lacking := names[good & ~placed]):
        more = f" and {len(lacking) - _LISTED} more" if len(lacking) > _LISTED else ""
        raise PrfmegError(
            f"{', '.join(lacking[:_LISTED])}{more} have no position: mark them as bad.{advice}"
        )
    return placed, good


def _skull(inner_skull: Surface | None, points: NDArray) -> Surface:
    if inner_skull is None:
        return grown_hull(points)
    _in_metres("inner_skull", inner_skull.points)
    return inner_skull


def _bem_of(
    bem: BemSurfaces | Bem | None,
    inner_skull: Surface | None,
    points: NDArray,
    conductivities: Sequence[float] | None,
    layered: bool,
) -> Bem:
    if isinstance(bem, Bem):
        return bem if conductivities is None else Bem(bem.shells, conductivities)
    shells: Sequence[Surface]
    stated: Sequence[float]
    if bem is None:
        skull = thinned(_skull(inner_skull, points))
        shells, stated = estimated_layers(skull) if layered else [skull], CONDUCTIVITIES
    else:
        shells, stated = from_mne(bem)
    with concerning(bem) if isinstance(bem, str | PathLike) else nullcontext():
        return Bem(
            shells if layered else shells[:1], stated if conductivities is None else conductivities
        )


def _eeg_gain(
    info: mne.Info,
    channels: list[str],
    to_mri: NDArray,
    head: Bem,
    points: NDArray,
    normals: NDArray,
) -> NDArray[np.float64]:
    """Each electrode's potential, less that of its reference electrode if the header places one."""
    if len(head.shells) == 1:
        raise PrfmegError(
            "EEG needs three layers, but bem holds only the inner skull. Give "
            "`mne.make_bem_model` three conductivities."
        )
    electrodes = apply_trans(to_mri, electrode_positions(info, channels))
    check_on_scalp(head.shells[2], electrodes)
    references = apply_trans(to_mri, reference_positions(info, channels))
    referenced = np.isfinite(references).all(axis=1)
    distinct, which = np.unique(references[referenced], axis=0, return_inverse=True)
    gain = head.eeg_gain(np.vstack([electrodes, distinct]), points, normals)
    gain[np.flatnonzero(referenced)] -= gain[len(channels) + which.ravel()]
    return gain[: len(channels)]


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
