"""A subject's cortical surfaces, and how their vertices relate to those of fsaverage."""

import warnings
from pathlib import Path

import nibabel as nib
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.cortex.cortex import NATIVE, carry_rows, moved_by
from prfmeg.cortex.inflation import inflate
from prfmeg.cortex.registration import nearest_on_sphere
from prfmeg.cortex.surface import HEMIS, Surface
from prfmeg.errors import InputError, PrfmegError, check_choice, concerning, reading
from prfmeg.study.anatomy.coordinates import template_to_surface
from prfmeg.study.anatomy.fsaverage import (
    FREESURFER_HEMI,
    N_VERTICES,
    template_curvature,
    template_surface,
)
from prfmeg.study.files.vertex_maps import read_vertex_map
from prfmeg.study.plan import AnatomyPlan

SURFACES = ("white", "pial", "midthickness", "inflated", "sphere.reg")


def read_surfaces(anatomy: AnatomyPlan | None, name: str) -> dict[str, Surface]:
    """Return one of `SURFACES` for "L" and "R", in FreeSurfer's surface coordinates, in metres."""
    return read_space_surfaces(anatomy, NATIVE, name)


def read_space_surfaces(anatomy: AnatomyPlan | None, space: str, name: str) -> dict[str, Surface]:
    """Return the subject's surfaces for fsnative, and the template's for fsaverage*."""
    check_choice("surface", name, SURFACES)
    return {hemi: _surface(anatomy, space, hemi, name) for hemi in HEMIS}


def read_curvature(anatomy: AnatomyPlan | None, space: str = NATIVE) -> dict[str, NDArray] | None:
    """Return each hemisphere's curvature, positive in sulci, or None if the subject has none."""
    if (space := _mesh(anatomy, space)) in N_VERTICES:
        return {hemi: template_curvature(space, hemi) for hemi in HEMIS}
    paths = {hemi: _surface_path(anatomy, space, hemi, "curv") for hemi in HEMIS}
    if not all(path.is_file() for path in paths.values()):
        return None
    return {hemi: read_vertex_map(path) for hemi, path in paths.items()}


def count_vertices(anatomy: AnatomyPlan | None, space: str) -> dict[str, int]:
    """Return the number of vertices in each hemisphere of `space`."""
    if (space := _mesh(anatomy, space)) in N_VERTICES:
        return dict.fromkeys(HEMIS, N_VERTICES[space])
    return {hemi: len(_surface(anatomy, space, hemi, "white")) for hemi in HEMIS}


def nearest_native(anatomy: AnatomyPlan | None, space: str) -> dict[str, NDArray[np.intp]]:
    """Return, for each vertex of `space`, the nearest of the subject's vertices."""
    return {hemi: nearest_vertices(anatomy, hemi, NATIVE, space) for hemi in HEMIS}


def nearest_vertices(
    anatomy: AnatomyPlan | None, hemi: str, source: str, target: str
) -> NDArray[np.intp]:
    """Return the index that carries a map on the mesh `source` to the mesh `target`."""
    source, target = _mesh(anatomy, source), _mesh(anatomy, target)
    if N_VERTICES.get(source, 0) >= N_VERTICES.get(target, np.inf):
        return np.arange(N_VERTICES[target])
    if source == target:
        return np.arange(len(_surface(anatomy, source, hemi, "white")))
    points = [_sphere(anatomy, space, hemi).points for space in (source, target)]
    if source in N_VERTICES and target in N_VERTICES:
        return nearest_on_sphere(*points)
    own = target if source in N_VERTICES else source
    with concerning(_surface_path(anatomy, own, hemi, "sphere.reg")):
        return nearest_on_sphere(*points)


def carry(
    table: pd.DataFrame, anatomy: AnatomyPlan | None, source: str, target: str
) -> pd.DataFrame:
    """Give each vertex of the mesh `target` the rows of the nearest vertex of `source`, or NaN."""
    return carry_rows(table, lambda hemi: nearest_vertices(anatomy, hemi, source, target))


