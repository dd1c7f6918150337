"""The evoked analysis of one subject's averages, with no single trials."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from prfmeg.erf import tables
from prfmeg.erf.analysis import CONTROL_COLUMNS, ErfFit, not_empty
from prfmeg.erf.average_inference import infer_from_averages, noise_of_averages
from prfmeg.erf.claims import Claims
from prfmeg.erf.crosstalk import crosstalk_table
from prfmeg.erf.evokeds import Evokeds
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.validation import Validations
from prfmeg.erf.variance import fit_in_sample
from prfmeg.erf.weights import Averages, cosines, whitened_predictors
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
    times_s, n_trials = evokeds.times_s, evokeds.n_trials
    predictors = whitened_predictors(prediction.values, evokeds.aperture, evokeds.whitener)
    fitted = not_empty(predictors)
    areas, predictors = np.array(prediction.areas)[fitted].tolist(), predictors[..., fitted]
    averages = Averages(
        evoked=evokeds.data,
        n_trials=n_trials,
        aperture=evokeds.aperture,
        whitener=evokeds.whitener,
        times_s=times_s,
        significant=np.zeros((len(fitted), len(times_s)), dtype=bool),
        smoothing_ms=settings.smoothing_ms,
        channels=prediction.channels,
        areas=prediction.areas,
        intercept=len(n_trials) != 2,
    )
    rng = np.random.default_rng(seed)
    claims = Claims.of(
        averages,
        sensor_model or prediction,
        fitted,
        lambda design: infer_from_averages(evokeds, design, settings, rng),
        lambda design: noise_of_averages(evokeds, design, settings, rng),
        settings,
        seed,
        images,
    )

    whitened = evokeds.whitener @ evokeds.data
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
        **tables.inference_columns(claims.inference),
        "cosine": cosines(predictors, whitened, n_trials),
    }
    model = {"variance_explained": explained, "noise_ceiling": np.nan, "fraction": 1.0}
    validations = Validations(times_s)
    if settings.validate_model:
        validations.skip("all", "averages have no trials to hold out")
    return ErfFit(
        table=table,
        time_courses=tables.by_time("area", areas, times_s, courses),
        model=pd.DataFrame({"time_ms": 1000 * times_s, **model}),
        differences=claims.differences(table),
        crosstalk=crosstalk_table(gram, areas, 1.0),
        validations=validations.summary,
        validation_curves=validations.curves,
        trials=evokeds.trials,
        stimulus_duration_s=0.0,
        averages=claims.averages,
        peaks=claims.peaks,
        model_test=claims.model_test,
        error_filter=claims.error_filter,
        sensor_model=sensor_model,
        notes=_NOTES if averages.intercept else (*_NOTES, _TWO_STIMULI),
    )
