"""The evoked analysis of one subject's averages, with no single trials."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from prfmeg.erf.analysis import CONTROL_COLUMNS, ErfFit, assembled
from prfmeg.erf.crosstalk import crosstalk_table
from prfmeg.erf.evokeds import Evokeds
from prfmeg.erf.measured import Measured
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.validation import Validations
from prfmeg.erf.variance import fit_in_sample
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Prediction
from prfmeg.stimulus.settings import ImageSettings

_NOTES = (
    "Averages were fitted, so no trials could be held out. These cannot be computed and are n/a: "
    "each area's variance explained, the paper's t25_ms, t50_ms and t75_ms, their control, the "
    "noise ceiling and the validations.",
    "The whole model's variance explained, the unique variance and the sweeps come from a "
    "least-squares fit of the same averages that they score, adjusted for the number of areas. "
    "They cannot be compared with held-out values.",
    "The test and the intervals assume Gaussian noise, whose size comes from the covariance, the "
    "number of trials and the residuals.",
)
_TWO_STIMULI = (
    "With two stimuli the sensors have no intercept, which would hide a swap of the two. A "
    "response that both evoke alike can therefore count toward an area. Two stimuli tell areas "
    "apart poorly, so do not order the areas by these latencies."
)


def analyse_averages(
    evokeds: Evokeds,
    prediction: Prediction,
    settings: ErfSettings,
    seed: int,
    all_areas: Sequence[str] = (),
    *,
    sensor_model: SensorModel | None = None,
    images: ImageSettings | None = None,
) -> ErfFit:
    """Fit and test. What needs single trials is NaN, and the fit's `notes` say so."""
    measured = Measured.of(evokeds, prediction, settings)
    return analyse_without_trials(measured, sensor_model, seed, all_areas, images=images)


def analyse_without_trials(
    measured: Measured, model: SensorModel | None, seed: int, all_areas: Sequence[str], **known: Any
) -> ErfFit:
    """Do the same for measured averages. `known` holds keywords of `Measured.claims`."""
    averages, predictors, areas = measured.averages, measured.predictors, measured.areas
    claims = measured.claims(model, seed, np.random.default_rng(seed), **known)
    whitened, n_trials = averages.whitener @ averages.evoked, averages.n_trials
    gram, weights, explained = fit_in_sample(predictors, whitened, n_trials)
    others = (np.delete(predictors, area, axis=2) for area in range(len(areas)))
    unique = np.array([explained - fit_in_sample(rest, whitened, n_trials)[2] for rest in others])
    table = claims.latency_table(
        None,
        all_areas,
        peak_unique_variance=unique.max(axis=1),
        **dict.fromkeys(CONTROL_COLUMNS, np.nan),
    )
    courses = {
        "variance_explained": np.full(unique.shape, np.nan),
        "unique_variance": unique,
        "ridge_weight": weights.T,
    }
    validations = Validations(averages.times_s)
    if measured.settings.validate_model:
        validations.skip("all", "averages have no trials to hold out")
    return assembled(
        measured,
        claims,
        table,
        courses,
        {"variance_explained": explained, "noise_ceiling": np.nan, "fraction": 1.0},
        validations,
        crosstalk=crosstalk_table(gram, areas, 1.0),
        stimulus_duration_s=0.0,
        sensor_model=model,
        notes=_NOTES if averages.intercept else (*_NOTES, _TWO_STIMULI),
    )
