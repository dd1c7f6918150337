"""The cortex with its maps, and the time series of its best vertices."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.cortex.borders import border_segments
from prfmeg.cortex.surface import Surface
from prfmeg.derivatives import endings
from prfmeg.derivatives.bold import PreparedBold
from prfmeg.prf.design import configured_design
from prfmeg.prf.fields import Fields
from prfmeg.prf.hrf import Hrf
from prfmeg.prf.models.registry import get_model
from prfmeg.prf.settings import ESTIMATED_HRFS
from prfmeg.report.explorer.packing import curves, exact
from prfmeg.report.parts import SubjectView
from prfmeg.report.style import area_colour
from prfmeg.study.anatomy.surfaces import read_curvature, read_space_surfaces

# These keep a full-size subject's page small and quick to turn.
_MOST_VERTICES_PER_HEMISPHERE = 30_000
_MOST_SAMPLES = 1_500_000
_GAP_M = 0.01
_COLUMNS = ["x", "y", "sigma", "eccentricity", "polar_angle", "gain", "r2", "r2_cv", "size"]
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
    mesh, points, faces = _both_hemispheres(view, space)
    units = mesh.merge(table.assign(row=np.arange(len(table))), how="left", on=["hemi", "vertex"])
    areas = units["area"].astype("category").cat
    radius_deg = view.results.sidecar(endings.PRF_AREAS)["StimulusRadius"]
    return {
        "model": model,
        "radius": radius_deg,
        "minR2": view.config.prf.summary_min_r2,
        "isNoise": exact(units.get("responsive", units["r2"] * np.nan) == 0, "i1"),
        "nVertices": len(table),
        "points": exact(1000 * points.T),
        "faces": exact(faces.T, "i4"),
        "isRight": exact(units["hemi"] == "R", "i1"),
        "vertex": exact(units["vertex"], "i4"),
        "inSulcus": exact(units["in_sulcus"], "i1"),
        "area": exact(areas.codes, "i4"),
        "borders": exact(border_segments(faces, areas.codes.to_numpy()).reshape(-1), "i4"),
        "areas": [{"name": name, "colour": area_colour(name)} for name in areas.categories],
        "columns": {name: exact(units[name]) for name in _COLUMNS + _OUTLINES if name in units},
        "series": _series(view, Fields(model, units)),
    }


def _both_hemispheres(view: SubjectView, space: str) -> tuple[pd.DataFrame, NDArray, NDArray]:
    curvature = read_curvature(view.plan.anatomy, space)
    tables, faces = [], []
    points: list[NDArray] = []
    for hemi, surface in read_space_surfaces(view.plan.anatomy, space, "inflated").items():
        kept, triangles = coarsened(surface, _MOST_VERTICES_PER_HEMISPHERE)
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


def _series(view: SubjectView, fields: Fields) -> dict[str, Any] | None:
    """The averaged, drift-free data and the fit, for as many of the best vertices as fit."""
    if not view.results.has(endings.PREPARED_BOLD):
        return None
    bold, settings = PreparedBold(view.results.path(endings.PREPARED_BOLD)), view.config.prf
    design = configured_design(bold.runs(slice(0)), settings)
    if settings.hrf in ESTIMATED_HRFS:
        hrf = view.results.table(endings.PRF_HRF)
        design = design.with_hrf(Hrf(hrf["hrf"].to_numpy(), hrf["lag_s"][1]))
    best = np.sort(fields.table["r2"].dropna().nlargest(_MOST_SAMPLES // len(design.weight)).index)
    chosen = fields.take(best)
    data = design.clean([run.data for run in bold.runs(chosen.table["row"].to_numpy(int))])
    shapes = {name: chosen.table[name].to_numpy(float) for name in chosen.parameters}
    response = get_model(chosen.model).response(design.shown.overlap, shapes)
    fit = (chosen.table[["gain"]].to_numpy() * response) @ design.matrix.T
    position = np.full(len(fields), -1)
    position[best] = np.arange(len(best))
    return {
        "position": exact(position, "i4"),
        "data": curves(data / design.weight),
        "fit": curves(fit / design.weight),
        "fitName": "fit, with the common HRF" if settings.hrf == "estimate_each" else "fit",
    }
