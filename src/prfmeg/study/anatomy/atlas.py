"""Visual areas and the retinotopic template, on the subject's mesh or on fsaverage."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from numpy.typing import NDArray

from prfmeg.config.mri import AreaSettings
from prfmeg.cortex.cortex import Areas
from prfmeg.cortex.surface import HEMIS
from prfmeg.errors import InputError, PrfmegError, did_you_mean
from prfmeg.resources import RESOURCES_DIR
from prfmeg.study.anatomy.fsaverage import FREESURFER_HEMI, N_VERTICES, template_map_path
from prfmeg.study.anatomy.labels import Labels, numbered_labels, read_surface_labels
from prfmeg.study.anatomy.surfaces import (
    NATIVE,
    count_vertices,
    mesh_of,
    names_fsaverage,
    nearest_vertices,
)
from prfmeg.study.files.vertex_maps import hemi_of, read_vertex_map
from prfmeg.study.plan import AnatomyPlan

logger = logging.getLogger(__name__)

Groups = Mapping[str, Sequence[str]]


def read_areas(anatomy: AnatomyPlan | None, settings: AreaSettings, space: str = NATIVE) -> Areas:
    """Return the user's own areas, or else the Wang atlas, on the mesh of `space`."""
    files: dict[str, list[tuple[Path, Labels]]] = {hemi: [] for hemi in HEMIS}
    if settings.labels:
        for path in own_label_files(anatomy, settings):
            files[hemi_of(path)].append((path, read_surface_labels(path, settings.names)))
        groups = _groups([labels for hemi in HEMIS for _, labels in files[hemi]], settings)
    else:
        names = dict(enumerate(wang_atlas()["labels"], start=1))
        for hemi in HEMIS:
            path = _map_path(anatomy, hemi, "wang15_mplbl")
            files[hemi].append((path, numbered_labels(path, read_vertex_map(path), names)))
        groups = wang_groups(settings)
    labels = {hemi: _carry(anatomy, hemi, files[hemi], groups, space) for hemi in HEMIS}
    return Areas(tuple(groups), labels)


def wang_groups(settings: AreaSettings) -> Groups:
    """Return the labels of the Wang atlas that each area joins."""
    groups, names = settings.groups or wang_atlas()["groups"], wang_atlas()["labels"]
    for member in (member for members in groups.values() for member in members):
        if member not in names:
            hint = did_you_mean(member, names)
            raise PrfmegError(f"areas.groups: the Wang atlas has no label {member!r}.{hint}")
    return groups


def read_benson(anatomy: AnatomyPlan | None, space: str = NATIVE) -> pd.DataFrame:
    """Return the Benson template: hemi, vertex, x, y, sigma and template_area (1 to 12, V1 first).

    There is a row for each vertex that the template covers.
    """
    tables = []
    for hemi in HEMIS:
        names = [f"benson14_{name}" for name in ("angle", "eccen", "sigma", "varea")]
        paths = [_map_path(anatomy, hemi, name) for name in names]
        if len({path.parent for path in paths}) > 1:
            paths = [template_map_path(hemi, name) for name in names]
        maps = [read_vertex_map(path) for path in paths]
        meshes = {mesh_of(anatomy, hemi, len(m), path) for m, path in zip(maps, paths, strict=True)}
        if len(meshes) > 1:
            raise InputError(paths[0], "the benson14 maps beside it lie on different meshes.")
        nearest = nearest_vertices(anatomy, hemi, meshes.pop(), space)
        angle, eccentricity, sigma, area = (values[nearest].astype(float) for values in maps)
        from_up = np.radians(np.clip(np.abs(angle), 0, 180))
        table = pd.DataFrame(
            {
                "hemi": hemi,
                "vertex": np.arange(len(nearest)),
                "x": eccentricity * np.sin(from_up) * (1 if hemi == "L" else -1),
                "y": eccentricity * np.cos(from_up),
                "sigma": sigma,
                "template_area": np.rint(area).astype(int),
            }
        )
        tables.append(table[(table.template_area > 0) & (table.sigma > 0)])
    return pd.concat(tables, ignore_index=True)


def own_label_files(anatomy: AnatomyPlan | None, settings: AreaSettings) -> tuple[Path, ...]:
    """Return the files that `areas.labels` matches, and refuse to go on without any."""
    if anatomy is None or not anatomy.labels:
        raise PrfmegError(f"areas.labels: no file matches {', '.join(settings.labels)}.")
    return anatomy.labels


