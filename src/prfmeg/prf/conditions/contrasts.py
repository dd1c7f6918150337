"""Contrasts of position, size and gain between levels, as maps and for each area."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from prfmeg.compiled import map_blocks
from prfmeg.prf.comparison import ALL_AREAS
from prfmeg.prf.conditions.cells import Cell, make_cells
from prfmeg.prf.conditions.joint_fit import LEAST_T, JointFitter
from prfmeg.prf.conditions.levels import Levels
from prfmeg.prf.conditions.measures import AMPLITUDE, GAIN, SIZE
from prfmeg.prf.conditions.sums import Contraster, Sums, add, area_means
from prfmeg.prf.design import Array, Design
from prfmeg.prf.design_limits import in_stimulus
from prfmeg.prf.hrf import Hrf
from prfmeg.prf.space import Screen
from prfmeg.prf.summary import sizes
from prfmeg.stats.contrasts import contrast_table
from prfmeg.stats.ratios import percent_change

Rows = NDArray[np.intp]
Pair = tuple[str, str]

FEWEST_VERTICES = 5
_CANDIDATE_P = 0.2
_UNITS_AT_ONCE = 512
_PERCENT = {SIZE: "size_percent", AMPLITUDE: "amplitude_percent", GAIN: "gain_percent"}
_POSITIONS = ("x_deg", "y_deg", "eccentricity_deg", "polar_angle_deg")


@dataclass(frozen=True, eq=False)
class Contrasts:
    """The levels, compared.

    Attributes
    ----------
    table
        A row for each area, measure and pair of levels.
    maps
        For each pair of levels, a row a unit. Units that were not compared are NaN.
    compared : (unit,)
        The units that count, which are the same for all levels.
    """

    table: pd.DataFrame
    maps: dict[Pair, pd.DataFrame]
    compared: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class _Block:
    rows: Rows
    chosen: NDArray[np.bool_]
    compared: dict[Pair, tuple[dict[str, Array], Sums]]


def contrast_levels(
    read: Callable[[Rows], Sequence[NDArray]],
    levels: Levels,
    design: Design,
    hrfs: Sequence[Hrf | None],
    pooled: pd.DataFrame,
    masks: Mapping[str, NDArray[np.bool_]],
    min_r2: float,
    threads: int | None = None,
) -> Contrasts:
    """Compare each pair of levels.

    Parameters
    ----------
    read
        Gives a (unit, volume) array for every run, of some rows of `pooled`.
    design
        Has the pieces of `levels` as its runs.
    hrfs, pooled
        The HRFs and the table of the fit to all runs. Every level takes a unit's HRF from there.
    masks
        The units of each area. They may not overlap, but for `ALL_AREAS`.
    """
    screen = Screen(design.shown.stimuli)
    start = np.c_[pooled["x"], pooled["y"], np.log(sizes(pooled))]
    # Far looser than the final choice, since the pooled fit leans on the noisier level.
    candidates = ((pooled["p"] < _CANDIDATE_P) & (pooled["r2"] > min_r2 / 2)).to_numpy()
    candidates = candidates & np.isfinite(start).all(axis=1) & (len(levels.usable) > 1)
    taken = hrf_of_units(pooled, hrfs)
    fitters = {
        k: JointFitter(make_cells(design.with_hrf(hrfs[k]), levels), design.shown.overlap, screen)
        for k in np.unique(taken[candidates])
    }
    area = np.full(len(pooled), -1)
    for number, mask in enumerate(mask for name, mask in masks.items() if name != ALL_AREAS):
        area[mask] = number
    groups = pd.DataFrame({"area": area, "hrf": taken})[candidates].groupby(["area", "hrf"])
    chunks = [
        rows
        for _, own in groups
        for rows in np.array_split(own.index.to_numpy(), -(-len(own) // _UNITS_AT_ONCE))
    ]
    series = read(np.flatnonzero(candidates))
    place = np.cumsum(candidates) - 1

    def compare(block: slice) -> _Block:
        rows = chunks[block.start]
        own = [run[place[rows]] for run in series]
        return _compare(fitters[taken[rows[0]]], levels, design, rows, own, start[rows], min_r2)

    blocks = map_blocks(compare, len(chunks), 1, threads=threads) if chunks else []
    compared = np.zeros(len(pooled), bool)
    for block in blocks:
        compared[block.rows] = block.chosen
    cells = next(iter(fitters.values())).cells if fitters else []
    table = contrast_table(_rows(blocks, cells, levels, masks, screen))
    pairs = combinations(levels.usable, 2) if compared.any() else ()
    return Contrasts(table, {pair: _maps(blocks, pair, len(pooled)) for pair in pairs}, compared)


def hrf_of_units(pooled: pd.DataFrame, hrfs: Sequence[Hrf | None]) -> Rows:
    """Return the index of the HRF that each unit took in the fit to all runs."""
    if len(hrfs) == 1 or "hrf_peak_s" not in pooled:
        return np.zeros(len(pooled), np.intp)
    peaks_s = np.array([hrf.peak_s if hrf else 0 for hrf in hrfs])
    own_s = pooled["hrf_peak_s"].fillna(peaks_s[0]).to_numpy()
    return np.abs(own_s[:, None] - peaks_s).argmin(axis=1)


def _compare(
    fitter: JointFitter,
    levels: Levels,
    design: Design,
    rows: Rows,
    series: Sequence[NDArray],
    start: Array,
    min_r2: float,
) -> _Block:
    whole = np.all([design.has_data(k, series[p.run]) for k, p in enumerate(levels.pieces)], axis=0)
    if not whole.any():
        return _Block(rows[whole], whole[whole], {})
    cells, screen = fitter.cells, fitter.screen
    cleaned = [cell.clean([series[run][whole] for run in cell.runs]) for cell in cells]
    fit = fitter.fit(start[whole], [Cell.data(runs) for runs in cleaned])
    (low, high), (x, y, _) = fitter.limits, fit.points.T
    is_free = ((fit.points > low) & (fit.points < high) | (low == high)).all(axis=1)
    chosen = (fit.r2 >= min_r2) & (fit.t >= LEAST_T) & is_free
    chosen &= screen.is_line | in_stimulus(x, y, screen)
    contraster, names = Contraster(fit, cells, cleaned, chosen), levels.usable
    compared = {
        (names[a], names[b]): contraster.compare(a, b, screen)
        for a, b in combinations(range(len(names)), 2)
    }
    return _Block(rows[whole], chosen, compared)


def _rows(
    blocks: Sequence[_Block],
    cells: Sequence[Cell],
    levels: Levels,
    masks: Mapping[str, NDArray[np.bool_]],
    screen: Screen,
) -> Iterator[dict[str, Any]]:
    measures = [*(["position"] if screen.is_line else _POSITIONS), SIZE, AMPLITUDE, GAIN]
    for pair in combinations(levels.n_runs, 2):
        lacking = " ".join(levels.notes.get(level, "") for level in pair).strip()
        counts = {"n_first": levels.n_runs[pair[0]], "n_second": levels.n_runs[pair[1]]}
        for area, mask in masks.items():
            own = [block for block in blocks if block.chosen.any() and mask[block.rows[0]]]
            n_units, note, means = sum(block.chosen.sum() for block in own), lacking, {}
            if not note and n_units < FEWEST_VERTICES:
                note = f"Only {n_units} vertices respond well, and {FEWEST_VERTICES} are needed."
            if not note:
                numbers = levels.usable.index(pair[0]), levels.usable.index(pair[1])
                means = area_means(add(block.compared[pair][1] for block in own), cells, numbers)
                note = _caution(cells, numbers)
            for name in measures:
                row = {"area": area, "measure": _PERCENT.get(name, name), "note": note or None}
                row |= {"first": pair[0], "second": pair[1], **counts}
                yield row | (_estimate(name, *means[name]) if means else {})


def _estimate(name: str, value: float, error: float, freedom: float) -> dict[str, Any]:
    if np.isnan(value):
        return {"note": "One of the levels has no response here, so there is no ratio."}
    if not error > 1e-9:
        return {"difference": 0.0, "note": "The levels have the same data, so there is no test."}
    if name not in _PERCENT:
        return {"difference": value, "se": error, "df": freedom}
    return percent_change(value, error, freedom)


def _caution(cells: Sequence[Cell], pair: tuple[int, int]) -> str:
    kinds = [cell.kind for cell in cells for _ in cell.runs if np.isin(cell.levels, pair).any()]
    first, second = (
        frozenset().union(*(shown for kind in kinds for level, shown in kind if level == wanted))
        for wanted in pair
    )
    notes = []
    if len(first & second) < 0.9 * len(first | second):
        notes.append(
            "The levels showed different apertures, so what a Gaussian misses does not cancel."
        )
    if len(set(kinds)) == len(kinds):
        notes.append("No run is repeated, so the interval leaves out how runs differ by chance.")
    return " ".join(notes)


def _maps(blocks: Sequence[_Block], pair: Pair, n_units: int) -> pd.DataFrame:
    parts = [
        pd.DataFrame(block.compared[pair][0], block.rows)[block.chosen]
        for block in blocks
        if block.chosen.any()
    ]
    maps = pd.concat(parts)
    for name in [name for name in maps if name.endswith("_p")]:
        maps[name] = scipy.stats.false_discovery_control(maps[name].fillna(1))
    return maps.rename(columns=lambda name: re.sub("_p$", "_q", name)).reindex(range(n_units))
