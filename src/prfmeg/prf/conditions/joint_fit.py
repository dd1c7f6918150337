"""One Gaussian for all levels, with a gain for each, and how each level departs from it.

Separate fits cannot be subtracted: noise biases a fit's size and eccentricity, and so the level
with fewer or noisier runs would seem to differ. Here each level is weighed by its own noise. The
shared pRF then tells nothing of the noise in the levels' difference, so a measure that is linear in
that difference has no bias, whatever is chosen or weighed by the shared pRF.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.prf.conditions.cells import Cell
from prfmeg.prf.design import Array
from prfmeg.prf.overlap import Overlap
from prfmeg.prf.space import Screen

N_TERMS = 4
"""A level's prediction, and its derivatives by x, y and the logarithm of sigma."""

_MOST_STEPS, _TOLERANCE, _RIDGE = 15, 1e-3, 1e-9
_LEAST_OWN_NOISE, _MOST_GAIN_RATIO = 0.02, 2.0


@dataclass(frozen=True, eq=False)
class JointFit:
    """The fit of some units. A column is one of `N_TERMS` of one level.

    Attributes
    ----------
    points : (unit, 3)
        The shared x, y and log sigma.
    r2 : (unit,)
        What that pRF explains of the runs' best weighted average.
    gains : (unit, level)
    regressors
        For each cell, (unit, its columns, cosine). `columns` names them.
    weights, noise : (cell, unit)
        The weight of each cell, and the variance of its residual.
    normal, inverse : (unit, column, column)
        The weighted products of the regressors, and their inverse.
    projections, coefficients : (unit, column)
        The regressors' weighted products with the data, and the least-squares solution.
    fitted, residuals
        For each cell, (unit, cosine), with every level's own coefficients.
    """

    points: Array
    r2: Array
    gains: Array
    regressors: list[Array]
    columns: list[NDArray[np.intp]]
    weights: Array
    noise: Array
    normal: Array
    inverse: Array
    projections: Array
    coefficients: Array
    fitted: list[Array]
    residuals: list[Array]


