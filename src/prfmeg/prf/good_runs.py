"""Units that are empty in some runs, and whether the other runs are enough to fit them."""

import logging
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from prfmeg.prf.design import Design

logger = logging.getLogger(__name__)

# Apertures along one axis alone tell apart about the square root of the places that two axes do.
_FEWEST_PLACES_POWER = 2 / 3


def by_good_runs(
    design: Design, series: Sequence[NDArray]
) -> dict[tuple[int, ...], NDArray[np.intp]]:
    """Group the units that have data in some of the runs only, by those runs."""
    runs = sorted(i for members in design.repeats for i in members)
    good = np.column_stack([design.has_data(i, series[i]) for i in runs])
    informative = np.array([design.keeps_any(i) for i in runs])
    partial = np.flatnonzero(good[:, informative].any(axis=1) & ~good.all(axis=1))
    patterns, which = np.unique(good[partial], axis=0, return_inverse=True)
    return {
        tuple(np.compress(pattern, runs).tolist()): partial[which.ravel() == k]
        for k, pattern in enumerate(patterns)
    }


def warn_of_empty_units(design: Design) -> None:
    """Say for each run how many of the units that other runs hold are empty in it."""
    good = {i: design.has_data(i, run.data) for i, run in enumerate(design.runs)}
    somewhere = np.any([own for i, own in good.items() if design.keeps_any(i)], axis=0)
    for i, own in good.items():
        if n_empty := np.sum(somewhere & ~own):
            logger.warning(
                f"Run {i + 1}: {n_empty:,} of {len(own):,} units are flat or hold NaN, so only "
                "their other runs count."
            )


def can_locate(design: Design, runs: Sequence[int]) -> bool:
    """Tell whether some runs can place a pRF as all can. Wedges without their rings cannot."""
    everything = range(len(design.runs))
    return _n_places(design, runs) >= _n_places(design, everything) ** _FEWEST_PLACES_POWER


def _n_places(design: Design, runs: Sequence[int]) -> int:
    """Count the parts of the screen that differ in which apertures of these runs cover them."""
    shown = np.concatenate([design.shown.schedules[i].aperture for i in runs])
    first, counts = 0, [0]
    for stimulus in design.shown.stimuli:
        stack = stimulus.apertures
        frames = stack[np.isin(first + np.arange(len(stack)), shown)]
        if len(frames):
            covered = (frames > stack.max() / 2).reshape(len(frames), -1)
            counts.append(len(np.unique(np.packbits(covered, axis=0), axis=1).T))
        first += len(stack)
    return max(counts)