def mesh_of(anatomy: AnatomyPlan | None, hemi: str, n_values: int, path: Path) -> str:
    """Tell from its length whether the map in `path` lies on the subject's mesh or fsaverage*."""
    template = next((space for space, n in N_VERTICES.items() if n == n_values), None)
    if not template and anatomy and anatomy.template:
        raise InputError(
            path, f"has {n_values} values, but the cortex is fsaverage, and no mesh of it has."
        )
    has_surfaces = anatomy is not None and bool(anatomy.surfaces)
    if template and (names_fsaverage(path) or not has_surfaces):
        return template
    n_native = len(_surface(anatomy, NATIVE, hemi, "white"))
    if n_values == n_native:
        return NATIVE
    if template:
        return template
    raise InputError(
        path,
        f"has {n_values} values, but {_surface_path(anatomy, NATIVE, hemi, 'white')} has "
        f"{n_native} vertices, and no fsaverage mesh has that many. Is it of another subject, "
        "hemisphere or FreeSurfer run?",
    )


def names_fsaverage(path: Path) -> bool:
    """Tell whether the file's name, or its FreeSurfer subject folder, says fsaverage."""
    return "fsaverage" in path.name or any(
        folder.startswith("fsaverage") for folder in path.parts[-3:-1]
    )


def _mesh(anatomy: AnatomyPlan | None, space: str) -> str:
    """Name the template where it stands in for the subject's own mesh."""
    return anatomy.template if space == NATIVE and anatomy and anatomy.template else space


def _sphere(anatomy: AnatomyPlan | None, space: str, hemi: str) -> Surface:
    sphere = _surface(anatomy, space, hemi, "sphere.reg")
    if space == NATIVE:
        _check_same_mesh(anatomy, space, hemi, "sphere.reg", sphere)
    return sphere


def _surface(anatomy: AnatomyPlan | None, space: str, hemi: str, name: str) -> Surface:
    if name == "midthickness":
        white, pial = (_surface(anatomy, space, hemi, side) for side in ("white", "pial"))
        return Surface((white.points + pial.points) / 2, white.faces)
    if space in N_VERTICES:
        return template_surface(space, hemi, name)
    if space == NATIVE and anatomy and anatomy.template:
        surface = template_surface(anatomy.template, hemi, name)
        is_folded = name in ("white", "pial")
        return moved_by(template_to_surface(anatomy), surface) if is_folded else surface
    path = _surface_path(anatomy, space, hemi, name)
    if name == "inflated" and not path.is_file():
        return inflate(_surface(anatomy, space, hemi, "white"))
    surface = _read_surface(path)
    if name == "pial":
        _check_same_mesh(anatomy, space, hemi, name, surface)
    return surface


def _check_same_mesh(
    anatomy: AnatomyPlan | None, space: str, hemi: str, name: str, surface: Surface
) -> None:
    white = _surface_path(anatomy, space, hemi, "white")
    if white.is_file() and len(surface) != (n_white := len(_read_surface(white))):
        raise InputError(
            _surface_path(anatomy, space, hemi, name),
            f"has {len(surface)} vertices, but {white} has {n_white}. "
            "They are not from one FreeSurfer run.",
        )


def _surface_path(anatomy: AnatomyPlan | None, space: str, hemi: str, name: str) -> Path:
    file_name = f"{FREESURFER_HEMI[hemi]}.{name}"
    if space != NATIVE and not space.startswith("fsaverage"):
        raise PrfmegError(
            f"Data in the space {space} cannot be placed on the subject's cortex. Ask fMRIPrep "
            "for `--output-spaces fsnative` (or fsaverage), and set `bold: {space: fsnative}`."
        )
    if anatomy is not None and space == NATIVE and file_name in anatomy.surfaces:
        return anatomy.surfaces[file_name]
    if anatomy is None or anatomy.subject_dir is None:
        raise PrfmegError(
            f"The subject's FreeSurfer folder, with surf/{file_name}, was not found. "
            "Set freesurfer_dir."
        )
    folder = anatomy.subject_dir if space == NATIVE else anatomy.subject_dir.parent / space
    return folder / "surf" / file_name


def _read_surface(path: Path) -> Surface:
    with reading(path, "FreeSurfer surface"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A surface need not say which volume it came from.
        points, faces, volume = nib.freesurfer.read_geometry(path, read_metadata=True)
        in_scanner_coordinates = list(volume.get("head", ())) == [2, 1, 20]
        if in_scanner_coordinates:
            points = points - volume["cras"]
        return Surface(points / 1000, faces)
