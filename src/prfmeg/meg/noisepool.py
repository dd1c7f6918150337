"""Noisepool-PCA (Kupers et al. 2021): shared noise, estimated from sensors that respond least.

Components that lack the flicker are orthogonal to it, so projecting them out would leave the
flicker's Fourier component exactly as it was. Here the components and each sensor's loadings are
learnt without the flicker, and then applied to the pool at every frequency.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.meg.sensors import of_each_type

# Components with a smaller share of the first one's variance are rounding error.
_NEGLIGIBLE = 1e-10


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The noise of each epoch: `loadings @ filters @ data[pool]`.

    Attributes
    ----------
    pool : (pool sensor,)
    filters : (epoch, component, pool sensor)
    loadings : (epoch, sensor, component)
    """

    pool: NDArray[np.intp]
    filters: NDArray[np.float64]
    loadings: NDArray[np.float64]

    def removed(self, data: NDArray) -> NDArray:
        """Return `data` (epoch, sensor, bin) less 0, 1, 2... components, along a new first axis."""
        courses = self.filters @ data[:, self.pool]
        cleaned = np.empty((courses.shape[1] + 1, *data.shape), dtype=data.dtype)
        cleaned[0] = data
        for k in range(courses.shape[1]):
            cleaned[k + 1] = cleaned[k] - self.loadings[:, :, k, None] * courses[:, None, k]
        return cleaned

    def mixing(self) -> NDArray[np.float64]:
        """Return what `removed` does to a signal, summed over epochs: (count, sensor, sensor)."""
        n_epochs, n_sensors, n_components = self.loadings.shape
        steps = np.zeros((n_components + 1, n_sensors, n_sensors))
        steps[0] = n_epochs * np.eye(n_sensors)
        steps[1:, :, self.pool] = -np.nan_to_num(self.loadings).T @ self.filters.swapaxes(0, 1)
        return np.cumsum(steps, axis=0)


def choose_pool(response: NDArray, types: NDArray[np.str_], share: float) -> NDArray[np.intp]:
    """Return the `share` of each type's sensors with least `response`. NaN marks bad sensors."""
    chosen = []
    for sensors in of_each_type(types):
        good = sensors[np.isfinite(response[sensors])]
        chosen.append(good[np.argsort(response[good], kind="stable")[: int(share * len(good))]])
    return np.sort(np.concatenate(chosen))


def learn_noise(noise: NDArray, pool: NDArray[np.intp], n_components: int) -> NoiseModel:
    """Find the pool's principal components in each epoch, and regress every sensor on them.

    `noise` (epoch, sensor, bin) holds Fourier components without the flicker's, on one scale for
    all sensor types.
    """
    samples = np.concatenate([noise.real, noise.imag], axis=-1)
    pooled = samples[:, pool]
    variance, vectors = np.linalg.eigh(pooled @ pooled.swapaxes(1, 2))
    variance, vectors = variance[:, ::-1], vectors[:, :, ::-1]
    variance = np.where(variance > _NEGLIGIBLE * variance[:, :1], variance, np.inf)
    filters = (vectors / np.sqrt(variance[:, None]))[:, :, :n_components].swapaxes(1, 2)
    return NoiseModel(pool, filters, samples @ (filters @ pooled).swapaxes(1, 2))


def fewest_components(scores: NDArray, tolerance: float = 0.05) -> int:
    """Return the fewest components whose gain over `scores[0]` is within 5% of the best gain."""
    gain = np.nan_to_num(scores - scores[0], nan=-np.inf)
    return int(np.argmax(gain >= (1 - tolerance) * gain.max()))
