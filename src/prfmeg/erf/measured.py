"""Trials or averages in the one form that the tests and the contrasts take."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import NDArray

from prfmeg.erf.average_inference import infer_from_averages, noise_of_averages
from prfmeg.erf.claims import Claims
from prfmeg.erf.ensemble_inference import Noise, noise_of_bundles
from prfmeg.erf.evokeds import Evokeds
from prfmeg.erf.inference import Inference, infer
from prfmeg.erf.model_error import ErrorAwareFilter
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.subaverages import Bundles
from prfmeg.erf.weights import Averages, LeastSquares, smoothed, whitened_predictors
from prfmeg.errors import PrfmegError
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Prediction
from prfmeg.stimulus.settings import ImageSettings
from prfmeg.validity.assessment import ModelTest

# Next to the strongest predictor's, less energy than this is lost in rounding.
_EMPTY = 1e-14


@dataclass(frozen=True, eq=False)
class Measured:
    """The `data`, their `averages`, and `predictors` (stimulus, rank, `fitted` area)."""

    data: Bundles | Evokeds
    averages: Averages
    prediction: Prediction
    predictors: NDArray[np.float64]
    fitted: NDArray[np.bool_]
    settings: ErfSettings

    @classmethod
    def of(cls, data: Bundles | Evokeds, prediction: Prediction, settings: ErfSettings) -> Self:
        """Average and whiten."""
        if isinstance(data, Bundles):
            evoked, whitener = data.evoked(), data.whitener(settings)
        else:
            evoked, whitener = data.data, data.whitener
        predictors = whitened_predictors(prediction.values, data.aperture, whitener)
        fitted = not_empty(predictors)
        averages = Averages(
            evoked=evoked,
            n_trials=data.n_trials,
            aperture=data.aperture,
            whitener=whitener,
            times_s=data.times_s,
            significant=np.zeros((len(fitted), len(data.times_s)), dtype=bool),
            smoothing_ms=settings.smoothing_ms,
            channels=tuple(prediction.channels),
            areas=prediction.areas,
            intercept=isinstance(data, Bundles) or len(evoked) != 2,
        )
        return cls(data, averages, prediction, predictors[..., fitted], fitted, settings)

    @property
    def areas(self) -> list[str]:
        """The names of the fitted areas."""
        return np.array(self.prediction.areas)[self.fitted].tolist()

    def whitened(self) -> NDArray[np.float64]:
        """Return the smoothed averages: (stimulus, rank, time)."""
        known = self.averages
        return smoothed(known.whitener @ known.evoked, known.times_s, known.smoothing_ms)

    def noise(self, design: LeastSquares, rng: np.random.Generator) -> Noise:
        """Draw the noise in the weights of `design`."""
        if isinstance(self.data, Bundles):
            return noise_of_bundles(self.data, self.averages.whitener, design, self.settings, rng)
        return noise_of_averages(self.data, design, self.settings, rng)

    def claims(
        self,
        model: SensorModel | None,
        seed: int,
        rng: np.random.Generator,
        images: ImageSettings | None = None,
        robust: ErrorAwareFilter | None = None,
        test: ModelTest | None = None,
    ) -> Claims:
        """Test each area. Without the `model` behind the prediction, none can be reported."""
        return Claims.of(
            self.averages,
            model or self.prediction,
            self.fitted,
            partial(self._infer, rng=rng),
            partial(self.noise, rng=rng),
            self.settings,
            seed,
            images,
            robust,
            test,
        )

    def _infer(self, design: LeastSquares, rng: np.random.Generator) -> Inference:
        if isinstance(self.data, Bundles):
            known = self.averages
            return infer(self.data, known.evoked, known.whitener, design, self.settings, rng)
        return infer_from_averages(self.data, design, self.settings, rng)


def not_empty(predictors: NDArray) -> NDArray[np.bool_]:
    """Tell which areas of `predictors` (stimulus, rank, area) predict anything."""
    energy = np.sum(predictors**2, axis=(0, 1))
    if not energy.any():
        raise PrfmegError("No area predicts a response to the apertures that were shown.")
    return energy > _EMPTY * energy.max()
