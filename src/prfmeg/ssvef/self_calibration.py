"""Two choices that the data make, with no help from a prediction."""

import logging

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.meg.noisepool import fewest_components
from prfmeg.meg.sensors import of_each_type
from prfmeg.ssvef.responses import average_halves
from prfmeg.ssvef.selection import best_sensors, mean_and_error
from prfmeg.ssvef.settings import CleaningSettings
from prfmeg.ssvef.window import Window

logger = logging.getLogger(__name__)

_N_SCORED = 10
# Removal takes some of the response with it and mixes the pool's model errors into every sensor,
# so it must bring a clear gain. Chance alone always favours some number above 0.
_MIN_GAIN = 0.03
_MAX_NOISE_LEFT = 0.8
# Phase locking, where white noise gives 0 +- 1 in one sensor.
_CLEAR_LOCKING = 4


def choose_components(
    flicker: NDArray, half: NDArray[np.int8], types: NDArray[np.str_], settings: CleaningSettings
) -> tuple[NDArray[np.intp], pd.DataFrame]:
    """Return how many noise components to remove from each sensor, and the scores behind that.

    `flicker` is (run, epoch, count, sensor). Each sensor type gets its own number, since
    interference that swamps magnetometers may not reach gradiometers.
    """
    n_runs, n_epochs, n_counts, n_sensors = flicker.shape
    halves = average_halves(flicker.reshape(n_runs, n_epochs, -1), half)
    halves = halves.reshape(2, n_epochs, n_counts, n_sensors)
    counts, tables = np.zeros(n_sensors, dtype=np.intp), []
    for sensors in of_each_type(types):
        table = _score_counts(*halves[..., sensors])
        count = _best_count(table) if settings.n_components is None else n_counts - 1
        counts[sensors] = count
        tables.append(table.assign(type=types[sensors[0]], chosen=table["n_components"] == count))
    if settings.n_components is not None and n_counts <= settings.n_components:
        logger.warning(
            f"ssvef.cleaning.n_components is {settings.n_components}, but the noise pool and the "
            f"window allow only {n_counts - 1}."
        )
    elif settings.n_components is None and settings.max_components and n_counts == 1:
        logger.warning("Noisepool-PCA was skipped: there are too few sensors or frequencies.")
    return counts, pd.concat(tables, ignore_index=True)


def _score_counts(odd: NDArray, even: NDArray) -> pd.DataFrame:
    """Score the halves (epoch, count, sensor) by their agreement, where that gets highest."""
    noise = np.sum(np.abs(odd - even) ** 2, axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        agreement = 1 - noise / np.sum(np.abs(odd) ** 2 + np.abs(even) ** 2, axis=0)
        noise_left = noise / noise[0]
    scored = best_sensors(np.fmax.reduce(agreement), _N_SCORED)
    return pd.DataFrame(
        {
            "n_components": range(len(noise)),
            "agreement": mean_and_error(agreement[:, scored])[0],
            "noise_left": mean_and_error(noise_left[:, scored])[0],
            "agreement_all": mean_and_error(agreement)[0],
        }
    )


def _best_count(scores: pd.DataFrame) -> int:
    gain = scores - scores.iloc[0]
    helps = (
        (gain["agreement"] >= _MIN_GAIN)
        & (scores["noise_left"] <= _MAX_NOISE_LEFT)
        & (gain["agreement_all"] >= 0)
    )
    return fewest_components(np.where(helps, gain["agreement"], 0))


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
