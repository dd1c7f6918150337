"""The cortex with its maps, and the time series of its visual vertices."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from prfmeg.cortex.borders import border_segments
from prfmeg.cortex.surface import Surface
from prfmeg.derivatives import endings
from prfmeg.derivatives.bold import PreparedBold
from prfmeg.prf.design import Design, configured_design
from prfmeg.prf.fields import Fields
from prfmeg.prf.hrf import Hrf
from prfmeg.prf.models.registry import get_model
from prfmeg.prf.settings import ESTIMATED_HRFS
from prfmeg.report.explorer.packing import curves, exact
from prfmeg.report.parts import SubjectView
from prfmeg.report.style import area_colour
from prfmeg.study.anatomy.surfaces import read_curvature, read_space_surfaces

# These keep a full-size subject's page small and quick to turn.
_FEWEST_VERTICES, _MOST_VERTICES = 10_242, 30_000  # Of a hemisphere.
_MOST_SAMPLES = 2_500_000
_GAP_M = 0.004
_COLUMNS = ["x", "y", "sigma", "gain", "r2", "r2_cv", "size"]
_OUTLINES = ["sigma_major", "sigma_minor", "orientation", "surround_size"]


def cortex_data(view: SubjectView) -> dict[str, Any] | None:
    """Return what `cortex.js` draws, or None if the subject has no two-dimensional surface maps."""
    bold, model = view.plan.bold, view.config.prf.models[0]
    if (
        bold is None
        or bold.form == "cifti"
        or not view.results.has(endings.PRF_TABLE.format(model=model))
    ):
        return None
    table = view.results.prfs(model)
    if not {"hemi", "y"} <= set(table):
        return None
    space = table.attrs["space"] or (bold.space if bold.space.startswith("fs") else "fsnative")
    surfaces = read_space_surfaces(view.plan.anatomy, space, "inflated")
    design = _design(view)
    n_series = _MOST_SAMPLES // len(design.weight) if design else len(table)
    # With long runs the mesh is thinned until all its vertices in areas have room for a series.
    share = 0.9 * n_series / max(table["area"].count(), 1)
    n_vertices = np.clip(share * max(map(len, surfaces.values())), _FEWEST_VERTICES, _MOST_VERTICES)
    curvature = read_curvature(view.plan.anatomy, space)
    mesh, points, faces = _side_by_side(surfaces, curvature, int(n_vertices))
    units = mesh.merge(table.assign(row=np.arange(len(table))), how="left", on=["hemi", "vertex"])
    is_noise = (units.get("responsive", 1) == 0) | (units["r2"] < view.config.prf.summary_min_r2)
    areas = units["area"].astype("category").cat
    kept = _worth_a_series(units, is_noise)[:n_series]
    return {
        "model": model,
        "radius": view.results.sidecar(endings.PRF_AREAS)["StimulusRadius"],
        "isNoise": exact(is_noise, "i1"),
        "nVertices": {hemi: len(surface) for hemi, surface in surfaces.items()},
        "nearestDrawn": _nearest_drawn(surfaces, mesh, table.dropna(subset="area")),
        "points": exact(np.round(16_000 * points) / 16),  # Rounded millimetres pack better.
        "faces": exact(faces, "i4"),
        "isRight": exact(units["hemi"] == "R", "i1"),
        "vertex": exact(units["vertex"], "i4"),
        "inSulcus": exact(units["in_sulcus"], "i1"),
        "area": exact(areas.codes, "i4"),
        "borders": exact(border_segments(faces, areas.codes.to_numpy()).reshape(-1, 2), "i4"),
        "areas": [{"name": name, "colour": area_colour(name)} for name in areas.categories],
        "columns": {name: exact(units[name]) for name in _COLUMNS + _OUTLINES if name in units},
        "series": design and _series(view, design, Fields(model, units), np.sort(kept)),
    }


def _side_by_side(
    surfaces: Mapping[str, Surface], curvature: Mapping[str, NDArray] | None, n_vertices: int
) -> tuple[pd.DataFrame, NDArray, NDArray]:
    """Return one mesh of both hemispheres: a table of its vertices, their points, its faces."""
    tables, faces = [], []
    points: list[NDArray] = []
    for hemi, surface in surfaces.items():
        kept, triangles = coarsened(surface, n_vertices)
        placed = surface.points[kept]
        placed[:, 0] -= placed[:, 0].max() + _GAP_M if hemi == "L" else placed[:, 0].min() - _GAP_M
        faces.append(triangles + sum(map(len, points)))
        points.append(placed)
        in_sulcus = curvature[hemi][kept] > 0 if curvature else False
        tables.append(pd.DataFrame({"hemi": hemi, "vertex": kept, "in_sulcus": in_sulcus}))
    return pd.concat(tables), np.concatenate(points), np.concatenate(faces)


def coarsened(surface: Surface, n_vertices: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Keep about `n_vertices` of a mesh's own vertices, one for each cell of a grid.

    Returns their indices, and triangles that index into them.
    """
    if len(surface.points) <= n_vertices:
        return np.arange(len(surface.points)), surface.faces
    # A slanted surface crosses about 1.5 cells for each square of their side.
    in_cells = surface.points / np.sqrt(1.5 * surface.vertex_areas.sum() / n_vertices)
    central_first = np.argsort(np.linalg.norm(in_cells - in_cells.round(), axis=1))
    cells = in_cells[central_first].round()
    _, first, inverse = np.unique(cells, axis=0, return_index=True, return_inverse=True)
    triangles = inverse[np.argsort(central_first)][surface.faces]
    has_area = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    return central_first[first], triangles[has_area]


