"""The model test on the flicker's responses, and a verdict on each area's phase."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.ssvef.areas import shrunk_whitener
from prfmeg.ssvef.responses import ABSENT, Responses
from prfmeg.stimulus.orientations import AS_GIVEN
from prfmeg.validity.adjustment import Adjustment
from prfmeg.validity.assessment import Z_95, ModelTest
from prfmeg.validity.data import WhitenedData
from prfmeg.validity.verdict import verdict, verdict_columns

# An area responds if its complex weight lies this many standard errors from 0.
# Active cortex outside the atlas makes large values commoner than a normal distribution would.
_CLEAR_RESPONSE = 4.25
_WIDEST_HALF_INTERVAL_DEG = 45
_OPPOSITE_DEG, _CLEAR_IF_OPPOSITE = 135, 7

_EMPTY = "The area predicts no response to these stimuli."
_OPPOSITE = (
    "The phase is nearly opposite to that of the clearest area, as a leak with a negative sign "
    "would be. Check that it stays with a BEM and in other subjects."
)
_UNRESOLVED = (
    "Noise, or a leak from other areas through errors of the model, could have made this response. "
    "The area may be silent, weak, or too like its neighbours."
)


def whitened_flicker(responses: Responses, channels: tuple[str, ...]) -> WhitenedData:
    """Whiten the mean over runs by how the runs differ, which no model and no response enters."""
    good = np.isfinite(responses.halves).all(axis=(0, 1))
    present = responses.half != ABSENT
    flicker = np.where(present[..., None], responses.flicker[..., good], 0).astype(complex)
    n_runs = present.sum(axis=0)
    mean = flicker.sum(axis=0) / n_runs[:, None]
    whitener = shrunk_whitener((flicker - mean)[present], np.sum(n_runs - 1)).T
    whitened = whitener @ mean.T
    of_channels = np.zeros((len(whitener), len(channels)))
    of_channels[:, pd.Index(channels).get_indexer(responses.channel)] = (
        whitener @ responses.mixing[good]
    )
    values = np.stack([whitened.real, whitened.imag], axis=-1)
    return WhitenedData(values, of_channels, responses.aperture, n_runs)


def judge_areas(areas: pd.DataFrame, test: ModelTest) -> pd.DataFrame:
    """Add a verdict to the table of `fit_areas`.

    If the model holds, the weights and their errors give way to those that allow for its errors.
    If not, they stay as they are, and no area can be reported.
    """
    table = areas.assign(evidence=np.nan)
    if test.adjustment is not None and test.best_orientation == AS_GIVEN:
        table = table.assign(**_error_aware_columns(test.adjustment))
    half_width = np.minimum(Z_95 * table["phase_se_rad"], np.pi)
    table["phase_low_rad"] = table["phase_rad"] - half_width
    table["phase_high_rad"] = table["phase_rad"] + half_width
    clearest_rad = table["phase_rad"].iloc[np.argmax(table["evidence"].fillna(0))]
    verdicts = [_verdict(row, test.doubt, clearest_rad) for row in table.itertuples()]
    return table.assign(**verdict_columns(verdicts))


def _error_aware_columns(found: Adjustment) -> dict[str, NDArray]:
    weights = found.weights @ [1, 1j]
    amplitude, phase = np.abs(weights), np.angle(weights)
    axes = np.array([[np.cos(phase), np.sin(phase)], [-np.sin(phase), np.cos(phase)]])
    along, across = np.einsum("ica,acd,ida->ia", axes, found.weight_covariance, axes)
    with np.errstate(divide="ignore", invalid="ignore"):
        # The weight may be smaller than it seems, and the same error then turns it further.
        turn = np.sqrt(across / np.maximum(amplitude**2 - along, 0))
    return {
        "amplitude": amplitude,
        "amplitude_se": np.sqrt(along),
        "phase_rad": phase,
        "phase_se_rad": np.where(found.evidence > Z_95, np.minimum(turn, np.pi), np.pi + 0 * phase),
        "evidence": found.evidence,
    }


def _verdict(row: Any, model_doubt: str, clearest_phase_rad: float) -> tuple[str, str]:
    if not (row.resolved if np.isnan(row.evidence) else row.evidence > _CLEAR_RESPONSE):
        return verdict(_EMPTY if np.isnan(row.amplitude) else _UNRESOLVED)
    doubts = [model_doubt]
    if (width_deg := np.degrees(row.phase_high_rad - row.phase_rad)) > _WIDEST_HALF_INTERVAL_DEG:
        doubts.append(
            f"The phase is known only to within {width_deg:.0f} degrees. Quote its interval, or "
            "improve the model with a BEM and the subject's own pRFs."
        )
    is_opposite = np.cos(row.phase_rad - clearest_phase_rad) < np.cos(np.radians(_OPPOSITE_DEG))
    if is_opposite and row.evidence < _CLEAR_IF_OPPOSITE:
        doubts.append(_OPPOSITE)
    return verdict("", doubts)
