"""A triangle mesh of one hemisphere."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from prfmeg.errors import PrfmegError

HEMIS = ("L", "R")


@dataclass(frozen=True, eq=False, init=False)
class Surface:
    """A triangle mesh.

    Parameters
    ----------
    points : (vertex, 3)
        Metres.
    faces : (face, 3)
        The vertices of each triangle.
    """

    points: NDArray[np.float64]
    faces: NDArray[np.intp]

    def __init__(self, points: ArrayLike, faces: ArrayLike) -> None:
        object.__setattr__(self, "points", np.asarray(points, dtype=float))
        object.__setattr__(self, "faces", np.asarray(faces, dtype=np.intp))
        for name, values in (("points", self.points), ("faces", self.faces)):
            if values.ndim != 2 or values.shape[1] != 3 or not len(values):
                raise PrfmegError(f"{name} must be (n, 3); got shape {values.shape}.")
        if not np.isfinite(self.points).all():
            raise PrfmegError("The surface has coordinates that are not finite.")
        if self.faces.min() < 0 or self.faces.max() >= len(self):
            raise PrfmegError(f"The faces name vertices outside the {len(self)} of the surface.")

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def normals(self) -> NDArray[np.float64]:
        """Outward unit normals (vertex, 3): the mean direction of the faces around each vertex."""
        directions = unit_vectors(self._face_vectors)
        normals = np.column_stack([self._sum_at_vertices(axis) for axis in directions.T])
        closed = len(self.faces) == 2 * len(self) - 4
        inside_out = closed and np.sum(self.points[self.faces[:, 0]] * self._face_vectors) < 0
        return unit_vectors(-normals if inside_out else normals)

    @cached_property
    def vertex_areas(self) -> NDArray[np.float64]:
        """Square metres (vertex,): a third of each face around the vertex."""
        return self._sum_at_vertices(np.linalg.norm(self._face_vectors, axis=1)) / 3

    @cached_property
    def _face_vectors(self) -> NDArray[np.float64]:
        """Each face's normal times its area."""
        a, b, c = self.points[self.faces.T]
        return np.cross(b - a, c - a) / 2

    def _sum_at_vertices(self, per_face: NDArray) -> NDArray:
        return np.bincount(self.faces.ravel(), np.repeat(per_face, 3), minlength=len(self))


def unit_vectors(vectors: NDArray) -> NDArray[np.float64]:
    """Scale each row to length 1. Rows of zeros stay."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)


def directed_edges(faces: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return (3 * face, 3): each side's start, its end, and the vertex opposite to it."""
    return np.concatenate([np.roll(faces, -turn, axis=1) for turn in range(3)])
