"""From the data of one design to probe maps and clusters."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.microprobing.chain import CHAINS, Chain
from prfmeg.microprobing.cloud import SHAPE_COLUMNS, Cloud, best_probes, describe
from prfmeg.microprobing.counting import ClusterCounter
from prfmeg.microprobing.evidence import Evidence, Found
from prfmeg.microprobing.lobes import LobeFitter, Lobes, least_squares
from prfmeg.microprobing.mixture import mixture
from prfmeg.microprobing.probes import Lattice, Maps, probe_templates
from prfmeg.microprobing.settings import ProbingSettings
from prfmeg.prf.design import Array
from prfmeg.prf.fitter import Fitter

# The share of a dense map that covers what a share of 1 covers of the chain's probes.
DENSE_SHARE = 0.1


class Clustered(NamedTuple):
    """The clusters of some units, fitted to data that were scaled from `length` (unit,) to 1.

    `shapes` has `SHAPE_COLUMNS` as (unit, lobe, column) for each group of `found`.
    """

    length: Array
    single: Lobes
    found: Found
    shapes: list[Array]


class Prober:
    """Probes rows of `Design.data` that hold no NaN. `responses` are from `probe_responses`."""

    def __init__(
        self,
        fitter: Fitter,
        lattice: Lattice,
        responses: Array,
        settings: ProbingSettings,
        seed: int,
    ) -> None:
        self.design, self.lattice, self._settings = fitter.design, lattice, settings
        self._fitter, self._lobes = fitter, LobeFitter(fitter)
        self._evidence = Evidence(self._lobes, settings)
        self._templates = probe_templates(self.design, responses)
        self._prior = lattice.prior
        self._counter = ClusterCounter(len(lattice), settings, seed)
        draw, rng = CHAINS.get(settings.sampling), np.random.default_rng(seed)
        self._chain = Chain(lattice, draw(settings.n_steps, rng)) if draw else None

    def maps(self, data: Array) -> tuple[Maps, Array | None]:
        """Return each probe's correlation with each unit, and any chain's visits to it."""
        maps = self._fitter.reduce(data).astype(np.float32) @ self._templates
        return maps, self._chain.visits(maps, data.shape[1]) if self._chain else None

    def cluster(self, data: Array, with_shapes: bool = True) -> Clustered:
        """Find the clusters of each unit, and fit a Gaussian for each."""
        length = np.linalg.norm(data, axis=1)
        series, reduced = data / length[:, None], self._fitter.reduce(data)
        single = self._lobes.one(reduced)
        found = self._evidence.count(single, series)
        if self._settings.rule == "paper":  # It has no test against noise of its own.
            rows = np.sort(np.concatenate([rows for rows, _ in found]))
            return Clustered(length, single, *self._cluster_probes(rows, series))
        found = [
            (rows, self._lobes.settle(lobes.shape, reduced[rows]))
            for rows, lobes in found
            if len(rows)
        ]
        shapes = [self._own_shapes(lobes, series[rows]) for rows, lobes in found if with_shapes]
        return Clustered(length, single, found, shapes)

    def tabulate(self, clustered: Clustered, data: Array) -> tuple[dict[str, Array], pd.DataFrame]:
        """Return the columns of the units, and a row for each cluster."""
        length, single, found, shapes = clustered
        reduced = self._fitter.reduce(data)
        units = {name: np.full(len(data), np.nan) for name in ("bilateral", "r2", "r2_probes")}
        units = {"n_clusters": np.zeros(len(data)), **units}
        names = ["unit", "x", "y", "sigma", "gain", "r2_unique", *SHAPE_COLUMNS]
        rows_of_clusters = [np.empty((0, len(names)))]
        for (rows, lobes), shape in zip(found, shapes, strict=True):
            x = lobes.shape[..., 0]
            units["n_clusters"][rows], units["r2"][rows] = x.shape[1], lobes.explained
            units["bilateral"][rows] = (x.min(axis=1) < 0) & (x.max(axis=1) > 0)
            units["r2_probes"][rows] = self._explained_by_mixture(shape, reduced[rows])
            unit, gain = np.broadcast_to(rows[:, None], x.shape), lobes.gain * length[rows, None]
            unique = least_squares(lobes.parts, reduced[rows])[1]
            columns = np.dstack([unit, lobes.shape, gain, unique, shape])
            rows_of_clusters.append(columns.reshape(-1, len(names)))
        units["single_x"], units["single_y"], units["single_sigma"] = single.shape[:, 0].T
        units["single_gain"], units["single_r2"] = single.gain[:, 0] * length, single.explained
        clusters = pd.DataFrame(np.concatenate(rows_of_clusters), columns=names)
        return units, clusters.astype({"unit": int, "n_probes": int})

    def _clouds(self, series: Array) -> list[Cloud]:
        maps, visits = self.maps(series)
        share = self._settings.k_threshold * (DENSE_SHARE if visits is None else 1)
        densities = [self._prior] * len(maps) if visits is None else visits
        return [
            best_probes(self.lattice, correlation, density, share, self._settings.ve_range)
            for correlation, density in zip(maps, densities, strict=True)
        ]

    def _own_shapes(self, lobes: Lobes, series: Array) -> Array:
        """Describe each lobe's best probes in the map of the data less the other lobes.

        One threshold on the whole map would lose the weaker lobe, or keep the ghosts.
        """
        others = lobes.parts.sum(axis=1, keepdims=True) - lobes.parts
        own = series[:, None] - others @ self.design.factors[0].T
        shapes = [
            describe(cloud, np.ones(len(cloud.ve)), self.lattice.spacing)
            for cloud in self._clouds(own.reshape(-1, own.shape[2]))
        ]
        return np.reshape(shapes, (*own.shape[:2], -1))

    def _cluster_probes(self, rows: NDArray[np.intp], series: Array) -> tuple[Found, list[Array]]:
        """Apply the paper's rule, and start a Gaussian on each component of the mixture."""
        spacing, by_count = self.lattice.spacing, dict[int, dict[int, list]]()
        for row, cloud in zip(rows, self._clouds(series[rows]), strict=True):
            if len(cloud.ve):
                labels = self._counter.labels(cloud.points, cloud.weight)
                shares = mixture(cloud.points, cloud.weight, labels, spacing**2 / 12)
                components = [describe(cloud, share, spacing) for share in shares if share.any()]
                by_count.setdefault(len(components), {})[row] = components
        found, shapes = [], []
        for members in by_count.values():
            group, shape = np.array(list(members)), np.array(list(members.values()))
            lobes = self._lobes.settle(shape[..., :3], self._fitter.reduce(series[group]))
            found.append((group, lobes))
            shapes.append(shape)
        return found, shapes

    def _explained_by_mixture(self, shape: Array, reduced: Array) -> Array:
        """Regress on the Gaussians of the probes themselves, as they are."""
        known = np.isfinite(shape[..., 0]).all(axis=1)
        x, y, major, minor, angle_deg = shape[known].reshape(-1, shape.shape[2]).T[:5]
        cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
        xx, yy = (cos / major) ** 2 + (sin / minor) ** 2, (sin / major) ** 2 + (cos / minor) ** 2
        xy = cos * sin * (major**-2 - minor**-2)
        response = self.design.shown.overlap.ellipse_moments(x, y, xx, xy, yy)[0]
        predictions = response @ self.design.factors[1].T
        predictions = predictions.reshape(-1, shape.shape[1], reduced.shape[1])
        explained = np.full(len(shape), np.nan)
        explained[known] = least_squares(predictions, reduced[known])[2]
        return explained