class JointFitter:
    """Fits the cells of one design."""

    def __init__(
        self, cells: Sequence[Cell], overlap: Overlap, screen: Screen, limits: Array
    ) -> None:
        self.cells, self.screen, self._overlap, self.limits = cells, screen, overlap, limits
        self._n_levels = 1 + max(cell.levels.max() for cell in cells)
        self._columns = [(N_TERMS * c.levels[:, None] + np.arange(N_TERMS)).ravel() for c in cells]
        self._twins = [
            [k for k, other in enumerate(cells) if other is not cell and cell.repeats(other)]
            for cell in cells
        ]

    def fit(self, start: Array, data: Sequence[Array]) -> JointFit:
        """Refine `start` (unit, 3), given each cell's data (unit, cosine)."""
        points = np.clip(start, *self.limits)
        first = self._describe(points, data, np.ones((len(data), len(points))))
        weights = 1 / self._own_noise(first)
        best = self._shared_step(*self._equations(first.regressors, data, weights))
        explained, step, active = *best, np.arange(len(points))
        for _ in range(_MOST_STEPS):
            trial = np.clip(points[active] + step[active], *self.limits)
            some = [each[active] for each in data], weights[:, active]
            reached, onward = self._shared_step(*self._equations(self._regressors(trial), *some))
            won = reached - explained[active]
            better = active[won > 0]
            points[better], explained[better] = trial[won > 0], reached[won > 0]
            step[active] = np.where(won[:, None] > 0, onward, step[active] / 3)
            if not len(active := active[np.abs(won) > _TOLERANCE]):
                break
        return self._describe(points, data, weights)

    def _regressors(self, points: Array) -> list[Array]:
        x, y, sigma = points[:, 0].copy(), points[:, 1].copy(), np.exp(points[:, 2])
        terms = np.array(self._overlap.gaussian_derivatives(x, y, sigma), dtype=float)
        terms[3] *= sigma[:, None]
        terms = np.moveaxis(terms, 0, 1)
        regressors = []
        for cell in self.cells:
            flat = terms[..., cell.apertures].reshape(-1, len(cell.apertures))
            each = [(flat @ m).reshape(len(x), N_TERMS, cell.n_volumes) for m in cell.matrices]
            regressors.append(np.concatenate(each, axis=1))
        return regressors

    def _equations(
        self, regressors: Sequence[Array], data: Sequence[Array], weights: Array
    ) -> tuple[Array, Array]:
        size = N_TERMS * self._n_levels
        normal, projections = np.zeros((len(data[0]), size, size)), np.zeros((len(data[0]), size))
        for own, z, y, weight in zip(self._columns, regressors, data, weights, strict=True):
            normal[:, own[:, None], own] += weight[:, None, None] * (z @ z.mT)
            projections[:, own] += weight[:, None] * np.vecdot(z, y[:, None])
        return normal, projections

    def _shared_step(self, normal: Array, projections: Array) -> tuple[Array, Array]:
        """Return what the levels' gains explain, and the Gauss-Newton step of the shared pRF."""
        gains, n = gains_of(normal, projections), self._n_levels
        tied = np.zeros((len(gains), n, N_TERMS, n + 3))
        tied[:, np.arange(n), 0, np.arange(n)] = 1
        tied[:, :, 1:, n:] = gains[:, :, None, None] * np.eye(3)
        tied = tied.reshape(len(gains), n * N_TERMS, n + 3)
        solution = invert(tied.mT @ normal @ tied) @ (tied.mT @ projections[..., None])
        step = solution[:, n:, 0]
        reach = np.abs(step / [self.screen.radius / 4, self.screen.radius / 4, 0.7]).max(axis=1)
        return np.vecdot(gains, projections[:, ::N_TERMS]), step / np.maximum(reach, 1)[:, None]

    def _describe(self, points: Array, data: Sequence[Array], weights: Array) -> JointFit:
        regressors = self._regressors(points)
        normal, projections = self._equations(regressors, data, weights)
        gains, inverse = gains_of(normal, projections), invert(normal)
        coefficients = np.vecdot(inverse, projections[:, None])
        fitted = [
            (coefficients[:, None, own] @ z)[:, 0]
            for own, z in zip(self._columns, regressors, strict=True)
        ]
        residuals = [y - fit for y, fit in zip(data, fitted, strict=True)]
        left = np.array([np.vecdot(each, each) for each in residuals])
        explained = np.vecdot(gains, projections[:, ::N_TERMS])
        unexplained = 1 / (1 + np.array([len(twins) for twins in self._twins])) @ (weights * left)
        noise = left / np.array([cell.kept.sum() for cell in self.cells])[:, None]
        return JointFit(
            *(points, explained / np.maximum(explained + unexplained, 1e-300), gains),
            *(regressors, self._columns, weights, noise, normal, inverse),
            *(projections, coefficients, fitted, residuals),
        )

    def _own_noise(self, fit: JointFit) -> Array:
        """Return each cell's noise where responses have their power, (cell, unit).

        What its residual shares with cells of the same stimulus is the model's error, not noise.
        """
        strength = [np.linalg.norm(each, axis=1) + 1e-300 for each in fit.fitted]
        noise = []
        for k, (cell, twins) in enumerate(zip(self.cells, self._twins, strict=True)):
            whole, shared = fit.residuals[k] ** 2 @ cell.band, np.zeros(len(fit.points))
            for twin in twins:
                usual = np.sqrt(len(cell.runs) / len(self.cells[twin].runs))
                ratio = strength[k] / strength[twin]
                ratio = ratio.clip(usual / _MOST_GAIN_RATIO, usual * _MOST_GAIN_RATIO)
                shared += ratio * ((fit.residuals[k] * fit.residuals[twin]) @ cell.band)
            own = np.maximum(whole - shared / max(len(twins), 1), _LEAST_OWN_NOISE * whole)
            noise.append(own + 1e-12 * np.max(strength, axis=0) ** 2)
        return np.maximum(noise, 1e-200)


def gains_of(normal: Array, projections: Array) -> Array:
    """Return each level's gain for the shared pRF, (unit, level)."""
    return np.vecdot(invert(normal[:, ::N_TERMS, ::N_TERMS]), projections[:, None, ::N_TERMS])


def invert(matrices: Array) -> Array:
    """Invert products of regressors, (unit, n, n). A regressor that is all 0 gets no weight."""
    size = np.diagonal(matrices, axis1=1, axis2=2)
    scale = np.divide(1, np.sqrt(np.abs(size)), out=np.zeros_like(size), where=size > 1e-250)
    both = scale[:, :, None] * scale[:, None]
    return np.linalg.inv(matrices * both + _RIDGE * np.eye(size.shape[1])) * both
