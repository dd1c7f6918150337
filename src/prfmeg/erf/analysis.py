"""The whole evoked analysis of one subject, from bundled trials and a prediction."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.compiled import with_progress
from prfmeg.erf import tables
from prfmeg.erf.claims import Claims
from prfmeg.erf.control import control_quartiles_ms, equal_latency_weights
from prfmeg.erf.crosstalk import crosstalk_table
from prfmeg.erf.inference import Inference
from prfmeg.erf.measured import Measured
from prfmeg.erf.measured import not_empty as not_empty
from prfmeg.erf.model_error import ErrorAwareFilter
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.splits import Projections, Splits, random_splits
from prfmeg.erf.subaverages import Bundles
from prfmeg.erf.timing import peak_table
from prfmeg.erf.validation import Validations, validate
from prfmeg.erf.variance import fit_in_sample, noise_ceiling, score, unique_variance
from prfmeg.erf.weights import (
    AnyPrediction,
    Averages,
    cosines,
    whitened_predictors,
)
from prfmeg.errors import PrfmegError
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Prediction
from prfmeg.forward.sweep_steps import ROTATIONS_DEG, SCALES
from prfmeg.plottable import Plottable, with_plots
from prfmeg.stats.contrasts import contrast_table
from prfmeg.stimulus.settings import ImageSettings
from prfmeg.validity.assessment import ModelTest

logger = logging.getLogger(__name__)

CONTROL_COLUMNS = ("control_latency_ms", *(f"control_{name}" for name in tables.QUARTILE_COLUMNS))

COURSE_COLUMNS = ("area", "first", "second", "time_ms", "difference", "low", "high", "p_corrected")


@dataclass(frozen=True, eq=False)
class ErfFit(Plottable):
    """The results, as the workflow writes them. Variances are fractions.

    Attributes
    ----------
    table
        A row an area: its `verdict`, `onset_ms`, `first_peak_ms` and `latency_ms` with their
        intervals, and the paper's quartiles.
    time_courses
        A row for each area and time: variance explained, weights and p-values.
    model
        A row a time: the whole model's variance explained, noise ceiling and ridge fraction.
    differences
        Between the first peaks of each pair of significant areas.
    crosstalk
        A row for each source and target area.
    validations, validation_curves
        A summary of each refit or why it does not apply, and its time courses.
    trials
        A row an aperture: the trials shown and kept.
    stimulus_duration_s
        How long a stimulus usually lasted, or 0 if that is not known.
    averages
        Gives the latencies under another prediction.
    notes
        What could not be computed, and what to mind in the rest.
    sensor_model
        The model at the data's head position, if the fit was given one.
    peaks
        A row for each significant peak of each area.
    model_test
        What the data say of the model. `model_summary` is its row.
    error_filter
        The filter and its errors under the model's ensemble, or None for a bare prediction.
    contrasts
        With `conditions`: a row for each area, measure and pair of levels. All else in this fit is
        of all trials together.
    contrast_courses
        The difference of each area's weight between each pair of levels, over time.
    levels
        Each level's own fit, by its name.
    """

    plotted_as = "erf"

    table: pd.DataFrame
    time_courses: pd.DataFrame = field(repr=False)
    model: pd.DataFrame = field(repr=False)
    differences: pd.DataFrame = field(repr=False)
    crosstalk: pd.DataFrame = field(repr=False)
    validations: pd.DataFrame = field(repr=False)
    validation_curves: pd.DataFrame = field(repr=False)
    trials: pd.DataFrame = field(repr=False)
    stimulus_duration_s: float = field(repr=False)
    averages: Averages = field(repr=False)
    _projections: Projections | None = field(default=None, repr=False)
    _splits: Splits = field(default_factory=list, repr=False)
    _settings: ErfSettings = field(default_factory=ErfSettings, repr=False)
    notes: tuple[str, ...] = ()
    sensor_model: SensorModel | None = field(default=None, repr=False)
    peaks: pd.DataFrame = field(default_factory=lambda: peak_table({}), repr=False)
    model_test: ModelTest = field(default_factory=ModelTest, repr=False)
    error_filter: ErrorAwareFilter | None = field(default=None, repr=False)
    contrasts: pd.DataFrame = field(default_factory=lambda: contrast_table([]), repr=False)
    contrast_courses: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=COURSE_COLUMNS), repr=False
    )
    levels: dict[str, "ErfFit"] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        with_plots(self.contrasts)

    @property
    def alpha(self) -> float:
        """The corrected p-value up to which a weight is significant."""
        return self._settings.alpha

    @property
    def model_summary(self) -> pd.DataFrame:
        """One row: `p_model`, `best_orientation`, the pRFs' `scale` and the gaze offset."""
        return self.model_test.summary

    @property
    def from_averages(self) -> bool:
        """Whether the data were averages, with no single trials."""
        return self._projections is None

    def sweep(
        self, name: str, steps: Sequence[float], predictions: Iterable[AnyPrediction]
    ) -> pd.DataFrame:
        """Refit the same data and splits to one model or prediction for each step.

        Returns the whole model's variance explained, a row for each step and time. Sensors are
        matched by name; a plain array (sensor, aperture, area) has the original prediction's.
        """
        info, curves = self.sensor_model.info if self.sensor_model else None, []
        for one in with_progress(predictions, f"Sweep of {name}", len(steps)):
            if isinstance(one, SensorModel) and info is not None:
                one = one.for_data(info)
            curves.append(self._explained(self.averages.values_of(one)))
        columns = {"variance_explained": np.array(curves)}
        return tables.by_time(name, steps, self.averages.times_s, columns)

    def rotation_sweep(self, rotations_deg: Sequence[float] = ROTATIONS_DEG) -> pd.DataFrame:
        """Refit with all pRFs turned anticlockwise. A row for each `rotation_deg` and time."""
        return self.sweep("rotation_deg", rotations_deg, map(self._swept.rotated, rotations_deg))

    def scaling_sweep(self, scales: Sequence[float] = SCALES) -> pd.DataFrame:
        """Refit with all pRFs' sizes multiplied. A row for each `scale` and time."""
        return self.sweep("scale", scales, map(self._swept.scaled, scales))

    def _explained(self, prediction: NDArray) -> NDArray[np.float64]:
        if (known := self._projections) is None:
            data = self.averages
            predictors = whitened_predictors(prediction, data.aperture, data.whitener)
            return fit_in_sample(predictors, data.whitener @ data.evoked, data.n_trials)[2]
        projections = Projections.of(known.bundles, known.whitener, prediction, known.inner)
        moments, settings = projections.moments(self._splits), self._settings
        return score(moments, settings.fractions, solver=settings.solver).full.mean(axis=0)

    @property
    def _swept(self) -> SensorModel:
        if self.sensor_model is None:
            raise PrfmegError(
                "A sweep alters the pRFs, but this fit was given only their prediction. Give "
                "fit_erf the model that sensor_model returns."
            )
        return self.sensor_model


