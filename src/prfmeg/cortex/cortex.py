"""One person's cortex, as the sensor model needs it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from prfmeg.cortex.surface import HEMIS, Surface
from prfmeg.errors import PrfmegError

NATIVE = "fsnative"
N_VERTICES = {"fsaverage5": 10_242, "fsaverage6": 40_962, "fsaverage": 163_842}
N_VERTICES["fsaverage7"] = N_VERTICES["fsaverage"]


@dataclass(frozen=True, eq=False)
class Areas:
    """The areas in hierarchical order, and for "L" and "R" each vertex's area or "".

    Areas that were drawn from a subject's own maps also have a `confidence` for each vertex.
    """

    names: tuple[str, ...]
    labels: dict[str, NDArray[np.str_]]
    confidence: dict[str, NDArray[np.float64]] | None = None


class Cortex(ABC):
    """Two hemispheres with their visual areas, in MRI metres. `read_cortex` gives one."""

    @property
    @abstractmethod
    def is_template(self) -> bool:
        """Whether fsaverage stands in for the person's own surfaces."""

    @property
    @abstractmethod
    def areas(self) -> Areas:
        """The areas' `names`, and each vertex's area under `labels["L"]` and `labels["R"]`."""

    @property
    @abstractmethod
    def inner_skull(self) -> Surface:
        """The person's own, or else an estimate from the cortex."""

    @property
    def layers(self) -> tuple[Surface, ...]:
        """The inner skull, the outer skull and the scalp, which EEG needs."""
        raise PrfmegError("This cortex has no outer skull and scalp, which EEG needs.")

    @property
    def head_to_mri(self) -> NDArray[np.float64] | None:
        """The (4, 4) matrix from the head that a template was fitted to, and else None."""
        return None

    @abstractmethod
    def surfaces(self, name: str = "white") -> dict[str, Surface]:
        """Return white, pial, midthickness, inflated or sphere.reg, for "L" and "R"."""

    @abstractmethod
    def benson(self) -> pd.DataFrame:
        """Return the Benson template on these vertices: hemi, vertex, x, y and sigma."""

    @abstractmethod
    def nearest(self, hemi: str, space: str) -> NDArray[np.intp]:
        """Return for each vertex the nearest one of `space`, such as fsaverage5."""

    @abstractmethod
    def vertex_map(self, hemi: str, path: Path) -> NDArray:
        """Read a map that lies on this mesh or on fsaverage, a value for each vertex."""

    def transformed(self, affine: ArrayLike) -> "Cortex":
        """Return the cortex moved, turned and stretched by a (4, 4) matrix in metres."""
        matrix = np.asarray(affine, dtype=float)
        if matrix.shape != (4, 4) or not np.linalg.det(np.nan_to_num(matrix[:3, :3])) > 0:
            raise PrfmegError("The affine must be a finite (4, 4) matrix that does not mirror.")
        return _Transformed(self, matrix)

    def with_areas(self, areas: Areas) -> "Cortex":
        """Return the same cortex with other areas."""
        return _Relabelled(self, np.eye(4), areas)


def carry_rows(table: pd.DataFrame, nearest_of: Callable[[str], NDArray]) -> pd.DataFrame:
    """Give each vertex of a mesh the rows of the vertex that `nearest_of(hemi)` names, or NaN."""
    parts = []
    for hemi in HEMIS:
        nearest = nearest_of(hemi)
        links = pd.DataFrame({"hemi": hemi, "vertex": np.arange(len(nearest)), "nearest": nearest})
        rows = links.merge(table.rename(columns={"vertex": "nearest"}), "left", ["hemi", "nearest"])
        parts.append(rows.drop(columns="nearest"))
    return pd.concat(parts, ignore_index=True)


def moved_by(affine: NDArray, surface: Surface) -> Surface:
    """Apply a (4, 4) matrix to a surface."""
    return Surface(surface.points @ affine[:3, :3].T + affine[:3, 3], surface.faces)


@dataclass(frozen=True, eq=False)
class _Transformed(Cortex):
    original: Cortex
    affine: NDArray[np.float64]

    @property
    def is_template(self) -> bool:
        return self.original.is_template

    @property
    def areas(self) -> Areas:
        return self.original.areas

    @property
    def inner_skull(self) -> Surface:
        return moved_by(self.affine, self.original.inner_skull)

    @property
    def layers(self) -> tuple[Surface, ...]:
        return tuple(moved_by(self.affine, shell) for shell in self.original.layers)

    def surfaces(self, name: str = "white") -> dict[str, Surface]:
        found = self.original.surfaces(name)
        if name in ("inflated", "sphere.reg"):
            return found
        return {hemi: moved_by(self.affine, surface) for hemi, surface in found.items()}

    def benson(self) -> pd.DataFrame:
        return self.original.benson()

    def nearest(self, hemi: str, space: str) -> NDArray[np.intp]:
        return self.original.nearest(hemi, space)

    def vertex_map(self, hemi: str, path: Path) -> NDArray:
        return self.original.vertex_map(hemi, path)


@dataclass(frozen=True, eq=False)
class _Relabelled(_Transformed):
    own: Areas

    @property
    def areas(self) -> Areas:
        return self.own

    @property
    def head_to_mri(self) -> NDArray[np.float64] | None:
        return self.original.head_to_mri

    def surfaces(self, name: str = "white") -> dict[str, Surface]:
        return self.original.surfaces(name)
