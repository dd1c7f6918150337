"""Micro-probing of any number of units, block by block, with the odd and even runs apart too."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.compiled import map_blocks
from prfmeg.errors import PrfmegError
from prfmeg.microprobing.prober import Prober
from prfmeg.microprobing.probes import Lattice, probe_responses
from prfmeg.microprobing.settings import ProbingSettings
from prfmeg.microprobing.symmetry import N_BINS, SYMMETRY_COLUMNS, HeatMaps, correlate
from prfmeg.prf.design import Array, Design
from prfmeg.prf.fields import derived_columns
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.folds import make_folds
from prfmeg.prf.models.gaussian import Gaussian

BLOCK_SIZE = 256


@dataclass(frozen=True, eq=False)
class ProbeMaps:
    """The maps of some units. Row 0 is the top. NaN marks what was not lit, visited or fitted.

    Attributes
    ----------
    correlation : (unit, row, column)
        Of each probe's prediction with the data. Its square is the variance explained.
    heat : (unit, 40, 40)
        The mean variance explained in each bin, out to `reach_deg` on each side.
    x_deg : (column,)
    y_deg : (row,)
    """

    correlation: NDArray[np.float32]
    heat: NDArray[np.float32]
    x_deg: Array
    y_deg: Array
    reach_deg: float

    @property
    def ve(self) -> NDArray[np.float32]:
        """The variance that each probe explains."""
        return self.correlation**2


class _Half(NamedTuple):
    prober: Prober
    other_runs: Design


class Analysis:
    """Probes units of one design. Methods take a (unit, volume) array for each run."""

    def __init__(self, design: Design, settings: ProbingSettings, seed: int = 0) -> None:
        fitter = Fitter(design, Gaussian())
        if fitter.screen.is_line:
            raise PrfmegError("Micro-probing needs a stimulus with two dimensions; got one row.")
        self.lattice = lattice = Lattice(design.shown.stimuli)
        self._heat_maps = HeatMaps(lattice)
        responses = probe_responses(design, lattice.x, lattice.y, settings.probe_sigma_deg)

        def prober(part: Design) -> Prober:
            return Prober(fitter.on(part), lattice, responses, settings, seed)

        self._whole = prober(design)
        folds = make_folds(design, "odd_even" if settings.held_out else "none")
        self._halves = [
            _Half(prober(design.of_runs(fold.training)), design.of_runs(fold.test))
            for fold in folds
        ]

    def tables(
        self, series: Sequence[NDArray], threads: int | None = None
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return a row for each unit (NaN if it is flat or holds NaN), and for each cluster."""
        blocks = map_blocks(
            lambda units: self._block([run[units] for run in series], units.start),
            max(len(series[0]), 1),
            BLOCK_SIZE,
            threads=threads,
            progress="Micro-probing",
        )
        table, clusters = (pd.concat(each, ignore_index=True) for each in zip(*blocks, strict=True))
        clusters = clusters.sort_values(["unit", "r2_unique"], ascending=[True, False])
        clusters.insert(1, "cluster", clusters.groupby("unit").cumcount())
        polar = derived_columns(Gaussian(), {n: clusters[n].to_numpy() for n in Gaussian().names})
        clusters.insert(5, "eccentricity", polar["eccentricity"])
        clusters.insert(6, "polar_angle", polar["polar_angle"])
        return table, clusters.reset_index(drop=True)

    def maps(self, series: Sequence[NDArray]) -> ProbeMaps:
        """Return the probe maps and heat maps."""
        data, lattice = self._whole.design.clean(series), self.lattice
        usable = np.isfinite(data[:, 0])
        maps, visits = self._whole.maps(data[usable])
        correlation = np.full((len(data), *lattice.index.shape), np.nan, dtype=np.float32)
        correlation[usable] = lattice.images(
            maps if visits is None else np.where(visits > 0, maps, np.nan)
        )
        heat = np.full((len(data), N_BINS, N_BINS), np.nan, dtype=np.float32)
        heat[usable] = self._heat_maps(maps, visits).T.reshape(-1, N_BINS, N_BINS)
        y, x = ((np.arange(n) - (n - 1) / 2) * lattice.spacing for n in lattice.index.shape)
        return ProbeMaps(correlation, heat, x, -y, lattice.reach)

    def time_series(self, series: Sequence[NDArray]) -> dict[str, Array]:
        """Return the `observed` signal, and the `fitted` and `single` models, (unit, volume)."""
        data, basis = self._whole.design.clean(series), self._whole.design.factors[0]
        usable = np.flatnonzero(np.isfinite(data[:, 0]))
        length, single, found, _ = self._whole.cluster(data[usable], with_shapes=False)
        result = {"fitted": data * 0, "single": data * 0}
        result["single"][usable] = length[:, None] * single.parts[:, 0] @ basis.T
        for rows, lobes in found:
            result["fitted"][usable[rows]] = length[rows, None] * lobes.parts.sum(axis=1) @ basis.T
        return {"observed": data, **result}

    def _block(self, series: Sequence[NDArray], first: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        data = self._whole.design.clean(series)
        usable = np.flatnonzero(np.isfinite(data[:, 0]))
        columns, clusters = self._whole.tabulate(self._whole.cluster(data[usable]), data[usable])
        maps, visits = self._whole.maps(data[usable])
        columns["ve_max"] = np.maximum(maps.max(axis=1), 0).astype(float) ** 2
        symmetry = self._heat_maps.symmetry(self._heat_maps(maps, visits))
        columns |= dict(zip(SYMMETRY_COLUMNS, symmetry, strict=True))
        table = pd.DataFrame(columns, index=usable).reindex(range(len(data)))
        if self._halves:
            table = table.join(self._held_out(series))
            table.loc[~(table["n_clusters"] > 0), "r2_cv"] = np.nan
        return table, clusters.assign(unit=first + usable[clusters["unit"]])

    def _held_out(self, series: Sequence[NDArray]) -> pd.DataFrame:
        """Cluster each half from the start, and predict the other with the gains held."""
        sides = [(h.prober.design.clean(series), h.other_runs.clean(series)) for h in self._halves]
        usable = np.flatnonzero(np.isfinite(sum(own[:, 0] for own, _ in sides)))
        heat, several, single = [], [], []
        for (prober, other_runs), (own, other) in zip(self._halves, sides, strict=True):
            heat.append(self._heat_maps(*prober.maps(own[usable])))
            clustered = prober.cluster(own[usable], with_shapes=False)
            test = other[usable] / clustered.length[:, None]
            r2 = np.zeros(len(usable))  # No cluster predicts nothing.
            for rows, lobes in clustered.found:
                r2[rows] = _r2(other_runs, lobes.shape, lobes.gain, test[rows])
            several.append(r2)
            single.append(_r2(other_runs, clustered.single.shape, clustered.single.gain, test))
        columns = {"r2_cv": np.mean(several, axis=0), "single_r2_cv": np.mean(single, axis=0)}
        return pd.DataFrame({**columns, "retest": correlate(*heat)}, index=usable)


def _r2(design: Design, shape: Array, gain: Array, data: Array) -> Array:
    response = design.shown.overlap.gaussian(*shape.reshape(-1, 3).T) * gain.reshape(-1, 1)
    residual = data - response.reshape(*gain.shape, response.shape[1]).sum(axis=1) @ design.matrix.T
    return 1 - np.vecdot(residual, residual) / np.vecdot(data, data)
