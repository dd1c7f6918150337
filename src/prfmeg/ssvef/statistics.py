"""The tables of the fit: each sensor's statistics, further responses, and rival models."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.forward.prediction import Gain, Sources, predict_sensors
from prfmeg.ssvef.fit import SensorFit, expected_total, fit_halves, fit_prediction, noise_ceilings
from prfmeg.ssvef.null import corrected_p, null_r2
from prfmeg.ssvef.responses import ABSENT, Responses, average_halves
from prfmeg.ssvef.selection import best_sensors, mean_and_error, mean_of_best
from prfmeg.ssvef.settings import SsvefSettings
from prfmeg.stats.resampling import null_p
from prfmeg.stimulus.schedule import per_event
from prfmeg.stimulus.stimulus import Stimulus

logger = logging.getLogger(__name__)

N_BEST = 10
ALPHA = 0.05


@dataclass(frozen=True, eq=False)
class TestedFit:
    """The fit of one response, with a row for each sensor and a summary of the best ten."""

    fit: SensorFit
    sensors: pd.DataFrame
    summary: dict[str, float]


def assess_flicker(
    responses: Responses, prediction: Any, settings: SsvefSettings, seed: int
) -> TestedFit:
    """Fit `prediction` (sensor, aperture) to the flicker's own rate, and test it."""
    expected = expected_total(responses, prediction)
    tested = _assess(responses, responses.flicker, expected, settings, seed)
    if tested.sensors["r2"].isna().all():
        raise PrfmegError(
            "No sensor could be fitted: the pRFs predict no response to the apertures that were "
            "shown, or the data do not vary."
        )
    if len(silent := responses.channel[~expected.any(axis=0)]):
        logger.warning(
            f"The pRFs predict no response at {', '.join(silent)}, so r2 is n/a there. They may "
            "lie outside the apertures, or be far smaller than a pixel."
        )
    if not tested.summary["n_significant"]:
        logger.warning(
            f"No sensor's steady-state fit passes p_corrected < {ALPHA}, so r2 and the sweeps may "
            "reflect noise alone. Check the spectra for a peak at ssvef.frequency_hz, the events "
            "and the coregistration."
        )
    return tested


def predict_power(gain: Gain | NDArray, sources: Sources, stimulus: Stimulus) -> NDArray:
    """Predict broadband power (sensor, aperture). Sources that are not in step add in power."""
    return predict_sensors(np.square(gain, dtype=float), sources, stimulus).sum(axis=2)


def assess_further(
    responses: Responses, prediction: Any, power: NDArray | None, settings: SsvefSettings, seed: int
) -> dict[str, TestedFit]:
    """Fit the harmonics with `prediction`, and broadband with `power`; both (sensor, aperture).

    Broadband rides on a baseline: both sides are centred, and its slope may be negative. With
    no `power` it is not fitted.
    """
    expected, further = expected_total(responses, prediction), {}
    for harmonic, values in zip(responses.harmonics[1:], responses.components[1:], strict=True):
        further[f"harmonic{harmonic}"] = _assess(responses, values, expected, settings, seed)
    skipped = [f"harmonic {h}" for h in settings.harmonics if h not in responses.harmonics]
    if power is not None and np.isfinite(responses.broadband).any():
        centred = per_event(responses.matched(power), responses.aperture).T
        centred = centred - centred.mean(axis=0)
        tested = _assess(responses, responses.broadband, centred, settings, seed)
        table = tested.sensors
        table["slope"] *= np.cos(table["phase_rad"])
        table[["phase_rad", "response_phase_rad"]] = np.nan
        further["broadband"] = tested
    elif power is not None and settings.broadband_hz:
        skipped.append("broadband power")
    if skipped:
        logger.warning(f"The recording does not reach the frequencies of {', '.join(skipped)}.")
    return further


def _assess(
    responses: Responses, values: NDArray, expected: NDArray, settings: SsvefSettings, seed: int
) -> TestedFit:
    halves = average_halves(values, responses.half)
    fit = fit_halves(halves, expected, responses.shares)
    r2, null = fit.r2, null_r2(responses, values, expected, settings.n_permutations, seed)
    weight = np.sum(expected * np.tensordot(responses.shares, halves, axes=1), axis=0)
    response_phase = np.where(np.isfinite(r2), np.angle(weight), np.nan)
    ceiling, ceiling_held_out = noise_ceilings(halves, fit.phase_rad)
    sensors = pd.DataFrame(
        {
            "channel": responses.channel,
            "r2": r2,
            "phase_rad": fit.phase_rad,
            "slope": fit.slope,
            "p_corrected": corrected_p(r2, null),
            "r2_held_out": fit.r2_held_out,
            "noise_ceiling": ceiling,
            "noise_ceiling_held_out": ceiling_held_out,
            "response_phase_rad": response_phase,
        }
    )
    best, best_null = sensors[best_sensors(r2, N_BEST)], mean_of_best(null, N_BEST)
    summary = {
        "n_runs": int(np.any(responses.half != ABSENT, axis=1).sum()),
        "n_epochs": len(expected),
        "n_sensors": int(np.isfinite(r2).sum()),
        "n_significant": int(np.sum(sensors["p_corrected"] < ALPHA)),
        **best[["r2", "r2_held_out", "noise_ceiling"]].mean().to_dict(),
        "r2_null": float(np.median(best_null)),
        "r2_null_95": float(np.percentile(best_null, 95)),
        "p": null_p(best["r2"].mean(), best_null),
    }
    return TestedFit(fit, sensors, summary)


def compare_models(responses: Responses, predictions: Mapping[str, Any]) -> pd.DataFrame:
    """Score each prediction on one set of sensors: the union of every model's best ten."""
    fits = [fit_prediction(responses, prediction) for prediction in predictions.values()]
    r2, held_out = np.array([fit.r2 for fit in fits]), np.array([f.r2_held_out for f in fits])
    chosen = best_sensors(r2, N_BEST)
    mean, error = mean_and_error(r2[:, chosen])
    return pd.DataFrame(
        {
            "model": list(predictions),
            "r2": mean,
            "r2_sem": error,
            "r2_held_out": mean_and_error(held_out[:, chosen])[0],
            "n_sensors": int(chosen.sum()),
        }
    )
