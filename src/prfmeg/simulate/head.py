"""Magnetic fields of cortical dipoles, by MNE's boundary-element model."""

from pathlib import Path

import mne
import numpy as np
from mne.transforms import Transform
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.simulate.anatomy import Mesh

_MAX_OUTSIDE = 0.02


def bem_gain(
    info: mne.Info,
    trans: Transform,
    subject_dir: Path,
    cortex: Mesh,
    vertices: NDArray,
    ico: int = 3,
) -> NDArray[np.float64]:
    """Return the field (sensor, vertex) of 1 A m along each vertex's outward normal.

    The inner skull has 642 nodes at `ico` 3. The odd vertex outside it has no field.
    """
    try:
        model = mne.make_bem_model(subject_dir.name, ico, (0.3,), subject_dir.parent)
    except (RuntimeError, ValueError) as error:
        raise PrfmegError(
            f"bem/inner_skull.surf is not a closed surface from `mne watershed_bem` ({error})."
        ) from error
    normals = cortex.area_vectors()[vertices]
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
    sources = mne.setup_volume_source_space(
        pos={"rr": cortex.points[vertices] / 1e3, "nn": normals}
    )
    forward = mne.make_forward_solution(info, trans, sources, mne.make_bem_solution(model))
    inside = forward["src"][0]["vertno"]
    if len(inside) < (1 - _MAX_OUTSIDE) * len(vertices):
        outside = 1 - len(inside) / len(vertices)
        raise PrfmegError(f"{outside:.0%} of the cortex lies outside bem/inner_skull.surf.")
    in_head = normals[inside] @ trans["trans"][:3, :3]
    along_axes = forward["sol"]["data"].reshape(len(info["chs"]), len(inside), 3)
    gain = np.zeros((len(info["chs"]), len(vertices)))
    gain[:, inside] = np.einsum("svk,vk->sv", along_axes, in_head)
    return gain
