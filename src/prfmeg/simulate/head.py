"""Fields and potentials of cortical dipoles, by MNE's boundary-element model."""

from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
from mne.transforms import Transform
from nibabel import freesurfer
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.sensor_kinds import sensor_names
from prfmeg.simulate.anatomy import Mesh

_MAX_OUTSIDE = 0.02
# From the inner skull to the skin. The upper limit cuts off the face and the neck.
_GAP_MM = (6, 35)
_BONE_SHARE = 0.45


def bem_gain(
    info: mne.Info,
    trans: Transform,
    subject_dir: Path,
    cortex: Mesh,
    vertices: NDArray,
    ico: int = 3,
) -> NDArray[np.float64]:
    """Return the field (sensor, vertex) of 1 A m along each vertex's outward normal.

    The inner skull has 642 nodes at `ico` 3. The odd vertex outside it has no field. With
    electrodes, the head also has a skull and a scalp.
    """
    try:
        model = mne.make_bem_model(subject_dir.name, ico, (0.3,), subject_dir.parent)
    except (RuntimeError, ValueError) as error:
        raise PrfmegError(
            f"bem/inner_skull.surf is not a closed surface from `mne watershed_bem` ({error})."
        ) from error
    if sensor_names(info, ["eeg"]):
        model = _three_layers(model[0], subject_dir)
    for layer in model:  # FreeSurfer files are big-endian, which MNE cannot compile for.
        layer["tris"] = layer["tris"].astype(np.int32)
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


def _three_layers(inner_skull: dict, subject_dir: Path) -> list[dict]:
    """Follow the inner skull's rays out to the skin. The study keeps neither outer layer.

    So an analysis must estimate the skull, as for most real people, and gets it a little wrong.
    """
    skin, faces = freesurfer.read_geometry(subject_dir / "bem" / "outer_skin.surf")
    centre = 1e3 * inner_skull["rr"].mean(axis=0)
    rays = 1e3 * inner_skull["rr"] - centre
    radii = np.linalg.norm(rays, axis=1)
    to_corners = np.linalg.pinv((skin - centre)[faces].swapaxes(1, 2))
    reach = np.empty(len(rays))
    for index, ray in enumerate(rays):
        weights = to_corners @ ray
        reach[index] = 1 / weights[(weights >= 0).all(axis=1)].sum(axis=1).max(initial=1e-9)
    gap = np.clip((reach - 1) * radii, *_GAP_MM)
    heights = {"inner_skull": 0 * gap, "outer_skull": _BONE_SHARE * gap, "outer_skin": gap}
    with TemporaryDirectory(prefix="prfmeg-") as folder:
        (bem := Path(folder) / "head" / "bem").mkdir(parents=True)
        for name, height in heights.items():
            points = centre + rays * (1 + height / radii)[:, None]
            freesurfer.write_geometry(bem / f"{name}.surf", points, inner_skull["tris"], "prfmeg")
        return mne.make_bem_model("head", None, subjects_dir=folder)