def _nearest_drawn(
    surfaces: Mapping[str, Surface], drawn: pd.DataFrame, wanted: pd.DataFrame
) -> dict[str, Any]:
    """Return for each hemisphere the nearest `drawn` vertex of each `wanted` one, and else -1."""
    packed = {}
    for hemi, surface in surfaces.items():
        kept, asked = (rows["vertex"][rows["hemi"] == hemi].to_numpy() for rows in (drawn, wanted))
        nearest = np.full(len(surface), -1)
        asked = asked[asked < len(surface)]
        nearest[asked] = kept[KDTree(surface.points[kept]).query(surface.points[asked])[1]]
        packed[hemi] = exact(nearest, "i4")
    return packed


def _worth_a_series(units: pd.DataFrame, is_noise: pd.Series) -> NDArray[np.intp]:
    """Return the fitted vertices of the areas, then the others that respond, each by falling r2."""
    ranked = units.assign(in_area=units["area"].notna())
    ranked = ranked[units["r2"].notna() & (ranked["in_area"] | ~is_noise)]
    return ranked.sort_values(["in_area", "r2"], ascending=False).index.to_numpy()


def _design(view: SubjectView) -> Design | None:
    """Return the design of the fit, or None for pRFs that were fitted elsewhere."""
    if not view.results.has(endings.PREPARED_BOLD):
        return None
    bold, settings = PreparedBold(view.results.path(endings.PREPARED_BOLD)), view.config.prf
    design = configured_design(bold.runs(slice(0)), settings)
    if settings.hrf not in ESTIMATED_HRFS:
        return design
    hrf = view.results.table(endings.PRF_HRF)
    return design.with_hrf(Hrf(hrf["hrf"].to_numpy(), hrf["lag_s"][1]))


def _series(
    view: SubjectView, design: Design, fields: Fields, kept: NDArray[np.intp]
) -> dict[str, Any] | None:
    """Return the averaged, drift-free data and the fit of the vertices that are `kept`."""
    if not len(kept):
        return None
    bold, chosen = PreparedBold(view.results.path(endings.PREPARED_BOLD)), fields.take(kept)
    data = design.clean([run.data for run in bold.runs(chosen.table["row"].to_numpy(int))])
    shapes = {name: chosen.table[name].to_numpy(float) for name in chosen.parameters}
    response = get_model(chosen.model).response(design.shown.overlap, shapes)
    fit = (chosen.table[["gain"]].to_numpy() * response) @ design.matrix.T
    position = np.full(len(fields), -1)
    position[kept] = np.arange(len(kept))
    has_own_hrf = view.config.prf.hrf == "estimate_each"
    return {
        "position": exact(position, "i4"),
        "data": curves(data / design.weight),
        "fit": curves(fit / design.weight),
        "fitName": "fit, with the common HRF" if has_own_hrf else "fit",
    }
