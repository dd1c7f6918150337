"""Converts between nilearn's `SurfaceImage` and tables with `hemi` and `vertex`."""

import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError, check_choice

if TYPE_CHECKING:
    from nilearn.surface import PolyMesh, SurfaceImage

_SIDES = {"L": "left", "R": "right"}
_PLACE = ["hemi", "vertex"]


def is_surface_image(value: Any) -> bool:
    """Tell without importing nilearn, which takes seconds. Whoever has an image has done so."""
    module = sys.modules.get("nilearn.surface")
    return module is not None and isinstance(value, module.SurfaceImage)


def series_and_mesh(data: Any) -> tuple[Any, "PolyMesh | None"]:
    """Turn an image, or a list of them, into (vertex, volume) arrays. Other data pass as given."""
    is_list = isinstance(data, list | tuple)
    images = list(data) if is_list else [data]
    if not any(map(is_surface_image, images)):
        return data, None
    series = _stacked({f"run {number}": image for number, image in enumerate(images, 1)})
    if any(values.ndim != 2 or values.shape[1] < 2 for values in series.values()):
        raise PrfmegError(
            "Each SurfaceImage must be a run, (vertex, volume), but one holds a single map. "
            "nilearn.image.concat_imgs joins volumes into a run."
        )
    runs = list(series.values())
    return runs if is_list else runs[0], images[0].mesh


def with_vertices(
    table: pd.DataFrame, mesh: "PolyMesh | None", units: Any = slice(None)
) -> pd.DataFrame:
    """Put the `hemi` and `vertex` of each row first. `units` count left, then right vertices."""
    if mesh is None:
        return table
    sizes = _sizes(mesh)
    hemis = np.repeat(list(sizes), list(sizes.values()))
    vertices = np.concatenate([np.arange(size) for size in sizes.values()])
    place = pd.DataFrame({"hemi": hemis[units], "vertex": vertices[units]}, index=table.index)
    return pd.concat([place, table], axis=1)


def table_from_surface_images(maps: Mapping[str, "SurfaceImage"]) -> pd.DataFrame:
    """Return a row a vertex: `hemi`, `vertex`, and a column for each map, such as `x`."""
    if not maps:
        raise PrfmegError("There are no maps. Give a SurfaceImage for each of x, y and sigma.")
    columns = _stacked(maps)
    for name, values in columns.items():
        if values.size != len(values):
            raise PrfmegError(f"{name} must be one map; its image has shape {values.shape}.")
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    return with_vertices(table, next(iter(maps.values())).mesh)


def to_surface_image(table: pd.DataFrame, column: str | Sequence[str], mesh: Any) -> "SurfaceImage":
    """Return a column, or a list of them, as an image. Vertices without a row are NaN.

    `mesh` is a nilearn `PolyMesh`, an image that has one, or a mapping of "left" and "right" to
    meshes or their files. A table without `hemi` and `vertex` must hold the left, then the right.
    """
    from nilearn.surface import SurfaceImage

    numeric = table.select_dtypes(["number", "bool"]).columns
    for name in [column] if isinstance(column, str) else column:
        check_choice("The map", name, numeric)
    mesh = _as_mesh(mesh)
    if not set(_PLACE) <= set(table):
        if len(table) != mesh.n_vertices:
            raise PrfmegError(
                f"The mesh has {mesh.n_vertices} vertices, but the table has {len(table)} rows "
                "and no hemi and vertex to place them by."
            )
        table = with_vertices(table, mesh)
    values = table[column if isinstance(column, str) else list(column)].to_numpy(dtype=float)
    parts = {}
    for hemi, size in _sizes(mesh).items():
        rows = (table["hemi"] == hemi).to_numpy()
        vertices = table["vertex"][rows].to_numpy(dtype=int)
        _check_same_surface(vertices, size, _SIDES[hemi])
        parts[_SIDES[hemi]] = np.full((size, *values.shape[1:]), np.nan)
        parts[_SIDES[hemi]][vertices] = values[rows]
    return SurfaceImage(mesh, parts)


def _sizes(mesh: "PolyMesh") -> dict[str, int]:
    return {
        hemi: mesh.parts[side].n_vertices for hemi, side in _SIDES.items() if side in mesh.parts
    }


def _stacked(images: Mapping[str, Any]) -> dict[str, NDArray]:
    """Return the left, then the right vertices of each image. All must have the same ones."""
    first, stacked = next(iter(images)), {}
    for name, image in images.items():
        if not is_surface_image(image):
            raise PrfmegError(f"{name} must be a SurfaceImage too; got {type(image).__name__}.")
        sizes, wanted = _sizes(image.mesh), _sizes(images[first].mesh)
        if sizes != wanted:
            raise PrfmegError(f"{name} has {sizes} vertices, but {first} has {wanted}.")
        stacked[name] = np.concatenate([image.data.parts[_SIDES[hemi]] for hemi in sizes])
    return stacked


def _as_mesh(mesh: Any) -> "PolyMesh":
    from nilearn.surface import PolyMesh

    if is_surface_image(mesh):
        return mesh.mesh
    if isinstance(mesh, PolyMesh):
        return mesh
    if isinstance(mesh, Mapping) and mesh and set(mesh) <= set(_SIDES.values()):
        return PolyMesh(**mesh)
    raise PrfmegError(
        "mesh must be a nilearn PolyMesh, or {'left': ..., 'right': ...} with meshes or their "
        f"files; got {type(mesh).__name__}."
    )


def _check_same_surface(vertices: NDArray, size: int, side: str) -> None:
    """A mesh of another size would show every value at a wrong place."""
    if len(np.unique(vertices)) < len(vertices):
        raise PrfmegError(f"The table has several rows for a {side} vertex, so it is no map.")
    if (reached := vertices.max(initial=-1) + 1) != size:
        raise PrfmegError(
            f"The {side} mesh has {size} vertices, but the map has {reached}. "
            "Give the mesh of the space that the data were in."
        )
