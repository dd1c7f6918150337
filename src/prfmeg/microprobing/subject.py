"""Micro-probing of a whole subject: any of its vertices, and then the tables of all."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.errors import check_choice, concerning
from prfmeg.microprobing.analysis import BLOCK_SIZE, Analysis
from prfmeg.microprobing.settings import MicroprobeSettings
from prfmeg.microprobing.summary import area_table, best_of_each_count
from prfmeg.prf.design import configured_design
from prfmeg.prf.hrf_estimation import HrfShape
from prfmeg.prf.series import BoldSeries
from prfmeg.prf.settings import PrfSettings

logger = logging.getLogger(__name__)

_UNITS_IN_MEMORY = 64 * BLOCK_SIZE


@dataclass(frozen=True, eq=False)
class ProbedUnits:
    """A row a vertex and a row a cluster. In both, `unit` is the row of the subject's units."""

    vertices: pd.DataFrame
    clusters: pd.DataFrame


@dataclass(frozen=True, eq=False)
class ProbedSubject:
    """The tables with their places on the cortex, and the rows whose maps are worth storing."""

    vertices: pd.DataFrame
    clusters: pd.DataFrame
    areas: pd.DataFrame
    best_rows: NDArray[np.intp]


def probed_rows(bold: BoldSeries, settings: MicroprobeSettings) -> NDArray[np.intp]:
    """Return the rows of `bold.units` that are to be probed."""
    if settings.areas is None:
        return np.arange(len(bold.units))
    for area in settings.areas:
        check_choice("An area of microprobe.areas", area, bold.areas)
    return np.flatnonzero(bold.units["area"].isin(settings.areas))


def set_up_probing(
    bold: BoldSeries,
    shapes: Sequence[HrfShape],
    prf: PrfSettings,
    settings: MicroprobeSettings,
    seed: int = 0,
) -> Analysis:
    """Use the ordinary fit's drift and HRF. `shapes` are those of `prf.subject.calibrate`."""
    with concerning(bold.path):
        design = configured_design(bold.runs(slice(0)), prf)
        return Analysis(design.with_hrf(shapes[0].hrf()) if shapes else design, settings, seed)


def probe_units(bold: BoldSeries, analysis: Analysis, rows: NDArray[np.intp]) -> ProbedUnits:
    """Probe and cluster these units, a part at a time."""
    vertices, clusters = [], []
    for chunk in np.split(rows, range(_UNITS_IN_MEMORY, len(rows), _UNITS_IN_MEMORY)):
        table, found = analysis.tables([run.data for run in bold.runs(chunk)])
        vertices.append(table.assign(unit=chunk))
        clusters.append(found.assign(unit=chunk[found["unit"]]))
        logger.info(f"Probed {sum(map(len, vertices)):,} of {len(rows):,} vertices.")
    return ProbedUnits(pd.concat(vertices), pd.concat(clusters))


def join_probed(
    bold: BoldSeries, parts: Sequence[ProbedUnits], settings: MicroprobeSettings
) -> ProbedSubject:
    """Join the parts, place them on the cortex, and summarise the areas."""
    units = bold.units.drop(columns="mean_bold", errors="ignore").reset_index(drop=True)
    vertices, clusters = (
        units.join(pd.concat(tables).set_index("unit"), how="right")
        for tables in ([part.vertices for part in parts], [part.clusters for part in parts])
    )
    clusters = clusters.join(vertices[["n_clusters", "r2"]])
    if clusters.empty:
        logger.warning("Micro-probing found no cluster. Check the stimulus and its timing.")
    areas = area_table(vertices, clusters, settings.areas or bold.areas)
    best = vertices.index[best_of_each_count(vertices, settings.n_maps)].to_numpy()
    return ProbedSubject(vertices, clusters, areas, best)
