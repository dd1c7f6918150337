"""From a subject's averages to what may be claimed of each area, for trials and averages alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.erf import tables, timing
from prfmeg.erf.ensemble_inference import Noise, infer_with_ensemble
from prfmeg.erf.inference import Inference
from prfmeg.erf.model_error import ErrorAwareFilter, error_aware_filter
from prfmeg.erf.peaks import AreaPeaks, area_peaks
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.variance import Scores
from prfmeg.erf.verdicts import area_verdicts, pair_verdicts
from prfmeg.erf.weights import (
    Averages,
    LeastSquares,
    least_squares_design,
    smoothed,
    whitened_predictors,
)
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Prediction
from prfmeg.stimulus.settings import ImageSettings
from prfmeg.validity.assessment import ModelTest, assess_model
from prfmeg.validity.data import WhitenedData

_TIME_COMPONENTS = 4
_SHORTEST_WINDOW_MS = 140
_SHORT_WINDOW = (
    "The window is too short to hold a quiet stretch, so a response from outside the areas cannot "
    "be told from the noise. Widen window_ms, for example to 0 to 400."
)
_NO_ENSEMBLE = (
    "The fit was given a bare prediction, so the model's error and orientation are unknown, and "
    "only misfit_margin guards against leaks. Give fit_erf the model that sensor_model returns."
)


@dataclass(frozen=True, eq=False)
class Claims:
    """The tested weights of the fitted areas, their peaks, and the test of the model.

    Attributes
    ----------
    averages
        With when each area is significant, and the filter.
    error_filter
        None for a bare prediction.
    """

    averages: Averages
    design: LeastSquares
    error_filter: ErrorAwareFilter | None
    inference: Inference
    found: dict[str, AreaPeaks]
    model_test: ModelTest
    alpha: float

    @classmethod
    def of(
        cls,
        data: Averages,
        model: SensorModel | Prediction,
        fitted: NDArray[np.bool_],
        infer: Callable[[LeastSquares], Inference],
        noise_of: Callable[[LeastSquares], Noise],
        settings: ErfSettings,
        seed: int,
        images: ImageSettings | None = None,
        robust: ErrorAwareFilter | None = None,
        test: ModelTest | None = None,
    ) -> Self:
        """Fit the `fitted` areas. `images` lets a warning name the config's line.

        `noise_of` draws the noise in a design's weights. `infer` is the test for a bare prediction.
        The levels of a condition give the filter `robust` and the model's `test` that they share.
        """
        whitened = smoothed(data.whitener @ data.evoked, data.times_s, settings.smoothing_ms)
        values, rng = data.values_of(model), np.random.default_rng([seed, 1])
        predictors = whitened_predictors(values[..., fitted], data.aperture, data.whitener)
        if isinstance(model, SensorModel):
            robust = robust or error_aware_filter(model.ensemble(seed=seed), fitted, data, whitened)
            design, errors = robust.design, robust.courses(whitened, data.n_trials)
            sums = design.filters * data.n_trials[:, None, None]
            passed = np.tensordot(sums, predictors, axes=((0, 1), (0, 1)))
            weights = np.tensordot(sums, whitened, axes=((0, 1), (0, 1)))
            inference = infer_with_ensemble(
                weights, noise_of(design), errors, design, data.times_s, settings
            )
            data = replace(data, filters=design.filters, filtered=passed, fitted=fitted)
        else:
            robust = None
            design = least_squares_design(predictors, data.n_trials, data.intercept)
            inference = infer(design)
        significant = np.zeros((len(fitted), len(data.times_s)), dtype=bool)
        significant[fitted] = inference.p_corrected <= settings.alpha
        found = {
            name: area_peaks(inference, row, data.times_s, settings, rng)
            for row, name in enumerate(np.array(data.areas)[fitted].tolist())
        }
        tested = WhitenedData(_leading(whitened, data), data.whitener, data.aperture, data.n_trials)
        test = test or assess_model(tested, model, seed, task=settings.task, images=images)
        data = replace(data, significant=significant)
        return cls(data, design, robust, inference, found, test, settings.alpha)

    def latency_table(
        self,
        scores: Scores | None,
        all_areas: Sequence[str],
        **columns: NDArray | pd.Series | float,
    ) -> pd.DataFrame:
        """Return a row for each of `all_areas` and of the prediction's, with further `columns`."""
        data = self.averages
        table = tables.latency_table(
            scores, self.inference, self.design.unique, data.times_s, self.alpha
        )
        table = table.assign(area=list(self.found), **columns)
        table = table.join(timing.first_peak_table(self.found))
        table = tables.with_empty_areas(table, list(dict.fromkeys([*all_areas, *data.areas])))
        doubt = self.model_test.doubt or ("" if self.error_filter else _NO_ENSEMBLE)
        if not doubt and 1000 * np.ptp(data.times_s) < _SHORTEST_WINDOW_MS:
            doubt = _SHORT_WINDOW
        return table.assign(**area_verdicts(table, self.found, doubt))

    def differences(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a row for each pair of significant areas of the latency `table`."""
        pairs, latency = timing.first_peak_differences(self.found), table.set_index("area")
        first, second = (latency["latency_ms"][pairs[f"{n}_area"]] for n in ("first", "second"))
        return pairs.assign(
            main_lobe_difference_ms=second.to_numpy() - first.to_numpy(),
            verdict=pair_verdicts(pairs, table),
        )

    @property
    def peaks(self) -> pd.DataFrame:
        """A row for each significant peak."""
        return timing.peak_table(self.found)


def _leading(whitened: NDArray, data: Averages) -> NDArray[np.float64]:
    """Return (rank, stimulus, component): the strongest time courses, chosen without any model."""
    scaled = whitened * np.sqrt(data.n_trials)[:, None, None]
    flat = scaled.reshape(-1, scaled.shape[2])
    courses = np.linalg.eigh(flat.T @ flat)[1][:, ::-1][:, :_TIME_COMPONENTS]
    # Slow courses hold more noise than fast ones. A response fills few of the data's dimensions.
    noise = np.median(np.abs(flat @ courses), axis=0)
    noise = np.maximum(noise, 0.1 * noise.max())
    return np.moveaxis(whitened @ (courses / np.where(noise > 0, noise, 1)), 0, 1)
