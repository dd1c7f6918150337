"""The apertures that best separate some areas, against noise and the model's errors together.

The data are linear in the areas' weights, in an intercept for each sensor pattern, and in a
coefficient for each error of the ensemble. Each aperture is therefore one update of their Gaussian
covariance, and is scored by how far it lowers the variance of the named areas' weights.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from prfmeg.forward.model import SensorModel
from prfmeg.planning.noise import TrialNoise
from prfmeg.planning.responses import Responses

_SENSOR_PATTERNS, _TIME_PATTERNS = 32, 2
# Prior variances that leave the weights, whose true size is 1, and the intercepts free.
_FREE_WEIGHT, _FREE_INTERCEPT = 100.0, 100.0


def choose_apertures(
    model: SensorModel,
    noise: TrialNoise,
    responses: Responses,
    areas: Sequence[str],
    n_apertures: int,
    n_trials: int,
    seed: int,
) -> NDArray[np.intp]:
    """Return the indices of `n_apertures` of the model's apertures, in rising order."""
    heights = responses.heights
    reducing = np.sqrt(n_trials) * _sensor_patterns(model, noise)
    names = tuple(f"pattern {number}" for number in range(len(reducing)))
    # Members of all candidates at all sensors would fill the memory.
    gain = replace(model.gain, matrix=reducing @ model.gain.matrix, channels=names)
    ensemble = replace(model, gain=gain, info=None).ensemble(seed=seed)
    # A silent area is still fitted, so it keeps a predictor.
    sizes = np.where(heights > 0, heights, heights.max())
    predictors = np.moveaxis(ensemble.mean * sizes, 1, 0)
    departures = ensemble.members - ensemble.mean.astype(np.float32)
    fits = [
        _Fit(predictors, _errors(departures, responses.weights, area), area)
        for area in map(model.sources.areas.index, areas)
    ]
    chosen: list[int] = []

    def add_best() -> None:
        gains = np.sum([fit.gains() for fit in fits], axis=0)
        gains[chosen] = -np.inf
        chosen.append(int(gains.argmax()))
        for fit in fits:
            fit.update(chosen[-1], 1)

    for _ in range(n_apertures):
        add_best()
    # The first were picked without knowing the rest, so each must win its place again.
    for _ in range(n_apertures):
        oldest = chosen.pop(0)
        for fit in fits:
            fit.update(oldest, -1)
        add_best()
    return np.sort(chosen)


def _sensor_patterns(model: SensorModel, noise: TrialNoise) -> NDArray[np.float64]:
    """Return (pattern, sensor): where the areas show most, with a smoothed trial's noise at 1."""
    values = np.tensordot(noise.whitener, model.prediction.values, axes=1)
    values = (values / np.linalg.norm(values, axis=(0, 1)).clip(1e-300)).reshape(len(values), -1)
    patterns = np.linalg.eigh(values @ values.T)[1][:, -_SENSOR_PATTERNS:].T
    seen = np.moveaxis(patterns @ noise.whitened, 1, 0).reshape(len(patterns), -1)
    root = np.linalg.cholesky(seen @ seen.T / seen.shape[1])
    return np.linalg.solve(root, patterns) @ noise.whitener


def _errors(departures: NDArray, weights: NDArray, area: int) -> NDArray[np.float64]:
    """Return (aperture, pattern, error): the other areas' errors while this one responds."""
    emphasis = weights[area] ** 2 / np.sum(weights[area] ** 2)
    others = weights * np.sqrt(emphasis) * (np.arange(len(weights)) != area)[:, None]
    mixtures, sizes, _ = np.linalg.svd(others, full_matrices=False)
    errors = departures @ (mixtures * sizes)[:, :_TIME_PATTERNS].astype(np.float32)
    errors = errors.transpose(2, 1, 0, 3)
    return errors.reshape(*errors.shape[:2], -1) / np.sqrt(len(departures))


class _Fit:
    """The variance of one area's weight, as apertures come and go."""

    def __init__(self, predictors: NDArray, errors: NDArray, area: int) -> None:
        n_apertures, n_patterns, _ = predictors.shape
        usual = np.sqrt(_FREE_INTERCEPT * np.mean(np.sum(predictors**2, axis=(1, 2))))
        intercepts = np.broadcast_to(usual * np.eye(n_patterns), (n_apertures, *[n_patterns] * 2))
        # Each column is scaled so that its coefficient has a prior variance of 1.
        self._design = np.concatenate([_FREE_WEIGHT**0.5 * predictors, intercepts, errors], axis=2)
        self._covariance = np.eye(self._design.shape[2])
        self._of_data = self._design @ self._design.mT
        self._area, self._noise = area, np.eye(n_patterns)

    def gains(self) -> NDArray[np.float64]:
        """Return how far each aperture would lower the logarithm of the variance."""
        own = self._covariance[self._area]
        shared = self._design @ own
        weighted = np.linalg.solve(self._of_data + self._noise, shared[..., None])[..., 0]
        return -np.log((1 - np.vecdot(shared, weighted) / own[self._area]).clip(1e-12))

    def update(self, aperture: int, sign: int) -> None:
        """Add an aperture's data with `sign` 1, or take them out again with -1."""
        shared = self._design[aperture] @ self._covariance
        inverse = np.linalg.inv(shared @ self._design[aperture].T + sign * self._noise)
        inverse = (inverse + inverse.T) / 2
        self._covariance -= shared.T @ inverse @ shared
        across = (self._design.reshape(-1, shared.shape[1]) @ shared.T).reshape(self._of_data.shape)
        self._of_data -= across @ inverse @ across.mT
