"""Each area's weight over time by least squares, and the latency of its main lobe.

Ridge regression shares a response among correlated areas. Least squares is noisier but does not,
so tests and `latency_ms` rest on it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from prfmeg.erf.ridge import COLLINEAR
from prfmeg.errors import PrfmegError
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Prediction

AnyPrediction = SensorModel | Prediction | Mapping[str, Any] | NDArray
"""A model, a prediction with its names, or a plain array (sensor, aperture, area)."""

_FWHM_PER_SD = np.sqrt(8 * np.log(2))
_IN_NULL_SPACE = 1e-6


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """Least squares with an intercept for each sensor, and stimuli weighted by their trials.

    The intercept takes whatever all stimuli evoke alike, which no permutation of labels can test.

    Attributes
    ----------
    predictors : (stimulus, rank, area)
        Whitened, less their mean over the trials.
    filters : (stimulus, rank, area)
        The weights are the sum over trials of filter . whitened trial.
    unique : (area,)
        The share of each predictor's energy that the others cannot mimic. Where it is 0, the
        area's weight is undetermined.
    intercept
        If false, there is none and the predictors keep their mean.
    """

    predictors: NDArray[np.float64]
    filters: NDArray[np.float64]
    unique: NDArray[np.float64]
    intercept: bool = True


def least_squares_design(
    predictors: NDArray, n_trials: NDArray, intercept: bool = True
) -> LeastSquares:
    """Prepare the fit of whitened `predictors` (stimulus, rank, area) with these many trials."""
    centred = predictors - intercept * np.average(predictors, axis=0, weights=n_trials)
    gram = np.tensordot(centred * n_trials[:, None, None], centred, axes=((0, 1), (0, 1)))
    varies = np.diag(gram) > COLLINEAR * (n_trials @ np.sum(predictors**2, axis=1))
    scale = varies / np.sqrt(np.where(varies, np.diag(gram), 1))
    energy, axes = np.linalg.eigh(gram * np.outer(scale, scale))
    spanned = energy > COLLINEAR
    inverse = (axes[:, spanned] / energy[spanned]) @ axes[:, spanned].T
    determined = np.sum(axes[:, ~spanned] ** 2, axis=1) < _IN_NULL_SPACE
    unique = determined / np.where(determined, np.diag(inverse), 1)
    return LeastSquares(centred, centred @ (inverse * np.outer(scale, scale)), unique, intercept)


def cosines(predictors: NDArray, whitened: NDArray, n_trials: NDArray) -> NDArray[np.float64]:
    """Return (area, time): how well each area's pattern alone matches the whitened averages."""
    cross = np.tensordot(predictors * n_trials[:, None, None], whitened, axes=((0, 1), (0, 1)))
    energy = np.outer(*(n_trials @ np.sum(values**2, axis=1) for values in (predictors, whitened)))
    return cross / np.sqrt(np.where(energy > 0, energy, np.nan))


def smoothed(values: NDArray, times_s: NDArray, smoothing_ms: float) -> NDArray:
    """Smooth the last axis with a Gaussian of this full width at half maximum."""
    if not smoothing_ms:
        return values
    sd_samples = smoothing_ms / 1000 / _FWHM_PER_SD / (times_s[1] - times_s[0])
    return gaussian_filter1d(values, sd_samples, axis=-1, mode="reflect")


