"""The noise covariance of the sensors, and the matrix that makes that noise white."""

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError

# Relative variance below which a direction holds only the rounding of single-precision files.
_ROUNDING = 1e-11
_SHRINKAGES = np.logspace(-7, 0, 43)


class NoiseCovariance:
    """Sums of products of noise samples, kept apart for odd and even trials.

    Samples of one trial are correlated, so only whole trials can be held out to judge an estimate.
    """

    def __init__(self, n_sensors: int) -> None:
        self._products = np.zeros((2, n_sensors, n_sensors))
        self._n_samples = np.zeros(2)
        self._n_trials = 0

    def add(self, noise: NDArray[np.floating]) -> None:
        """Take in `noise` (trial, sensor, sample), whose mean is 0."""
        for half in range(2):
            trials = noise[(half + self._n_trials) % 2 :: 2].astype(float)
            self._products[half] += np.tensordot(trials, trials, axes=((0, 2), (0, 2)))
            self._n_samples[half] += len(trials) * noise.shape[2]
        self._n_trials += len(noise)

    def whitener(
        self, types: NDArray[np.str_], projector: NDArray, max_rank: int | None = None
    ) -> NDArray[np.float64]:
        """Return W (rank, sensor), such that W @ noise has about unit covariance.

        W starts with `projector` (sensor, sensor) and ignores the directions in which the data do
        not vary, so it removes from a prediction what was removed from the data.
        """
        halves = projector @ self._products @ projector.T / self._n_samples[:, None, None]
        scaling = _unit_scaling(np.diag(halves.mean(axis=0)), types)
        halves *= np.outer(scaling, scaling)
        variance, directions = np.linalg.eigh(halves.mean(axis=0))
        variance, directions = variance[::-1], directions[:, ::-1]
        rank = min(int(np.sum(variance > _ROUNDING * variance[0])), max_rank or len(variance))
        variance, directions = variance[:rank], directions[:, :rank]
        shrinkage = _best_shrinkage(directions.T @ halves @ directions)
        shrunk = (1 - shrinkage) * variance + shrinkage * variance.mean()
        return (directions / np.sqrt(shrunk)).T * scaling @ projector


def covariance_whitener(
    covariance: NDArray, types: NDArray[np.str_], projector: NDArray, max_rank: int | None = None
) -> NDArray[np.float64]:
    """Return W (rank, sensor) for a ready-made covariance, at its true rank and not shrunk."""
    projected = projector @ covariance @ projector.T
    scaling = _unit_scaling(np.diag(projected), types)
    variance, directions = np.linalg.eigh(projected * np.outer(scaling, scaling))
    variance, directions = variance[::-1], directions[:, ::-1]
    # A matrix that was rounded has its empty directions scattered about 0, to either side.
    floor = max(_ROUNDING * variance[0], -10 * variance[-1])
    if floor >= variance[0]:
        raise PrfmegError("The noise covariance has large negative eigenvalues, so it is not one.")
    rank = min(int(np.sum(variance > floor)), max_rank or len(variance))
    return (directions[:, :rank] / np.sqrt(variance[:rank])).T * scaling @ projector


def _unit_scaling(variance: NDArray, types: NDArray[np.str_]) -> NDArray[np.float64]:
    """Return a factor for each sensor that gives the typical sensor of its type unit variance."""
    scaling = np.zeros(len(variance))
    for name in np.unique(types):
        live = variance[(types == name) & (variance > 0)]
        if len(live):
            scaling[types == name] = 1 / np.sqrt(np.median(live))
    if not scaling.any():
        raise PrfmegError(
            "The baseline holds no noise, so there is no covariance to whiten with. "
            "Check baseline_ms, or set whiten to false."
        )
    return scaling


def _best_shrinkage(halves: NDArray) -> float:
    """Return the pull toward the identity under which each half makes the other most likely."""
    deviance = np.zeros(len(_SHRINKAGES))
    for fitted, held_out in halves, halves[::-1]:
        variance, directions = np.linalg.eigh(fitted)
        seen = np.sum(directions * (held_out @ directions), axis=0)
        pull = _SHRINKAGES[:, None]
        shrunk = (1 - pull) * variance.clip(0) + pull * np.trace(halves.mean(axis=0)) / len(seen)
        deviance += np.sum(np.log(shrunk) + seen / shrunk, axis=1)
    return float(_SHRINKAGES[np.argmin(deviance)])
