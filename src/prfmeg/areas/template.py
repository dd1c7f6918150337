"""What is expected of one hemisphere before its maps are seen."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from prfmeg.areas.chart import Chart, Grid

FINE = Grid(1.0)
EARLY = ("V1v", "V1d", "V2v", "V2d", "V3v", "V3d")
"""The labels whose borders the template's own maps define."""

# Beyond V3 the template is less like any one person.
_TRUST_BEYOND_V3 = 0.25


@dataclass(frozen=True, eq=False)
class Template:
    """Retinotopy and labels on fsaverage.

    Attributes
    ----------
    sphere : (vertex, 3)
    prfs : (vertex, 3)
        x, y and sigma in degrees, or NaN.
    labels : (vertex,)
        Names of the Wang atlas, such as V2d, or "".
    """

    hemi: str
    chart: Chart
    sphere: NDArray[np.float64]
    prfs: NDArray[np.float64]
    labels: NDArray[np.str_]

    @cached_property
    def is_early(self) -> NDArray[np.bool_]:
        """Whether each vertex lies in V1, V2 or V3."""
        return np.isin(self.labels, EARLY)

    def nearest(self, flat: NDArray) -> NDArray[np.intp]:
        """Return the vertex nearest to each point (point, 2) of the chart."""
        return self._tree.query(flat)[1]

    @cached_property
    def positions(self) -> NDArray[np.float64]:
        """x and y at the nodes of `FINE`. Past the template's edge, its nearest values go on."""
        mapped = np.flatnonzero(np.isfinite(self.prfs[:, 0]))
        return self.prfs[mapped[KDTree(self._flat[mapped]).query(FINE.nodes)[1]], :2]

    @cached_property
    def early_share(self) -> NDArray[np.float64]:
        """1 at the nodes of `FINE` in V1 to V3, and else 0."""
        return self.is_early[self._at_nodes].astype(float)

    @cached_property
    def trust(self) -> NDArray[np.float64]:
        """How much the maps count at the nodes of `FINE`, from 0 to 1."""
        mapped = np.isfinite(self.prfs[self._at_nodes, 0])
        return np.maximum(self.early_share, _TRUST_BEYOND_V3 * mapped)

    @cached_property
    def _at_nodes(self) -> NDArray[np.intp]:
        return self.nearest(FINE.nodes)

    @cached_property
    def _flat(self) -> NDArray[np.float64]:
        return self.chart.flatten(self.sphere)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._flat, balanced_tree=False)
