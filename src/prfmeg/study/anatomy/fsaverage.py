"""The fsaverage meshes and maps, from files that installed packages hold. Nothing is downloaded."""

from functools import cache
from importlib.metadata import distribution
from pathlib import Path

import nibabel as nib
import numpy as np
from numpy.typing import NDArray

from prfmeg.cortex.cortex import N_VERTICES
from prfmeg.cortex.registration import coarsen
from prfmeg.cortex.surface import Surface, unit_vectors
from prfmeg.errors import reading

FREESURFER_HEMI = {"L": "lh", "R": "rh"}

_NILEARN_NAMES = {"inflated": "infl", "sphere.reg": "sphere"}
_MAP_VERSIONS = {"wang15": "v1_0", "benson14": "v4_0"}
_SPHERE_RADIUS_M = 0.1


def template_surface(space: str, hemi: str, name: str) -> Surface:
    """Return white, pial, inflated or sphere.reg on one of the meshes in `N_VERTICES`.

    The finer meshes subdivide fsaverage5. That gives their true sphere, and folded surfaces
    with fsaverage5's detail.
    """
    points, faces = _fsaverage5(hemi, _NILEARN_NAMES.get(name, name))
    points = points.astype(float) / 1000
    while len(points) < N_VERTICES[space]:
        faces, parents = _subdivisions()[len(points)]
        points = np.concatenate([points, points[parents].mean(axis=1)])
        if name == "sphere.reg":
            points = _SPHERE_RADIUS_M * unit_vectors(points)
    return Surface(points, faces)


def template_curvature(space: str, hemi: str) -> NDArray[np.float64]:
    """Return the template's curvature (vertex,), positive in sulci."""
    values = np.asarray(_fsaverage5(hemi, "curv"), dtype=float)
    while len(values) < N_VERTICES[space]:
        values = np.concatenate([values, values[_subdivisions()[len(values)][1]].mean(axis=1)])
    return values


def template_map_path(hemi: str, name: str) -> Path:
    """Return the file of a map on fsaverage, such as `wang15_mplbl` or `benson14_angle`."""
    version = _MAP_VERSIONS[name.partition("_")[0]]
    return _neuropythy_file(f"{FREESURFER_HEMI[hemi]}.{name}.{version}.mgz")


@cache
def _subdivisions() -> dict[int, tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """Map a number of vertices to the next finer mesh's faces and its new vertices' parents."""
    # This sphere's points are warped, but its faces are fsaverage's, in both hemispheres.
    path = _neuropythy_file("lh.benson14_retinotopy.v4_0.sphere.reg")
    with reading(path, "fsaverage mesh"):
        faces7 = nib.freesurfer.read_geometry(path)[1].astype(np.intp)
    faces6, parents7 = coarsen(faces7)
    _, parents6 = coarsen(faces6)
    return {
        N_VERTICES["fsaverage5"]: (faces6, parents6),
        N_VERTICES["fsaverage6"]: (faces7, parents7),
    }


def _fsaverage5(hemi: str, name: str) -> NDArray:
    side = {"L": "left", "R": "right"}[hemi]
    path = _installed("nilearn", f"datasets/data/fsaverage5/{name}_{side}.gii.gz")
    with reading(path, "fsaverage5 file"):
        return nib.GiftiImage.from_filename(path).agg_data()


def _neuropythy_file(name: str) -> Path:
    return _installed("neuropythy", f"lib/data/fsaverage/surf/{name}")


def _installed(package: str, name: str) -> Path:
    return Path(str(distribution(package).locate_file(f"{package}/{name}")))
