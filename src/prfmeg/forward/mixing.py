"""The matrices that mix sensors: whatever mixes the data must mix the gain too."""

from collections.abc import Sequence

import mne
import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError

# MNE's threshold for projection vectors that repeat others.
_INDEPENDENT = 1e-2


def projector(
    projections: Sequence[mne.Projection], channels: Sequence[str]
) -> NDArray[np.float64] | None:
    """Return I - U U' (channel, channel), or None if no projection touches `channels`.

    U spans the projection vectors cut down to `channels`. This also undoes the share of other
    channels in data that were projected earlier, so a bad sensor leaks into none of these.
    """
    vectors: list[NDArray] = []
    for projection in projections:
        column = {name: i for i, name in enumerate(projection["data"]["col_names"])}
        padded = np.pad(np.asarray(projection["data"]["data"], dtype=float), ((0, 0), (0, 1)))
        vectors.extend(padded[:, [column.get(name, -1) for name in channels]])
    unit_vectors = [vector / np.linalg.norm(vector) for vector in vectors if vector.any()]
    if not unit_vectors:
        return None
    basis, strength, _ = np.linalg.svd(np.transpose(unit_vectors), full_matrices=False)
    basis = basis[:, strength > _INDEPENDENT * strength[0]]
    if basis.shape[1] >= len(channels):
        raise PrfmegError(f"The projectors leave nothing of the {len(channels)} good sensors.")
    return np.eye(len(channels)) - basis @ basis.T


def compensation(info: mne.Info, channels: Sequence[str]) -> tuple[list[str], NDArray[np.float64]]:
    """Return the reference sensors and their weights (channel, reference) at the CTF grade.

    A compensated sensor reads its own field minus the weighted fields of the references.
    """
    grade = info.compensation_grade
    if not grade:
        return [], np.zeros((len(channels), 0))
    table = next((comp["data"] for comp in info["comps"] if comp["kind"] == grade), None)
    if table is None or not set(table["col_names"]) <= set(info.ch_names):
        raise PrfmegError(
            f"The data have CTF compensation grade {grade}, but its reference sensors or weights "
            "were dropped. The gain needs them: use the recording with its reference sensors."
        )
    row = {name: i for i, name in enumerate(table["row_names"])}
    padded = np.pad(np.asarray(table["data"], dtype=float), ((0, 1), (0, 0)))
    return list(table["col_names"]), padded[[row.get(name, -1) for name in channels]]
