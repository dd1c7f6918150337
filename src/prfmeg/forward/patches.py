"""Sources pooled into small patches of cortex, on which model errors are cheap to draw."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from prfmeg.forward.prediction import Gain, Sources

LABEL_CONFIDENCE = "label_confidence"
"""An optional column of the sources' table: from 0 to 1, how sure each vertex's area is."""

_FINEST_M, _MOST_PATCHES, _SAMPLES = 0.004, 1600, 4
# Opposite banks of a fold are near in space but far along the cortex. Their normals tell.
_M_PER_NORMAL = 0.004
# Without a cortex, each area is laid out as a flat map of the visual field, above the last.
_MAP_M_PER_LOG, _MAP_SPACING_M = 0.015, 0.008


@dataclass(frozen=True, eq=False)
class Patches:
    """Neighbouring sources of one area that face the same way.

    Attributes
    ----------
    gain : (patch, sensor)
        The mean of its sources' gains.
    area : (patch,)
        An index into the sources' areas.
    points, normals : (patch, 3)
        In metres. `normals` is None if the places are made up, because the gain has none.
    side : (patch,)
        1 in the right hemisphere, and else 0.
    sampled : (sample,)
        The sources whose pRFs stand for their patches.
    pooling : (patch, sample)
        Turns the samples' responses into each patch's summed response.
    """

    gain: NDArray[np.float32]
    area: NDArray[np.intp]
    points: NDArray[np.float64]
    normals: NDArray[np.float64] | None
    side: NDArray[np.intp]
    sampled: NDArray[np.intp]
    pooling: csr_array

    @classmethod
    def of(cls, gain: Gain, sources: Sources, strength: NDArray) -> Self:
        """Pool `sources`, each of which counts by the `strength` (source,) of its response."""
        area = pd.Index(sources.areas).get_indexer(sources.area)
        side = (np.asarray(gain.hemi)[sources.column] == "R").astype(np.intp)
        points, normals = _places(gain, sources, area)
        patch = _numbered(points, normals, 2 * area + side)
        strength = np.abs(strength * sources.weight)
        strength = strength + 1e-9 * strength.max() + np.finfo(float).tiny
        total = np.bincount(patch, strength)
        mean = csr_array((strength / total[patch], (patch, np.arange(len(patch)))))
        of_columns = csr_array(
            (strength / total[patch], (patch, sources.column)), (len(total), gain.matrix.shape[1])
        )
        # Sources are picked at even steps of the summed strength, so the strong ones more often.
        order = np.argsort(patch, kind="stable")
        reached = np.cumsum((strength / total[patch])[order])
        steps = (np.arange(len(total) * _SAMPLES) + 0.5) / _SAMPLES
        picked = order[np.searchsorted(reached, steps).clip(max=len(order) - 1)]
        sampled, column = np.unique(picked, return_inverse=True)
        factors = (sources.weight * total[patch] / strength)[picked] / _SAMPLES
        first = picked[::_SAMPLES]
        return cls(
            np.array([of_columns @ row for row in gain.matrix], np.float32).T.copy(),
            area[first],
            mean @ points,
            None if normals is None else mean @ normals,
            side[first],
            sampled,
            csr_array((factors, (patch[picked], column))),
        )

    def __len__(self) -> int:
        return len(self.area)

    def typical(
        self, sources: Sources, column: str, missing: NDArray | float
    ) -> NDArray[np.float64]:
        """Return each patch's median of a column of the pRFs, or `missing` where there is none."""
        if column not in sources.fields.table:
            return np.full(len(self), missing)
        patch, sample = self.pooling.nonzero()
        values = sources.fields.table[column].to_numpy(float)[self.sampled[sample]]
        medians = pd.Series(values).groupby(patch).median().reindex(range(len(self))).to_numpy()
        return np.where(np.isfinite(medians), medians, missing)

    def border_distances_m(self) -> NDArray[np.float64]:
        """Return (area, patch): about how far each area's border is, and negative inside it."""
        parts = [self.points, self.side[:, None]]
        places = np.hstack(
            parts if self.normals is None else [*parts, _M_PER_NORMAL * self.normals]
        )
        n_areas = self.area.max() + 1
        apart = np.array([KDTree(places[self.area == a]).query(places)[0] for a in range(n_areas)])
        own = self.area == np.arange(n_areas)[:, None]
        # The border lies between two patches' centres.
        to_border = np.maximum(apart / 2, apart - _FINEST_M)
        return np.where(own, -np.where(own, 1, to_border).min(axis=0), to_border)


def _places(gain: Gain, sources: Sources, area: NDArray) -> tuple[NDArray, NDArray | None]:
    if gain.points is not None and gain.normals is not None:
        return gain.points[sources.column], gain.normals[sources.column]
    centres = sources.fields.table[["x", "y"]].to_numpy(float)
    eccentricity = np.linalg.norm(centres, axis=1, keepdims=True).clip(1e-9)
    flat = _MAP_M_PER_LOG * np.log1p(eccentricity) * centres / eccentricity
    return np.column_stack([flat, _MAP_SPACING_M * area]), None


def _numbered(points: NDArray, normals: NDArray | None, part: NDArray) -> NDArray[np.intp]:
    """Give each source the number of its patch, on the finest grid that gives few enough."""
    facing = 0 if normals is None else np.argmax(np.hstack([normals, -normals]), axis=1)
    width_m = _FINEST_M
    while True:
        cells = ((points - points.min(axis=0)) // width_m).astype(np.intp).T
        keys = np.vstack([6 * part + facing, cells])
        patch = np.unique(np.ravel_multi_index(keys, keys.max(axis=1) + 1), return_inverse=True)[1]
        if patch.max() < _MOST_PATCHES or not cells.any():
            return patch
        width_m *= 1.15
