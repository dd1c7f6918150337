"""Which lobes the time series supports: the test against noise, and the count of lobes."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from prfmeg.microprobing.lobes import LobeFitter, Lobes, least_squares
from prfmeg.microprobing.settings import ProbingSettings
from prfmeg.prf.design import Array

Found = list[tuple[NDArray[np.intp], Lobes]]
"""Groups of units with the same number of lobes: their rows, and the lobes."""

_PARAMETERS_PER_LOBE = 4
_HIGHEST_CORRELATION = 0.95
# Distances of two centres over the sum of their sigmas. Like Gaussians have two peaks from 1 on.
_APART, _CLEARLY_APART = 1.0, 2.5
# In noise variances: four more parameters gain this much by chance once in a hundred.
_LEAST_GAIN = 13.3


class Evidence:
    """Judges lobes of one design. `series` are rows of `Design.data` scaled to length 1."""

    def __init__(self, lobe_fitter: LobeFitter, settings: ProbingSettings) -> None:
        self._fitter, self._settings = lobe_fitter, settings
        self._design = lobe_fitter.fitter.design
        self._n_searched = len(lobe_fitter.fitter.grid.points)

    def count(self, single: Lobes, series: Array) -> Found:
        """Give each unit the most lobes that are all significant, sizeable, apart and in view.

        The search goes on past a count that fails narrowly, since lobes yet to be found look like
        slow noise. Units with no lobe are in no group.
        """
        settings, data = self._settings, series @ self._design.factors[0]
        count = self._are_significant(single, series, settings.alpha).astype(int)
        chance = self._critical(single, settings.alpha_further) * self._noise_variance(single)
        rows = np.flatnonzero((single.explained > chance) | count)
        path = [(rows, single.take(rows))]
        for n_lobes in range(2, settings.max_clusters + 1):
            rows, fewer = path[-1]
            if not len(rows) or self._n_free(n_lobes) < 2:
                break
            more = self._fitter.one_more(fewer, data[rows])
            least = _LEAST_GAIN * self._noise_variance(more), settings.min_share * more.explained
            gains = more.explained - fewer.explained > np.maximum(*least)
            rows, fewer, more = rows[gains], fewer.take(gains), more.take(gains)
            stands = self._stand(more, fewer, series[rows])
            stands &= (count[rows] > 0) | self._are_significant(more, series[rows], settings.alpha)
            count[rows[stands]] = n_lobes
            path.append((rows, more))
        return [
            (rows[count[rows] == n_lobes], lobes.take(count[rows] == n_lobes))
            for n_lobes, (rows, lobes) in enumerate(path, start=1)
        ]

    def _stand(self, lobes: Lobes, fewer: Lobes, series: Array) -> NDArray[np.bool_]:
        data = series @ self._design.factors[0]
        unique, separation = least_squares(lobes.parts, data)[1], _separation(lobes.shape)
        stands = self._are_significant(lobes, series, self._settings.alpha_further)
        stands &= unique.min(axis=1) >= self._settings.min_share * lobes.explained
        stands &= (separation >= _APART) & self._fitter.are_in_view(lobes.shape)
        # Two circles side by side also fit one long field.
        near = stands & (separation < _CLEARLY_APART)
        if near.any():
            rival = self._fitter.explained_by_ellipses(fewer.shape[near], data[near])
            stands[near] = lobes.explained[near] > rival
        return stands

    def _n_free(self, n_lobes: int) -> int:
        return self._design.n_free - _PARAMETERS_PER_LOBE * n_lobes

    def _noise_variance(self, lobes: Lobes) -> Array:
        return np.maximum(1 - lobes.explained, 1e-9) / self._n_free(lobes.gain.shape[1])

    def _critical(self, lobes: Lobes, alpha: float) -> float:
        """Return the t^2 that holds `alpha` over all Gaussians of the grid, by Bonferroni."""
        return float(stdtrit(self._n_free(lobes.gain.shape[1]), alpha / self._n_searched) ** 2)

    def _are_significant(self, lobes: Lobes, series: Array, alpha: float) -> NDArray[np.bool_]:
        """Test what each lobe adds to the others, in noise that is autoregressive of order 1.

        The prediction's slope in time is a regressor too. Otherwise an HRF that is early or late
        would pass for slow noise and hide a lobe, or for a lobe of its own.
        """
        parts, n_volumes = lobes.parts @ self._design.factors[0].T, series.shape[1]
        regressors = np.hstack([parts, np.gradient(parts.sum(axis=1, keepdims=True), axis=2)])
        gain, unique, _ = least_squares(regressors, series)
        residual = series - (gain[:, None] @ regressors)[:, 0]
        unexplained = np.maximum(np.vecdot(residual, residual), 1e-9)
        n_free = self._n_free(parts.shape[1]) - 1
        rho = np.vecdot(residual[:, 1:], residual[:, :-1]) / unexplained
        # Each smooth regressor takes some correlation out of the residual.
        rho += (n_volumes - n_free) * (1 + rho) / n_volumes
        rho = np.clip(rho, 0, _HIGHEST_CORRELATION)[:, None]
        cosine = np.cos(2 * np.pi * np.fft.rfftfreq(n_volumes))
        spectrum = (1 - rho**2) / (1 - 2 * rho * cosine + rho**2)
        power = np.abs(np.fft.rfft(parts)) ** 2
        inflation = np.vecdot(power, spectrum[:, None]) / np.maximum(power.sum(axis=2), 1e-300)
        noise = np.maximum(inflation, 1) * unexplained[:, None] / max(n_free, 1)
        return (unique[:, :-1] > self._critical(lobes, alpha) * noise).all(axis=1)


def _separation(shape: Array) -> Array:
    """Return the least distance of two lobes over the sum of their sigmas, (unit,)."""
    first, second = (shape[:, lobes] for lobes in np.triu_indices(shape.shape[1], 1))
    distance = np.linalg.norm(first[..., :2] - second[..., :2], axis=2)
    return (distance / (first[..., 2] + second[..., 2])).min(axis=1)
