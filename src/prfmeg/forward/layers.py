"""The layers of a head: inner skull, outer skull and scalp, checked or estimated."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from os import PathLike
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF
from numpy.typing import NDArray
from scipy.spatial import KDTree

from prfmeg.cortex.surface import Surface, unit_vectors
from prfmeg.errors import PrfmegError, reading
from prfmeg.forward.shells import closed, encloses, nearest_on
from prfmeg.forward.skull import sphere_faces, thinned

LAYERS = {
    "inner skull": FIFF.FIFFV_BEM_SURF_ID_BRAIN,
    "outer skull": FIFF.FIFFV_BEM_SURF_ID_SKULL,
    "scalp": FIFF.FIFFV_BEM_SURF_ID_HEAD,
}
"""From the inside out, with MNE's number for each."""

BemSurfaces = Sequence[Mapping[str, Any]] | Mapping[str, Any] | str | PathLike[str]

_USUAL_THICKNESS_M = 0.006
_LEAST_THICKNESS_M = 0.003
_NEAREST_VERTICES = 4
_WIDEST_HEAD_M = 0.5


def checked_layers(shells: Sequence[Surface]) -> tuple[Surface, ...]:
    """Refuse shells, from the inside out, that are open, in other units, or cross."""
    named = {name: closed(shell, name) for name, shell in zip(LAYERS, shells, strict=False)}
    for name, shell in named.items():
        if (width := np.ptp(shell.points, axis=0).max()) > _WIDEST_HEAD_M:
            raise PrfmegError(f"The {name} must be in metres, but is {width:.0f} across.")
    for (inner_name, inner), (outer_name, outer) in pairwise(named.items()):
        strays = (
            (inner.points[~encloses(outer, inner.points)], outer),
            (outer.points[encloses(inner, outer.points)], inner),
        )
        depths = [
            np.linalg.norm(nearest_on(other, points) - points, axis=1)
            for points, other in strays
            if len(points)
        ]
        if depths:
            raise PrfmegError(
                f"The {inner_name} and the {outer_name} cross: {sum(map(len, depths))} of their "
                f"vertices lie on the wrong side, by up to {1e3 * max(map(max, depths)):.1f} mm. "
                "Each layer must lie wholly inside the next. Mend the surfaces, or leave out the "
                "outer skull to have it estimated."
            )
    return tuple(named.values())


def from_mne(surfaces: BemSurfaces) -> tuple[list[Surface], list[float]]:
    """Return the shells and conductivities of MNE's BEM surfaces, from the inside out."""
    if isinstance(surfaces, str | PathLike):
        with reading(surfaces, "BEM surfaces"):
            return from_mne(mne.read_bem_surfaces(surfaces, verbose="error"))
    given: Any = surfaces.get("surfs") if isinstance(surfaces, Mapping) else surfaces
    keys = {"id", "rr", "tris", "sigma"}
    if not isinstance(given, Sequence) or not all(
        isinstance(item, Mapping) and keys <= item.keys() for item in given
    ):
        raise PrfmegError("bem must be surfaces as mne.make_bem_model returns them, or their file.")
    by_id = {item["id"]: item for item in given}
    wanted = list(LAYERS.values())[: 1 if len(given) == 1 else 3]
    if len(given) != len(wanted) or by_id.keys() != set(wanted):
        found = ", ".join(name for name, number in LAYERS.items() if number in by_id) or "none"
        raise PrfmegError(f"bem must hold the inner skull alone, or all three layers; got {found}.")
    ordered = [by_id[number] for number in wanted]
    if any(item.get("coord_frame") == FIFF.FIFFV_COORD_HEAD for item in ordered):
        raise PrfmegError("The surfaces of bem must be in MRI coordinates, not those of the head.")
    return [Surface(s["rr"], s["tris"]) for s in ordered], [float(s["sigma"]) for s in ordered]


def estimated_layers(
    inner_skull: Surface, outer_skull: Surface | None = None, scalp: Surface | None = None
) -> tuple[Surface, Surface, Surface]:
    """Complete a head's three layers. `scalp` may be any outline of the head, even an open one.

    New layers share the rays and the faces of the outermost given skull, so they cannot cross it.
    Skull and skin are each 6 mm thick, or share the room under `scalp`, with at least 3 mm each.
    """
    base = thinned(outer_skull or inner_skull)
    centre = np.average(base.points, axis=0, weights=base.vertex_areas)
    rays, radii = unit_vectors(base.points - centre), np.linalg.norm(base.points - centre, axis=1)
    faces = sphere_faces(rays)
    n_new = 1 if outer_skull else 2
    room = np.full(len(rays), n_new * _USUAL_THICKNESS_M)
    if scalp is not None:
        room = np.maximum(_radii(scalp.points - centre, rays) - radii, n_new * _LEAST_THICKNESS_M)

    def raised(height: NDArray) -> Surface:
        return Surface(centre + (radii + height)[:, None] * rays, faces)

    if outer_skull:
        return thinned(inner_skull), base, raised(room)
    return raised(0 * room), raised(np.minimum(room / 2, _USUAL_THICKNESS_M)), raised(room)


def _radii(points: NDArray, rays: NDArray) -> NDArray[np.float64]:
    """How far from the origin an outline lies along each ray, from the vertices around the ray."""
    apart, nearest = KDTree(unit_vectors(points)).query(rays, _NEAREST_VERTICES)
    radii = np.linalg.norm(points, axis=1)[nearest]
    return np.average(radii, axis=1, weights=1 / (apart + 1e-9))
