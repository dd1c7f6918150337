"""The fit, repeated with rotated, scaled and shuffled pRFs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.compiled import map_blocks
from prfmeg.forward.prediction import Gain, Sources
from prfmeg.prf.fields import Fields
from prfmeg.ssvef.fit import fit_prediction, sensor_r2
from prfmeg.ssvef.responses import Responses
from prfmeg.ssvef.selection import PAPER_COUNTS, best_sensors, mean_and_error, mean_of_best
from prfmeg.ssvef.settings import SweepSettings
from prfmeg.stimulus.stimulus import Stimulus

STEP_COLUMNS = {"rotation": "rotation_deg", "scaling": "scale", "fixedpeak": "scale"}
"""Each sweep, and what its steps are. "fixedpeak" scales sizes but keeps each peak response."""

_BLOCK_SOURCES = 50_000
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
    gain = responses.matched(gain)
    shown = np.isin(np.arange(len(stimulus.apertures)), responses.aperture)
    # Each distinct (rotation, scale) is predicted once: -180 is 180, and both sweeps hold (0, 1).
    rotated = [(angle % 360, 1.0) for angle in settings.rotations_deg]
    scaled = [(0.0, scale) for scale in settings.scales]
    changes = list(dict.fromkeys(rotated + scaled))
    blocks = (slice(i, i + _BLOCK_SOURCES) for i in range(0, len(sources), _BLOCK_SOURCES))
    parts = [
        _predict(_weighted_gain(gain, sources, b), sources.fields.take(b), stimulus, shown, changes)
        for b in blocks
    ]
    held_gain, held_peak = (dict(zip(changes, p, strict=True)) for p in np.sum(parts, axis=0))
    return {
        "rotation": _fit_steps(responses, settings.rotations_deg, [held_gain[c] for c in rotated]),
        "scaling": _fit_steps(responses, settings.scales, [held_gain[c] for c in scaled]),
        "fixedpeak": _fit_steps(responses, settings.scales, [held_peak[c] for c in scaled]),
    }


def _predict(
    columns: NDArray,
    fields: Fields,
    stimulus: Stimulus,
    shown: NDArray[np.bool_],
    changes: Sequence[tuple[float, float]],
) -> NDArray[np.float64]:
    """Return (2, change, sensor, aperture): with each pRF's gain held, and with its peak held."""
    original = fields.respond(stimulus)
    peak = np.abs(original).max(axis=1, where=shown, initial=0)

    def predict(step: slice) -> tuple[NDArray, NDArray]:
        angle, scale = changes[step.start]
        if scale == 1:
            prediction = columns @ (fields.rotated(angle).respond(stimulus) if angle else original)
            return prediction, prediction
        response = fields.scaled(scale).respond(stimulus)
        new_peak = np.abs(response).max(axis=1, where=shown, initial=0)
        factor = peak / np.where(new_peak > _VANISHED * peak, new_peak, np.inf)
        return columns @ response, columns @ (response * factor[:, None])

    return np.stack(map_blocks(predict, len(changes), 1, progress="Sweep"), axis=1)


def _weighted_gain(gain: Gain | NDArray, sources: Sources, rows: slice) -> NDArray[np.float64]:
    return np.asarray(gain)[:, sources.column[rows]] * sources.weight[rows]


def _fit_steps(responses: Responses, steps: Sequence[float], predictions: list[NDArray]) -> Sweep:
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
    columns = _single(_weighted_gain(responses.matched(gain), sources, slice(None)))
    response = _single(sources.fields.respond(stimulus))

    def score(block: slice) -> NDArray:
        shuffle = block.start
        order = np.random.default_rng([seed, shuffle]).permutation(len(sources))
        prediction = columns @ (response[order] if shuffle else response)
        return sensor_r2(responses, prediction.astype(float))

    r2 = np.array(map_blocks(score, settings.n_shuffles + 1, 1, progress="Shuffles"))
    return pd.DataFrame({"shuffle": range(len(r2)), "r2": mean_of_best(r2, settings.n_sensors)})


def _single(values: NDArray) -> NDArray[np.float32]:
    """Scale to 1 and drop the tiny values, whose products are very slow in single precision."""
    scaled = values / np.abs(values).max()
    return np.where(np.abs(scaled) > 1e-12, scaled, 0).astype(np.float32)
