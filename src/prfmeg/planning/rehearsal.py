"""Rehearsed experiments: a plausible brain and noise, passed through the evoked fit's own steps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.erf.analysis import not_empty
from prfmeg.erf.ensemble_inference import Noise, infer_with_ensemble
from prfmeg.erf.model_error import ErrorAwareFilter, error_aware_filter
from prfmeg.erf.peaks import area_peaks
from prfmeg.erf.weights import Averages, smoothed, whitened_predictors
from prfmeg.forward.model import SensorModel
from prfmeg.planning.noise import FIT, TrialNoise
from prfmeg.planning.responses import Responses

WITHIN = 0.68
"""The share of the errors that lie within the spread. For Gaussian errors it is then their SD."""

WRONG_PEAK_MS = 35
"""A first peak that is further off is another peak: about half the way to the second."""

# Shaping a filter costs as much as a hundred experiments, so they share one.
_EXPERIMENTS_A_FILTER = 160
_N_NULL, _N_DRAWS, _LEAST_FOUND = 240, 2, 12


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What the experiments of one number of trials gave, for the fitted areas.

    Attributes
    ----------
    peaks_ms : (experiment, area)
        `first_peak_ms`, or NaN if the area was not significant.
    passed : (experiment, area, source area)
        The weight that an area gets when the source alone has a weight of 1, with no noise.
    """

    peaks_ms: NDArray[np.float64]
    passed: NDArray[np.float64]


class Rehearsal:
    """Experiments with the model's apertures. Each number of trials has the same brains."""

    def __init__(
        self, model: SensorModel, noise: TrialNoise, responses: Responses, count: int, seed: int
    ) -> None:
        self._model, self._noise, self._seed = model, noise, seed
        self._shown = np.arange(len(model.stimulus.apertures))
        predictors = whitened_predictors(model.prediction.values, self._shown, noise.whitener)
        self._fitted = not_empty(predictors)
        self._predictors = predictors[..., self._fitted]
        self._assumed = responses.table[self._fitted].reset_index(drop=True)
        self._heights, self._weights = responses.heights[self._fitted], responses.weights
        self._weights = smoothed(self._weights[self._fitted], noise.times_s, FIT.smoothing_ms)
        # The brains are other draws than those that the fit knows of.
        brains = model.ensemble({"n_members": count}, seed + 1).members
        self._brains = [
            whitened_predictors(brain[..., self._fitted], self._shown, noise.whitener).astype("f4")
            for brain in brains
        ]
        self._ensemble = model.ensemble(seed=seed)

    def tables(self, n_trials: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the precision of each area, and the cross-talk of each pair."""
        outcomes, heights, areas = self.run(n_trials), self._heights, self._assumed["area"].tolist()
        errors_ms = pd.DataFrame(outcomes.peaks_ms - self._assumed["assumed_peak_ms"].to_numpy())
        is_wrong = (errors_ms.abs() > WRONG_PEAK_MS) | (errors_ms.notna() & (heights == 0))
        errors_ms = errors_ms.mask(is_wrong)
        is_known = errors_ms.count() >= _LEAST_FOUND
        leak = np.sqrt(np.mean(outcomes.passed**2, axis=0)) * heights
        leak /= np.where(heights > 0, heights, np.nan)[:, None]
        np.fill_diagonal(leak, np.nan)
        largest = np.nan_to_num(leak)
        precision = self._assumed.assign(
            n_trials=n_trials,
            chance_found=errors_ms.notna().mean(),
            chance_wrong_peak=is_wrong.mean(),
            spread_ms=errors_ms.abs().quantile(WITHIN).where(is_known),
            bias_ms=errors_ms.median().where(is_known),
            crosstalk=np.where(heights > 0, np.linalg.norm(largest, axis=1), np.nan),
            crosstalk_from=np.where(largest.any(axis=1), np.take(areas, largest.argmax(1)), None),
        )
        centred = self._predictors - self._predictors.mean(axis=0)
        pairs = pd.DataFrame(
            {
                "source_area": np.repeat(areas, len(areas)),
                "target_area": np.tile(areas, len(areas)),
                "correlation": np.corrcoef(centred.reshape(-1, len(areas)).T).ravel(),
                "n_trials": n_trials,
                "crosstalk": leak.T.ravel(),
            }
        )
        return precision, pairs[pairs["source_area"] != pairs["target_area"]]

    def run(self, n_trials: int) -> Outcomes:
        """Rehearse every experiment with this many trials of each aperture."""
        counts, times_s = np.full(len(self._shown), n_trials), self._noise.times_s
        peaks_ms, passed = [], []
        for number, brain in enumerate(self._brains):
            rng = np.random.default_rng([self._seed, number])
            whitened = brain @ self._weights + self._noise.draw(len(brain), rng) / np.sqrt(n_trials)
            if number % _EXPERIMENTS_A_FILTER == 0:
                robust = self._filter(whitened, counts)
                sums = n_trials * robust.design.filters
                noise = self._noise_in(sums / np.sqrt(n_trials), rng)
            weights = np.tensordot(sums, whitened, axes=((0, 1), (0, 1)))
            errors = robust.courses(whitened, counts)
            inference = infer_with_ensemble(weights, noise, errors, robust.design, times_s, FIT)
            found = (area_peaks(inference, a, times_s, FIT, rng) for a in range(len(weights)))
            peaks_ms.append([area.first.time_ms[0] if area.first else np.nan for area in found])
            passed.append(np.tensordot(sums, brain, axes=((0, 1), (0, 1))))
        return Outcomes(np.array(peaks_ms), np.array(passed))

    def _filter(self, whitened: NDArray, counts: NDArray) -> ErrorAwareFilter:
        noise, named = self._noise, self._model.prediction
        averages = Averages(
            evoked=np.linalg.pinv(noise.whitener) @ whitened,
            n_trials=counts,
            aperture=self._shown,
            whitener=noise.whitener,
            times_s=noise.times_s,
            significant=np.zeros((len(named.areas), len(noise.times_s)), dtype=bool),
            smoothing_ms=0,
            channels=named.channels,
            areas=named.areas,
        )
        return error_aware_filter(self._ensemble, self._fitted, averages, whitened)

    def _noise_in(self, filters: NDArray, rng: np.random.Generator) -> Noise:
        """Pass single trials through `filters` (stimulus, rank, area), and draw their sums."""
        trials = self._noise.whitened
        null = np.zeros((_N_NULL, filters.shape[2], trials.shape[2]))
        variance = np.zeros(null.shape[1:])
        for of_stimulus in filters:
            size = np.abs(of_stimulus).max() or 1  # In SI units, single precision would underflow.
            seen = size * ((of_stimulus / size).T.astype(np.float32) @ trials).astype(float)
            null += seen[rng.choice(len(seen), _N_NULL, replace=False)]
            variance += np.mean(seen**2, axis=0)
        return Noise(np.sqrt(variance), null, null[:_N_DRAWS])