def main_lobe(weights: NDArray, searched: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Return by how much the power exceeds a quarter of its peak, in the lobe of that peak.

    `weights` is (..., time). The peak is the largest, of either sign, among the `searched` times;
    its lobe may reach beyond them. All is 0 where nothing is searched.
    """
    peak_time = np.argmax(np.where(searched, np.abs(weights), -1), axis=-1, keepdims=True)
    peak = np.take_along_axis(weights, peak_time, axis=-1)
    relative = weights / np.where(peak == 0, np.inf, peak)
    above = (relative > 0.5) & searched.any(axis=-1, keepdims=True)
    stretch = np.cumsum(~above, axis=-1)
    lobe = above & (stretch == np.take_along_axis(stretch, peak_time, axis=-1))
    return np.where(lobe, relative**2 - 0.25, 0)


def lobe_latency_ms(
    weights: NDArray, times_s: NDArray, searched: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """Return the centroid of the main lobe. Scaling the weights does not move it."""
    lobe = main_lobe(weights, searched)
    with np.errstate(invalid="ignore"):
        return 1000 * (lobe @ times_s) / lobe.sum(axis=-1)


@dataclass(frozen=True, eq=False)
class Averages:
    """All that `latency_ms` needs besides a prediction.

    Attributes
    ----------
    evoked : (stimulus, sensor, time)
    n_trials, aperture : (stimulus,)
        The trials in each average, and its index into a prediction.
    whitener : (rank, sensor)
        It also applies the projectors, and ignores sensors that the data lack.
    significant : (area, time)
        When each area of the original fit was significant.
    intercept
        Whether each sensor has one.
    fitted, filters, filtered : (area,), (stimulus, rank, fitted area), (fitted area, fitted area)
        If the fit allowed for an ensemble's errors: the areas that predict a response, their
        filters, and the weights that these give to each area's own prediction.
    """

    evoked: NDArray[np.floating]
    n_trials: NDArray
    aperture: NDArray[np.intp]
    whitener: NDArray[np.float64]
    times_s: NDArray[np.float64]
    significant: NDArray[np.bool_]
    smoothing_ms: float
    channels: tuple[str, ...]
    areas: tuple[str, ...]
    intercept: bool = True
    fitted: NDArray[np.bool_] | None = None
    filters: NDArray[np.float64] | None = None
    filtered: NDArray[np.float64] | None = None

    @cached_property
    def _whitened_sums(self) -> NDArray[np.float64]:
        sums = self.whitener @ self.evoked * self.n_trials[:, None, None]
        return smoothed(sums, self.times_s, self.smoothing_ms)

    def values_of(self, prediction: AnyPrediction) -> NDArray[np.float64]:
        """Return a prediction in the order of `channels` and `areas`, by name if it has names."""
        named = with_names(prediction)
        values = np.asarray(named, dtype=float)
        if isinstance(named, Prediction):
            rows = pd.Index(named.channels).get_indexer(self.channels)
            needed = np.array(self.channels)[(rows < 0) & self.whitener.any(axis=0)]
            if len(needed):
                raise PrfmegError(
                    f"The prediction lacks {len(needed)} fitted sensors, such as {needed[0]}."
                )
            values = values[rows]
            if set(named.areas) != set(self.areas):
                raise PrfmegError(
                    f"The prediction has the areas {', '.join(named.areas)}, but the fit has "
                    f"{', '.join(self.areas)}."
                )
            values = values[..., pd.Index(named.areas).get_indexer(self.areas)]
        n_sensors, n_apertures = len(self.channels), self.aperture.max() + 1
        if values.ndim != 3 or len(values) != n_sensors or values.shape[1] < n_apertures:
            raise PrfmegError(
                f"The prediction must be (sensor, aperture, area), with {n_sensors} sensors and at "
                f"least {n_apertures} apertures; got shape {values.shape}."
            )
        return values

    def latencies_ms(self, prediction: AnyPrediction) -> NDArray[np.float64]:
        """Return `latency_ms` (area,) under another `prediction` (sensor, aperture, area).

        The result is in the order of `areas`, and a plain array must be in that of `channels` and
        `areas`. The test is not repeated: an area that was not significant, or that this
        prediction leaves undetermined, gets NaN.
        """
        predictors = whitened_predictors(self.values_of(prediction), self.aperture, self.whitener)
        design = least_squares_design(predictors, self.n_trials, self.intercept)
        over_data = partial(np.tensordot, axes=((0, 1), (0, 1)))
        weights = over_data(design.filters, self._whitened_sums)
        if self.filters is not None:
            # The fit's own filter stays, and what it lets through of this prediction is undone.
            passed = over_data(
                self.filters * self.n_trials[:, None, None], predictors[..., self.fitted]
            )
            seen = over_data(self.filters, self._whitened_sums)
            weights[self.fitted] = self.filtered @ np.linalg.lstsq(passed, seen)[0]
        searched = self.significant & (design.unique > 0)[:, None]
        return lobe_latency_ms(weights, self.times_s, searched)


def with_names(prediction: Any) -> Any:
    """Return the `Prediction` of a model or of a file's arrays, and anything else as it is."""
    if isinstance(prediction, Mapping):
        keys = ("prediction", "channel", "area")
        if missing := [key for key in keys if key not in prediction]:
            raise PrfmegError(f"prediction lacks {missing}. Give the arrays of a _prediction.h5.")
        return Prediction(*(prediction[key] for key in keys))
    return prediction.prediction if isinstance(prediction, SensorModel) else prediction


def whitened_predictors(
    prediction: NDArray, aperture: NDArray[np.intp], whitener: NDArray
) -> NDArray[np.float64]:
    """Turn a prediction (sensor, aperture, area) into predictors (stimulus, rank, area)."""
    return whitener @ np.moveaxis(np.asarray(prediction, dtype=float)[:, aperture], 1, 0)