def name_units(
    files: Sequence[Labels], settings: AreaSettings, n_units: int
) -> tuple[NDArray[np.str_], tuple[str, ...]]:
    """Return each unit's area or "", and the areas in order, from labels that index the units."""
    groups = _groups(files, settings)
    return _overlay([_paint(labels, groups, n_units) for labels in files], groups), tuple(groups)


def _groups(files: Iterable[Labels], settings: AreaSettings) -> Groups:
    """Return the configured groups, or else each label alone, with known areas in their order."""
    found = list(dict.fromkeys(name for labels in files for name in labels.members))
    if not found:
        raise PrfmegError(f"areas.labels: {', '.join(settings.labels)} label nothing.")
    for member in (member for members in settings.groups.values() for member in members):
        if member not in found:
            hint = did_you_mean(member, found)
            logger.warning(f"areas.groups: the label files hold no {member!r}.{hint}")
    if settings.groups:
        return settings.groups
    order = [*settings.names.values()] or [
        name for group, members in wang_atlas()["groups"].items() for name in (group, *members)
    ]
    found.sort(key=lambda name: order.index(name) if name in order else len(order))
    return {name: (name,) for name in found}


def _paint(labels: Labels, groups: Groups, size: int) -> NDArray[np.intp]:
    """Return (size,): each unit's group, counted from 1, or 0."""
    painted = np.zeros(size, dtype=np.intp)
    for number, members in reversed(list(enumerate(groups.values(), start=1))):
        for member in members:
            painted[labels.members.get(member, [])] = number
    return painted


def _overlay(layers: Sequence[NDArray[np.intp]], groups: Groups) -> NDArray[np.str_]:
    """Name each unit's area from several files' `_paint`. In overlaps the first area wins."""
    stack = np.array(layers)
    unlabelled = len(groups) + 1
    first = np.where(stack > 0, stack, unlabelled).min(axis=0)
    if n_contested := np.count_nonzero(stack.max(axis=0) > first):
        logger.warning(
            f"{n_contested} vertices or voxels lie in several areas of areas.labels; "
            "each counts for the first of them."
        )
    return np.array(["", *groups, ""])[first]


def _carry(
    anatomy: AnatomyPlan | None,
    hemi: str,
    files: Sequence[tuple[Path, Labels]],
    groups: Groups,
    space: str,
) -> NDArray[np.str_]:
    nearest = cache(lambda mesh: nearest_vertices(anatomy, hemi, mesh, space))
    sizes = cache(lambda mesh: count_vertices(anatomy, mesh)[hemi])
    if not files:
        logger.warning(f"areas.labels matches no file of hemisphere {hemi}, which has no areas.")
        return np.full(sizes(space), "")
    layers = []
    for path, labels in files:
        if labels.size is not None:
            mesh, size = mesh_of(anatomy, hemi, labels.size, path), labels.size
        else:
            mesh = _mesh_in_name(path)
            if (
                mesh == NATIVE
                and anatomy
                and anatomy.template
                and (anatomy.talairach or anatomy.stem)
            ):
                raise InputError(
                    path,
                    "counts the vertices of the subject's own surfaces, which are missing. A label "
                    "on fsaverage must say so in its name or folder.",
                )
            size = sizes(mesh)
            vertices = np.concatenate(list(labels.members.values()))
            if ((vertices < 0) | (vertices >= size)).any():
                raise InputError(
                    path,
                    f"names vertices outside the {size} of {mesh}. A label on fsaverage must say "
                    "so in its name or folder.",
                )
        layers.append(_paint(labels, groups, size)[nearest(mesh)])
    return _overlay(layers, groups)


def _mesh_in_name(path: Path) -> str:
    if not names_fsaverage(path):
        return NATIVE
    tail = "/".join(path.parts[-3:])
    return max((space for space in N_VERTICES if space in tail), key=len)


def _map_path(anatomy: AnatomyPlan | None, hemi: str, name: str) -> Path:
    """Prefer the map in the subject's own surf/ folder."""
    own = anatomy.surfaces.get(f"{FREESURFER_HEMI[hemi]}.{name}.mgz") if anatomy else None
    return own or template_map_path(hemi, name)


@cache
def wang_atlas() -> dict:
    """Return the atlas's `labels` in the order of their numbers, and their default `groups`."""
    return yaml.safe_load((RESOURCES_DIR / "areas" / "wang.yaml").read_text(encoding="utf-8"))
