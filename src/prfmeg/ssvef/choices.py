"""Two choices that the data make, with no help from a prediction."""

import logging

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.meg.noisepool import fewest_components
from prfmeg.ssvef.responses import average_halves
from prfmeg.ssvef.selection import best_sensors
from prfmeg.ssvef.settings import CleaningSettings
from prfmeg.ssvef.window import Window

logger = logging.getLogger(__name__)

_N_SCORED = 10
# Components are removed only for a clear gain: chance alone always favours some number above 0.
_MIN_GAIN = 0.01
_MAX_NOISE_LEFT = 0.9
# Phase locking, where white noise gives 0 +- 1 in one sensor.
_CLEAR_LOCKING = 4


def choose_components(
    flicker: NDArray, half: NDArray[np.int8], settings: CleaningSettings
) -> tuple[int, pd.DataFrame]:
    """Choose how many noise components to remove from `flicker` (run, epoch, count, sensor).

    The score is the agreement of odd and even runs, in the ten sensors where it gets highest.
    """
    n_runs, n_epochs, n_counts, _ = flicker.shape
    halves = average_halves(flicker.reshape(n_runs, n_epochs, -1), half)
    odd, even = halves.reshape(2, n_epochs, n_counts, -1)
    noise = np.sum(np.abs(odd - even) ** 2, axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        agreement = 1 - noise / np.sum(np.abs(odd) ** 2 + np.abs(even) ** 2, axis=0)
        scored = best_sensors(np.fmax.reduce(agreement), _N_SCORED)
        scores = agreement[:, scored].mean(axis=1)
        noise_left = np.median(noise[:, scored] / noise[0, scored], axis=1)
    helps = (scores >= scores[0] + _MIN_GAIN) & (noise_left <= _MAX_NOISE_LEFT)
    count = fewest_components(np.where(helps, scores - scores[0], 0))
    if settings.n_components is not None:
        count = n_counts - 1
        if count < settings.n_components:
            logger.warning(
                f"ssvef.cleaning.n_components is {settings.n_components}, but the noise pool and "
                f"the window allow only {count}."
            )
    elif n_counts == 1 and settings.max_components:
        logger.warning("Noisepool-PCA was skipped: there are too few sensors or frequencies.")
    table = {"n_components": range(n_counts), "agreement": scores, "noise_left": noise_left}
    return count, pd.DataFrame(table).assign(chosen=np.arange(n_counts) == count)


def clock_turns(flicker: NDArray, since_start_s: NDArray, window: Window, clock: str) -> NDArray:
    """Return the factors (run, epoch, harmonic) that refer phases to the flicker's own clock.

    `flicker` (run, epoch, count, sensor) is referred to each event's onset.
    """
    cycles = window.frequency_hz * np.nan_to_num(since_start_s)[..., None] * window.harmonics
    turns = np.exp(-2j * np.pi * cycles)
    if clock == "auto":
        by_event, by_run = _locking(flicker), _locking(flicker * turns[..., :1, None])
        if by_run > max(2 * by_event, _CLEAR_LOCKING):
            clock = "run"
            logger.warning(
                "The response's phase goes on from event to event rather than starting afresh, so "
                "phases count from each run's first event. Set ssvef.flicker_clock to confirm or "
                "overrule this."
            )
    return turns if clock == "run" else np.ones_like(turns)


def _locking(flicker: NDArray) -> float:
    """How well the runs' sums over epochs agree, on average over sensors, at the best count."""
    flicker = np.nan_to_num(flicker).astype(complex)
    sums, power = flicker.sum(axis=1), np.sum(np.abs(flicker) ** 2, axis=(0, 1))
    across_runs = np.abs(sums.sum(axis=0)) ** 2 - np.sum(np.abs(sums) ** 2, axis=0)
    return float(np.mean(across_runs / np.where(power > 0, power, np.inf), axis=1).max())
