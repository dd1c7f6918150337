"""The fit, repeated with rotated, scaled and shuffled pRFs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.compiled import map_blocks
from prfmeg.forward.prediction import Gain, Sources
from prfmeg.ssvef.fit import fit_prediction, sensor_r2
from prfmeg.ssvef.responses import Responses
from prfmeg.ssvef.selection import PAPER_COUNTS, best_sensors, mean_and_error, mean_of_best
from prfmeg.ssvef.settings import SweepSettings
from prfmeg.stimulus.schedule import BLANK
from prfmeg.stimulus.stimulus import Stimulus

STEP_COLUMNS = {"rotation": "rotation_deg", "scaling": "scale", "fixedpeak": "scale"}
"""Each sweep, and what its steps are. "fixedpeak" scales sizes but keeps each peak response."""

_BLOCK_SOURCES = 4096
# A pRF that responds less than this share of before no longer reaches any aperture.
_VANISHED = 1e-6


@dataclass(frozen=True, eq=False)
class Sweep:
    """The fit at each step.

    Attributes
    ----------
    steps : (step,)
    r2 : (step, sensor)
    observed, predicted : (step, epoch, sensor)
    """

    steps: NDArray[np.float64]
    r2: NDArray[np.float64]
    observed: NDArray[np.float32]
    predicted: NDArray[np.float32]


def run_sweeps(
    responses: Responses,
    gain: Gain | NDArray,
    sources: Sources,
    stimulus: Stimulus,
    settings: SweepSettings,
) -> dict[str, Sweep]:
    """Refit every sensor at each step of each sweep. The vertices and their gains are held."""
    shown = np.setdiff1d(responses.aperture, BLANK)

    def predict(block: slice) -> NDArray:
        """Return this block's share of every step's prediction: (step, sensor, aperture)."""
        fields = sources.fields.take(block)
        columns = _weighted_gain(gain, sources, block)
        peak = np.abs(fields.respond(stimulus)[:, shown]).max(axis=1)
        rotated = [columns @ fields.rotated(a).respond(stimulus) for a in settings.rotations_deg]
        scaled, fixed_peak = [], []
        for scale in settings.scales:
            response = fields.scaled(scale).respond(stimulus)
            new_peak = np.abs(response[:, shown]).max(axis=1)
            factor = peak / np.where(new_peak > _VANISHED * peak, new_peak, np.inf)
            scaled.append(columns @ response)
            fixed_peak.append(columns @ (response * factor[:, None]))
        return np.array([*rotated, *scaled, *fixed_peak])

    parts = map_blocks(predict, len(sources), _BLOCK_SOURCES)
    n_rotations, n_scales = len(settings.rotations_deg), len(settings.scales)
    predictions = np.split(sum(parts[1:], parts[0]), [n_rotations, n_rotations + n_scales])
    steps = (settings.rotations_deg, settings.scales, settings.scales)
    return {
        name: _fit_steps(responses, values, predicted)
        for name, values, predicted in zip(STEP_COLUMNS, steps, predictions, strict=True)
    }


def _weighted_gain(gain: Gain | NDArray, sources: Sources, rows: slice) -> NDArray[np.float64]:
    return np.asarray(gain)[:, sources.column[rows]] * sources.weight[rows]


def _fit_steps(responses: Responses, steps: Sequence[float], predictions: NDArray) -> Sweep:
    fits = [fit_prediction(responses, prediction) for prediction in predictions]
    return Sweep(
        steps=np.array(steps, dtype=float),
        r2=np.array([fit.r2 for fit in fits]),
        observed=np.array([fit.observed for fit in fits], dtype=np.float32),
        predicted=np.array([fit.predicted for fit in fits], dtype=np.float32),
    )


def selections(r2: NDArray, reliability: NDArray, settings: SweepSettings) -> dict[str, NDArray]:
    """Return the sensors of each selection from `r2` (step, sensor), the configured one first."""
    reliable = best_sensors(np.where(np.isnan(r2).all(0), np.nan, reliability), settings.n_sensors)
    by_model = settings.selection == "model"
    return {
        "default": best_sensors(r2, settings.n_sensors) if by_model else reliable,
        **{f"best{count}": best_sensors(r2, count) for count in PAPER_COUNTS},
        "reliable": reliable,
    }


def sweep_table(
    name: str, sweep: Sweep, reliability: NDArray, settings: SweepSettings
) -> pd.DataFrame:
    """Return a row a step, with the mean and standard error of r2 over each selection."""
    table = pd.DataFrame({STEP_COLUMNS[name]: sweep.steps})
    for selection, chosen in selections(sweep.r2, reliability, settings).items():
        column = "r2" if selection == "default" else f"r2_{selection}"
        table[column], table[f"{column}_sem"] = mean_and_error(sweep.r2[:, chosen])
        if selection == "default":
            table["n_sensors"] = int(chosen.sum())
    return table


def shuffle_control(
    responses: Responses,
    gain: Gain | NDArray,
    sources: Sources,
    stimulus: Stimulus,
    settings: SweepSettings,
    seed: int,
) -> pd.DataFrame:
    """Deal the pRFs, with their gains, to random vertices. Row 0 leaves them in place.

    Each row is scored on its own best sensors, so that the choice favours none.
    """
    columns = _single(_weighted_gain(gain, sources, slice(None)))
    response = _single(sources.fields.respond(stimulus))

    def score(block: slice) -> NDArray:
        shuffle = block.start
        order = np.random.default_rng([seed, shuffle]).permutation(len(sources))
        prediction = columns @ (response[order] if shuffle else response)
        return sensor_r2(responses, prediction.astype(float))

    r2 = np.array(map_blocks(score, settings.n_shuffles + 1, 1))
    return pd.DataFrame({"shuffle": range(len(r2)), "r2": mean_of_best(r2, settings.n_sensors)})


def _single(values: NDArray) -> NDArray[np.float32]:
    """Scale to 1 and drop the tiny values, whose products are very slow in single precision."""
    scaled = values / np.abs(values).max()
    return np.where(np.abs(scaled) > 1e-12, scaled, 0).astype(np.float32)
