"""`microprobe`, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from threadpoolctl import threadpool_limits

from prfmeg.cortex.surface_images import series_and_mesh, to_surface_image, with_vertices
from prfmeg.errors import check_choice
from prfmeg.microprobing.analysis import Analysis, ProbeMaps
from prfmeg.microprobing.settings import ProbingSettings
from prfmeg.plottable import Plottable
from prfmeg.prf.design import first_design
from prfmeg.prf.fields import Fields
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.hrf import HRF_NAMES, Hrf
from prfmeg.prf.hrf_estimation import estimate_hrf
from prfmeg.prf.models.gaussian import Gaussian
from prfmeg.prf.run import make_runs
from prfmeg.stimulus.stimulus import Stimulus


@dataclass(frozen=True, eq=False, repr=False)
class Microprobes(Plottable):
    """The result of micro-probing.

    Attributes
    ----------
    clusters
        A row a cluster, each unit's strongest first. `unit` is the row of the data. `x`, `y`,
        `sigma` and `gain` are of the Gaussian fitted to the time series. `probe_x`, `probe_y`,
        `sigma_major`, `sigma_minor`, `orientation`, `elongation`, `skewness` and `kurtosis`
        describe the best probes.
    table
        A row a unit: `n_clusters`, `bilateral`, `r2`, `symmetry_0` to `symmetry_157p5`, and with
        several runs `r2_cv` and `retest`. It is NaN if the unit is flat or holds NaN.
    mesh
        The nilearn mesh of the data, if they were surface images.
    """

    plotted_as = "microprobes"

    clusters: pd.DataFrame
    table: pd.DataFrame
    _analysis: Analysis
    _series: Sequence[NDArray]
    mesh: Any = None

    def __repr__(self) -> str:
        return f"Microprobes({len(self.clusters)} clusters in {len(self.table)} units)"

    @property
    def fields(self) -> Fields:
        """A Gaussian for each cluster. A unit's response is the sum over its rows."""
        return Fields("gaussian", self.clusters)

    def to_surface_image(self, column: str | Sequence[str], mesh: Any = None) -> Any:
        """Return a column of `table` as a nilearn `SurfaceImage`, on the data's mesh by default."""
        return to_surface_image(self.table, column, self.mesh if mesh is None else mesh)

    def maps(self, units: ArrayLike | slice = slice(None)) -> ProbeMaps:
        """Compute the probe maps of these units, from the data that were passed in."""
        rows = units if isinstance(units, slice) else np.atleast_1d(units)
        return self._analysis.maps([run[rows] for run in self._series])


def microprobe(
    data: ArrayLike | Sequence[ArrayLike],
    stimulus: Stimulus | Sequence[Stimulus],
    tr: float | Sequence[float],
    hrf: str | ArrayLike | Hrf | None = "spm",
    *,
    start_time_s: float | Sequence[float | None] | None = None,
    drift_degree: int | None = None,
    confounds: Any = None,
    censored: Any = None,
    seed: int = 0,
    threads: int | None = None,
    **options: Any,
) -> Microprobes:
    """Map each unit's field with tiny probes, and find its clusters (Carvalho et al. 2020).

    Parameters
    ----------
    data : (unit, volume) or a nilearn SurfaceImage, or a list with one for each run
        In any units, which the gains then have too.
    stimulus, tr, hrf, start_time_s, drift_degree, confounds, censored, threads
        As in `fit_prf`, but all units share one HRF.
    seed
        Of the chain and of the paper's clustering. The defaults draw nothing at random.
    **options
        Fields of `ProbingSettings`, such as `sampling="chain"`, `rule="paper"` or
        `max_clusters=8`.
    """
    settings = ProbingSettings.from_options(options, "microprobe")
    data, mesh = series_and_mesh(data)
    runs = make_runs(data, stimulus, tr, start_time_s, confounds, censored)
    if isinstance(hrf, str):
        check_choice("hrf", hrf, (*HRF_NAMES, "estimate"))
    estimated = isinstance(hrf, str) and hrf == "estimate"
    with threadpool_limits(1):
        design = first_design(runs, hrf, drift_degree)
        if estimated:
            design = design.with_hrf(estimate_hrf(Fitter(design, Gaussian())).hrf())
        analysis = Analysis(design, settings, seed)
    series = [run.data for run in runs]
    table, clusters = analysis.tables(series, threads)
    clusters = with_vertices(clusters, mesh, clusters["unit"].to_numpy(dtype=int))
    return Microprobes(clusters, with_vertices(table, mesh), analysis, series, mesh)
