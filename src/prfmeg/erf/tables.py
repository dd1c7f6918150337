"""The tables of an evoked fit."""

import logging
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.erf.inference import Inference
from prfmeg.erf.variance import Scores, quartiles_ms
from prfmeg.erf.weights import lobe_latency_ms, main_lobe

logger = logging.getLogger(__name__)

QUARTILE_COLUMNS = ("t25_ms", "t50_ms", "t75_ms")
FLAGS = {
    "empty": "no predicted response, so not fitted",
    "collinear": "cannot be told from other areas or from a response common to all stimuli, so "
    "not tested; the paper's measures split the response arbitrarily",
    "nearly_collinear": "other areas mimic over 99% of the prediction, so the test has little "
    "power and the paper's measures mix these areas",
    "possible_leak": "above the noise, but no more than an inexact model could leak from other "
    "areas, so not significant",
    "near_margin": "significant, but not with twice the margin for model error, so a leak from "
    "a stronger area at the same time is not ruled out",
    "ambiguous": "another peak may be the largest, so the interval reaches beyond this peak",
    "at_edge": "the largest peak reaches an end of the window, which pulls latency_ms inward",
}
"""What each flag of the latency table means."""

_BOUNDS, _ONE_SD = (2.5, 97.5), (16, 84)
_NEARLY_COLLINEAR = 0.01


def latency_table(
    scores: Scores | None, inference: Inference, unique: NDArray, times_s: NDArray, alpha: float
) -> pd.DataFrame:
    """Return a row for each fitted area.

    `scores` is None if no trials were held out. `unique` (area,) is that of `LeastSquares`.
    """
    by_area = scores.by_area if scores else np.full((1, len(times_s), len(unique)), np.nan)
    variance = pd.DataFrame(by_area.mean(axis=0))
    one_split = pd.DataFrame(quartiles_ms(np.swapaxes(by_area, 1, 2), times_s)[1])
    passed, above_noise = inference.p_corrected <= alpha, inference.p_noise <= alpha
    significant = passed.any(axis=1)
    latency = lobe_latency_ms(inference.weights, times_s, passed)
    low, high = interval(latency, inference.latency_draws_ms)
    lobe = main_lobe(inference.weights, passed)
    in_lobe_ms = np.ma.masked_where(lobe == 0, np.broadcast_to(1000 * times_s, lobe.shape))
    step_ms = 1000 * (times_s[1] - times_s[0])
    overhang_ms = np.maximum(in_lobe_ms.min(axis=1) - low, high - in_lobe_ms.max(axis=1))
    peak = np.take_along_axis(inference.weights, lobe.argmax(axis=1, keepdims=True), axis=1)[:, 0]
    flags = {
        "collinear": unique == 0,
        "nearly_collinear": (unique > 0) & (unique < _NEARLY_COLLINEAR),
        "possible_leak": above_noise.any(axis=1) & ~significant,
        "near_margin": significant & ~(inference.p_strict <= alpha).any(axis=1),
        "ambiguous": overhang_ms.filled(0) > step_ms,
        "at_edge": lobe[:, [0, -1]].any(axis=1),
    }
    return pd.DataFrame(
        {
            **dict(
                zip(QUARTILE_COLUMNS, quartiles_ms(variance.T.to_numpy(), times_s), strict=True)
            ),
            "significant": significant,
            "latency_ms": latency,
            "latency_low_ms": low,
            "latency_high_ms": high,
            "model_error_ms": spread(inference.misfit_draws_ms),
            "p_corrected": inference.p_corrected.min(axis=1),
            "p_noise": inference.p_noise.min(axis=1),
            "peak_weight": np.where(significant, peak, np.nan),
            "peak_variance_explained": variance.max(),
            "t50_one_split_ms": one_split.median(),
            "t50_one_split_sd_ms": one_split.std(),
            "unique_share": unique,
            "flag": [
                ",".join(name for name, raised in flags.items() if raised[area])
                for area in range(len(unique))
            ],
        }
    )


def with_empty_areas(table: pd.DataFrame, areas: Sequence[str]) -> pd.DataFrame:
    """Give the latency table a row for each of `areas`, and warn of every flag."""
    table = table.set_index("area").reindex(pd.Index(areas, name="area")).reset_index()
    table["significant"] = table["significant"].eq(True)
    table["flag"] = table.pop("flag").fillna("empty")
    for name, meaning in FLAGS.items():
        flagged = table["area"][[name in flags.split(",") for flags in table["flag"]]]
        if len(flagged):
            logger.warning(f"Evoked fit of {', '.join(flagged)}: {meaning}.")
    return table


def difference_table(
    areas: Sequence[str], latency_ms: NDArray, inference: Inference
) -> pd.DataFrame:
    """Return the second area's latency less the first's, for each pair of significant areas."""
    pairs = list(combinations(np.flatnonzero(np.isfinite(latency_ms)), 2))
    first, second = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
    difference = latency_ms[second] - latency_ms[first]
    draws, misfit_draws = (
        each[:, second] - each[:, first]
        for each in (inference.latency_draws_ms, inference.misfit_draws_ms)
    )
    low, high = interval(difference, draws)
    return pd.DataFrame(
        {
            "first_area": np.array(areas)[first],
            "second_area": np.array(areas)[second],
            "difference_ms": difference,
            "difference_low_ms": low,
            "difference_high_ms": high,
            "model_error_ms": spread(misfit_draws),
        }
    )


def inference_columns(inference: Inference) -> dict[str, NDArray]:
    """Return what the time courses show of the test, each (area, time)."""
    return {
        "weight": inference.weights,
        "weight_se": inference.noise_sd,
        "weight_margin": inference.misfit_sd,
        "p_corrected": inference.p_corrected,
    }


def by_time(
    name: str, labels: Sequence, times_s: NDArray, columns: Mapping[str, NDArray]
) -> pd.DataFrame:
    """Turn `columns` (label, time) into a table with a row for each label and time."""
    return pd.DataFrame(
        {
            name: np.repeat(labels, len(times_s)),
            "time_ms": np.tile(1000 * times_s, len(labels)),
            **{column: np.ravel(values) for column, values in columns.items()},
        }
    )


def interval(estimate: NDArray, draws: NDArray) -> tuple[NDArray, NDArray]:
    """Return the 95% percentile interval of `draws` (draw, item), widened to hold the estimate."""
    if not len(estimate):
        return estimate, estimate
    low, high = np.percentile(draws, _BOUNDS, axis=0)
    return np.minimum(low, estimate), np.maximum(high, estimate)


def spread(draws: NDArray) -> NDArray[np.float64]:
    """Return an SD of `draws` (draw, item) that the odd jump to another lobe does not inflate."""
    if not draws.size:
        return np.empty(0)
    low, high = np.percentile(draws, _ONE_SD, axis=0)
    return (high - low) / 2