def analyse(
    bundles: Bundles,
    prediction: Prediction,
    settings: ErfSettings,
    seed: int,
    all_areas: Sequence[str] = (),
    *,
    sensor_model: SensorModel | None = None,
    images: ImageSettings | None = None,
) -> ErfFit:
    """Fit, test and validate. Any of `all_areas` that the prediction lacks is listed as empty.

    `sensor_model` is the model that made the prediction. Without it, no area can be reported.
    """
    measured = Measured.of(bundles, prediction, settings)
    return analyse_trials(measured, sensor_model, seed, all_areas, images=images)


def analyse_trials(
    measured: Measured, model: SensorModel | None, seed: int, all_areas: Sequence[str], **known: Any
) -> ErfFit:
    """Do the same for measured bundles. `known` holds keywords of `Measured.claims`."""
    split_rng, test_rng, control_rng = np.random.default_rng(seed).spawn(3)
    bundles, settings, areas = measured.data, measured.settings, measured.areas
    assert isinstance(bundles, Bundles)
    times_s, whitener = bundles.times_s, measured.averages.whitener
    values = measured.prediction.values[..., measured.fitted]

    splits = random_splits(bundles, settings.n_repeats, split_rng)
    projections = Projections.of(bundles, whitener, values)
    moments = projections.moments(splits)
    scores = score(moments, settings.fractions, solver=settings.solver)
    unique = unique_variance(moments, scores, settings.fractions, solver=settings.solver)
    validations = Validations(times_s)
    if settings.validate_model:
        validations = validate(projections, values, areas, splits, scores, settings)

    claims = measured.claims(model, seed, test_rng, **known)
    table = claims.latency_table(
        scores,
        all_areas,
        peak_unique_variance=pd.DataFrame(unique).max(),
        **_control_columns(projections, splits, claims.inference, settings, control_rng),
    )
    courses = {
        "variance_explained": scores.by_area.mean(axis=0).T,
        "unique_variance": unique.T,
        "ridge_weight": scores.weights.mean(axis=0).T,
    }
    whole = {
        "variance_explained": scores.full.mean(axis=0),
        "noise_ceiling": noise_ceiling(moments),
        "fraction": scores.fraction.mean(axis=0),
    }
    return assembled(
        measured,
        claims,
        table,
        courses,
        whole,
        validations,
        crosstalk=crosstalk_table(moments.gram, areas, scores.fraction.mean(), settings.solver),
        stimulus_duration_s=bundles.duration_s,
        sensor_model=model,
        _projections=projections,
        _splits=splits,
    )


def assembled(
    measured: Measured,
    claims: Claims,
    table: pd.DataFrame,
    courses: dict[str, NDArray],
    whole: dict[str, Any],
    validations: Validations,
    **further: Any,
) -> ErfFit:
    """Return either kind of fit, with the areas' `courses` and the `whole` model's."""
    known = measured.averages
    cosine = cosines(measured.predictors, known.whitener @ known.evoked, known.n_trials)
    courses = courses | tables.inference_columns(claims.inference) | {"cosine": cosine}
    return ErfFit(
        table=table,
        time_courses=tables.by_time("area", measured.areas, known.times_s, courses),
        model=pd.DataFrame({"time_ms": 1000 * known.times_s, **whole}),
        differences=claims.differences(table),
        validations=validations.summary,
        validation_curves=validations.curves,
        trials=measured.data.trials,
        averages=claims.averages,
        peaks=claims.peaks,
        model_test=claims.model_test,
        error_filter=claims.error_filter,
        _settings=measured.settings,
        **further,
    )


def _control_columns(
    projections: Projections,
    splits: Splits,
    inference: Inference,
    settings: ErfSettings,
    rng: np.random.Generator,
) -> dict[str, NDArray | float]:
    """Simulate equal latencies. With no significant area there is no response to imitate."""
    passed = inference.p_corrected <= settings.alpha
    if not passed.any():
        logger.warning("No area has a significant evoked response, so none has a latency_ms.")
    if not (settings.n_controls and passed.any()):
        return dict.fromkeys(CONTROL_COLUMNS, np.nan)
    times_s = projections.bundles.times_s
    weights, latency_ms = equal_latency_weights(inference, passed, times_s, settings.smoothing_ms)
    quartiles = control_quartiles_ms(projections, splits, weights, settings, rng)
    medians = [pd.DataFrame(one).median().to_numpy() for one in np.swapaxes(quartiles, 0, 1)]
    return dict(zip(CONTROL_COLUMNS, [latency_ms, *medians], strict=True))
