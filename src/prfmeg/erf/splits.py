"""Random splits of the trials into four sets, reduced to what a ridge regression needs."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from prfmeg.erf.subaverages import N_SETS, Bundles
from prfmeg.erf.weights import whitened_predictors

Splits = list[NDArray[np.float64]]
"""For each stimulus (set, repeat, bundle): each bundle's share in each set's average."""


@dataclass(frozen=True, eq=False)
class Moments:
    """Sums over stimuli and whitened sensors. X holds the predictors, and y a set's averages.

    Attributes
    ----------
    gram : (area, area)
        X'X
    cross : (set, repeat, time, area)
        X'y. The last set is the test set.
    energy, shared : (repeat, time)
        y'y of the test set, and its product with the mean y of the other sets.
    """

    gram: NDArray[np.float64]
    cross: NDArray[np.float64]
    energy: NDArray[np.float64]
    shared: NDArray[np.float64]

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(*(mine + getattr(other, name) for name, mine in vars(self).items()))

    def __sub__(self, other: "Moments") -> "Moments":
        return Moments(*(mine - getattr(other, name) for name, mine in vars(self).items()))

    def of_areas(self, areas: NDArray[np.intp]) -> "Moments":
        """Return the moments of a model with these areas only."""
        gram = self.gram[np.ix_(areas, areas)]
        return Moments(gram, self.cross[..., areas], self.energy, self.shared)


def random_splits(bundles: Bundles, n_repeats: int, rng: np.random.Generator) -> Splits:
    """Deal each stimulus's bundles to the four sets, `n_repeats` times."""
    splits = []
    for counts in bundles.counts:
        dealt = (np.arange(len(counts)) + rng.integers(N_SETS, size=(n_repeats, 1))) % N_SETS
        trials = (rng.permuted(dealt, axis=1) == np.arange(N_SETS)[:, None, None]) * counts
        splits.append(trials / trials.sum(axis=-1, keepdims=True))
    return splits


def _by_time(means: NDArray, patterns: NDArray) -> NDArray[np.float64]:
    """Carry (bundle, sensor, time) through (sensor, pattern) to (bundle, time, pattern)."""
    products = np.empty((len(means), means.shape[2], patterns.shape[1]))
    for mean, product in zip(means, products, strict=True):  # One bundle stays in the cache.
        np.matmul(mean.astype(float, copy=False).T, patterns, out=product)
    return products


@dataclass(frozen=True, eq=False)
class Projections:
    """The whitened bundles' products with the predictors and with each other.

    Attributes
    ----------
    gram : (stimulus, area, area)
    cross, inner
        For each stimulus: (bundle, time, area) and (time, bundle, bundle).
    """

    bundles: Bundles
    whitener: NDArray[np.float64]
    gram: NDArray[np.float64]
    cross: list[NDArray[np.float64]]
    inner: list[NDArray[np.float64]]

    @classmethod
    def of(
        cls,
        bundles: Bundles,
        whitener: NDArray,
        prediction: NDArray,
        inner: list[NDArray] | None = None,
    ) -> Self:
        """Project on `prediction` (sensor, aperture, area). `inner` does not depend on it."""
        predictors = whitened_predictors(prediction, bundles.aperture, whitener)
        cross = [
            _by_time(means, patterns)
            for means, patterns in zip(bundles.means, whitener.T @ predictors, strict=True)
        ]
        if inner is None:
            by_time = (_by_time(means, whitener.T).swapaxes(0, 1) for means in bundles.means)
            inner = [whitened @ np.swapaxes(whitened, 1, 2) for whitened in by_time]
        return cls(bundles, whitener, np.swapaxes(predictors, 1, 2) @ predictors, cross, inner)

    def moments(self, splits: Splits, stimuli: NDArray[np.intp] | None = None) -> Moments:
        """Sum over all stimuli, or over those given."""
        first, *others = range(len(splits)) if stimuli is None else stimuli
        parts = (self._moments_of(stimulus, splits[stimulus]) for stimulus in others)
        return sum(parts, self._moments_of(first, splits[first]))

    def _moments_of(self, stimulus: int, shares: NDArray) -> Moments:
        with_test = shares[-1] @ self.inner[stimulus]
        return Moments(
            gram=self.gram[stimulus],
            cross=np.tensordot(shares, self.cross[stimulus], axes=1),
            energy=np.einsum("trb,rb->rt", with_test, shares[-1]),
            shared=np.einsum("trb,rb->rt", with_test, shares[:-1].mean(axis=0)),
        )
