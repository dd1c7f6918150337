"""A gain that was computed elsewhere, as an `mne.Forward` or a plain matrix."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import mne
import numpy as np
import pandas as pd
from mne.transforms import apply_trans
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from prfmeg.cortex.cortex import N_VERTICES, Cortex
from prfmeg.cortex.surface import HEMIS
from prfmeg.eeg.reference import with_reference
from prfmeg.errors import PrfmegError
from prfmeg.forward.mixing import projector
from prfmeg.forward.prediction import Gain
from prfmeg.sensor_kinds import sensor_names

_ON_VERTEX_M = 1e-4


def gain_of_forward(forward: mne.Forward, cortex: Cortex, modalities: Sequence[str]) -> Gain:
    """Take each source along the cortex's normal. Sources must lie on the cortex's vertices."""
    for modality in modalities:
        if not sensor_names(forward["info"], [modality]):
            raise PrfmegError(f"forward has no {modality.upper()} sensors.")
    wanted = sensor_names(forward["info"], modalities)
    if forward["src"].kind == "surface":
        hemi, vertex = _vertices_by_number(forward["src"], cortex)
        fixed = mne.convert_forward_solution(forward, True, True, verbose="error")
        matrix = fixed["sol"]["data"]
    else:
        hemi, vertex, matrix = _vertices_by_place(forward, cortex)
    names = np.array(forward["sol"]["row_names"])
    rows = np.isin(names, wanted)
    return on_white(Gain(matrix[rows], tuple(names[rows].tolist()), hemi, vertex), cortex)


def gain_of_matrix(
    matrix: ArrayLike,
    channel_sets: Sequence[Sequence[str]],
    vertex_sets: Mapping[str, pd.DataFrame],
) -> Gain:
    """Name the rows and columns of (sensor, vertex) by the first set of each that is as long.

    Each of `vertex_sets` has `hemi` and `vertex`, and is keyed by its description.
    """
    values = np.asarray(matrix, dtype=float)
    if values.ndim != 2:
        raise PrfmegError(
            f"forward must be an mne.Forward or (sensor, vertex); got shape {values.shape}."
        )
    channels = next((names for names in channel_sets if len(names) == len(values)), None)
    if channels is None or len(set(channels)) < len(channels):
        counts = " or ".join(dict.fromkeys(str(len(set(names))) for names in channel_sets))
        raise PrfmegError(
            f"forward has {len(values)} rows, but there are {counts or 'no'} channels to name "
            "them. Give info, or channels with a different name for each row."
        )
    places = next((rows for rows in vertex_sets.values() if len(rows) == values.shape[1]), None)
    if places is None:
        allowed = "; ".join(f"{len(rows)} for {name}" for name, rows in vertex_sets.items())
        raise PrfmegError(f"forward has {values.shape[1]} columns. It needs {allowed}.")
    hemi, vertex = places["hemi"].to_numpy(str), places["vertex"].to_numpy(np.intp)
    return Gain(values, tuple(map(str, channels)), hemi, vertex)


def on_white(gain: Gain, cortex: Cortex) -> Gain:
    """Give a gain the places and normals of its vertices on the white surface."""
    points, normals = np.zeros((2, len(gain.vertex), 3))
    for hemi, white in cortex.surfaces().items():
        here = gain.hemi == hemi
        points[here] = white.points[gain.vertex[here]]
        normals[here] = white.normals[gain.vertex[here]]
    return replace(gain, points=points, normals=normals)


def as_recorded(gain: Gain, info: mne.Info) -> Gain:
    """Keep the sensors that are good in `info`, and apply its projectors and the EEG reference."""
    good = set(info.ch_names) - set(info["bads"])
    rows = [row for row, name in enumerate(gain.channels) if name in good]
    if not rows:
        raise PrfmegError(
            f"info has none of the gain's sensors, such as {gain.channels[0]!r}, among its good "
            "channels."
        )
    channels = tuple(gain.channels[row] for row in rows)
    mixing = projector(info["projs"] if gain.is_local else with_reference(info, channels), channels)
    matrix = gain.matrix[rows] if mixing is None else mixing @ gain.matrix[rows]
    return replace(gain, matrix=matrix, channels=channels)


def _vertices_by_number(spaces: mne.SourceSpaces, cortex: Cortex) -> tuple[NDArray, NDArray]:
    for space, white in zip(spaces, cortex.surfaces().values(), strict=True):
        # A coarser fsaverage mesh is the first vertices of a finer one.
        nested = {space["np"], len(white)} <= set(N_VERTICES.values())
        if space["np"] != len(white) and not (nested and space["vertno"].max() < len(white)):
            raise PrfmegError(
                f"forward is of a surface with {space['np']} vertices, and the cortex has "
                f"{len(white)}. They must be of one FreeSurfer run."
            )
    numbers = [space["vertno"] for space in spaces]
    return np.repeat(HEMIS, [len(side) for side in numbers]), np.concatenate(numbers)


def _vertices_by_place(forward: mne.Forward, cortex: Cortex) -> tuple[NDArray, NDArray, NDArray]:
    to_mri = np.linalg.inv(forward["mri_head_t"]["trans"])
    places = apply_trans(to_mri, forward["source_rr"])
    for name in ("white", "pial", "midthickness"):
        left, right = cortex.surfaces(name).values()
        distance, nearest = KDTree(np.vstack([left.points, right.points])).query(places)
        if distance.max() < _ON_VERTEX_M:
            break
    else:
        raise PrfmegError(
            "The sources of forward do not lie on the cortex's vertices. Make it from a surface "
            "source space of the same subject."
        )
    matrix = forward["sol"]["data"]
    if matrix.shape[1] > len(places):
        normals = np.vstack([left.normals, right.normals])[nearest] @ to_mri[:3, :3]
        along = np.einsum("dai,di->da", forward["source_nn"].reshape(-1, 3, 3), normals)
        matrix = np.einsum("sda,da->sd", matrix.reshape(len(matrix), -1, 3), along)
    is_right = nearest >= len(left)
    return np.where(is_right, "R", "L"), nearest - len(left) * is_right, matrix
