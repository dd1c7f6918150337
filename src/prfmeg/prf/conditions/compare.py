"""Everything about one subject's levels: their own pRFs, their contrasts and their agreement."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from prfmeg.prf.comparison import area_masks
from prfmeg.prf.conditions.contrasts import Pair, Rows, contrast_levels, hrf_of_units
from prfmeg.prf.conditions.joint_fit import invert
from prfmeg.prf.conditions.levels import Levels, split_runs
from prfmeg.prf.conditions.retest import agreement
from prfmeg.prf.design import Design
from prfmeg.prf.fitter import LARGEST_BLOCK, Fitter
from prfmeg.prf.hrf import Hrf
from prfmeg.prf.mapping import Mapper
from prfmeg.prf.models.base import Model
from prfmeg.prf.run import Run
from prfmeg.prf.significance import with_discoveries
from prfmeg.prf.space import Bounds
from prfmeg.prf.summary import summarise_areas
from prfmeg.stats.contrasts import contrast_table

logger = logging.getLogger(__name__)

_UNITS_IN_MEMORY = 16 * LARGEST_BLOCK


@dataclass(frozen=True, eq=False)
class PooledFit:
    """The fit to all runs, whose model, HRFs and settings every level takes over."""

    table: pd.DataFrame
    model: Model
    hrfs: Sequence[Hrf | None]
    bounds: Bounds
    drift_degree: int | None
    false_discovery_rate: float


@dataclass(frozen=True, eq=False)
class LevelComparison:
    """The pRFs under the levels of a condition.

    Attributes
    ----------
    tables
        Each level's own fit, a row a unit. `compared` is 1 in the units that the contrasts use.
    areas
        Each level's medians over those units, a row a level and area.
    contrasts
        A row for each area, measure and pair of levels.
    maps
        For each pair of levels, the differences with a row a unit.
    retest
        How well the levels' own fits agree, a row an area and pair of levels.
    notes
        What was left out, and why.
    """

    tables: dict[str, pd.DataFrame]
    areas: pd.DataFrame
    contrasts: pd.DataFrame
    maps: dict[Pair, pd.DataFrame]
    retest: pd.DataFrame
    notes: list[str]


def compare_levels(
    read: Callable[[Rows], Sequence[Run]],
    of_events: Sequence[NDArray[np.str_]],
    pooled: PooledFit,
    areas: Sequence[str] = (),
    min_r2: float = 0.1,
    threads: int | None = None,
) -> LevelComparison:
    """Fit each level, and compare them.

    `read` gives every run of some rows of the pooled table, and `of_events` holds the level of each
    run's events. `areas` are values of the table's column `area`.
    """
    table = pooled.table.reset_index(drop=True)
    levels = split_runs(read(np.arange(0)), of_events)
    notes = list(levels.notes.values())
    if len(levels.n_runs) < 2:
        held = f"only the level '{next(iter(levels.n_runs))}'" if levels.n_runs else "no level"
        notes.append(f"The fMRI runs have {held}, so no pRFs are compared.")
    for note in notes:
        logger.warning(note)
    masks = area_masks(table.get("area", pd.Series("", table.index)), areas)
    if not levels.usable:
        empty = pd.DataFrame(columns=["level", "area"])
        return LevelComparison({}, empty, contrast_table([]), {}, agreement({}, masks), notes)

    def series(rows: Rows) -> list[NDArray]:
        return [run.data for run in read(rows)]

    with threadpool_limits(1):
        design = Design([p.shown for p in levels.pieces], pooled.hrfs[0], pooled.drift_degree)
        found = contrast_levels(series, levels, design, pooled.hrfs, table, masks, min_r2, threads)
        tables = _own_fits(series, levels, design, pooled, threads)
    places = table.filter(["hemi", "vertex", "voxel_i", "voxel_j", "voxel_k", "area"])
    tables = {
        level: pd.concat([places, own], axis=1).assign(compared=found.compared.astype(int))
        for level, own in tables.items()
    }
    by_area = {level: summarise_areas(own, masks, found.compared) for level, own in tables.items()}
    return LevelComparison(
        tables,
        pd.concat(by_area, names=["level"]).reset_index("level").reset_index(drop=True),
        found.table,
        {pair: pd.concat([places, maps], axis=1) for pair, maps in found.maps.items()},
        agreement(tables, {area: mask & found.compared for area, mask in masks.items()}),
        notes,
    )


def _own_fits(
    read: Callable[[Rows], Sequence[NDArray]],
    levels: Levels,
    design: Design,
    pooled: PooledFit,
    threads: int | None,
) -> dict[str, pd.DataFrame]:
    """Fit every unit in each level, under the HRF that it has in the pooled fit."""
    table, fitter = pooled.table.reset_index(drop=True), Fitter(design, pooled.model, pooled.bounds)
    taken = hrf_of_units(table, pooled.hrfs)
    parts: dict[str, list[pd.DataFrame]] = {level: [] for level in levels.usable}
    for k in np.unique(taken):
        whole, units = design.with_hrf(pooled.hrfs[k]), np.flatnonzero(taken == k)
        own = {name: [i for i, p in enumerate(levels.pieces) if p.level == name] for name in parts}
        mappers = {name: _mapper(fitter, whole, pieces) for name, pieces in own.items()}
        for rows in np.split(units, range(_UNITS_IN_MEMORY, len(units), _UNITS_IN_MEMORY)):
            series = _apart(read(rows), levels, whole, pooled.model, table.iloc[rows])
            for name, mapper in mappers.items():
                parts[name].append(mapper.table(series, threads).set_axis(rows))
    shared = table.filter(["hrf_peak_s"])
    return {
        name: with_discoveries(pd.concat(own).sort_index(), pooled.false_discovery_rate).join(
            shared
        )
        for name, own in parts.items()
    }


def _mapper(fitter: Fitter, design: Design, pieces: Sequence[int]) -> Mapper:
    return Mapper(fitter.on(design.of_runs(pieces)))


def _apart(
    series: Sequence[NDArray], levels: Levels, design: Design, model: Model, pooled: pd.DataFrame
) -> list[NDArray]:
    """Return the data of each piece: its run, less the response to the run's other pieces.

    That response has the pooled pRF's shape, and a gain for each piece.
    """
    apart = [series[piece.run] for piece in levels.pieces]
    by_run: dict[int, list[int]] = {}
    for k, piece in enumerate(levels.pieces):
        by_run.setdefault(piece.run, []).append(k)
    mixed = {run: pieces for run, pieces in by_run.items() if len(pieces) > 1}
    if not mixed:
        return apart
    fitted = np.flatnonzero(pooled[list(model.names)].notna().all(axis=1))
    values = {name: pooled[name].to_numpy(float)[fitted] for name in model.names}
    response = model.response(design.shown.overlap, values)
    for run, pieces in mixed.items():
        raw = np.stack([response @ design.run_matrices[k] for k in pieces], axis=1)
        clean, data = (
            design.average({pieces[0]: each}, pieces[:1])[0] for each in (raw, series[run][fitted])
        )
        gains = np.vecdot(invert(clean @ clean.mT), np.vecdot(clean, data[:, None])[:, None])
        raw *= np.nan_to_num(gains)[..., None]
        for place, k in enumerate(pieces):
            apart[k] = series[run].astype(np.result_type(series[run], np.float32))
            apart[k][fitted] -= raw.sum(axis=1) - raw[:, place]
    return apart
