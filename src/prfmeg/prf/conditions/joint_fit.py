"""One Gaussian for all levels, and how each level departs from it.

Separate fits cannot be subtracted: noise biases a fit's size and eccentricity, and so the level
with fewer or noisier runs would seem to differ. Here each level is weighed by its own noise. The
shared pRF then tells nothing of the noise in the levels' difference, so a measure that is linear in
that difference has no bias, whatever is chosen or weighed by the shared pRF.

The levels' gains keep one ratio in all the units of a fit. A unit's own ratio would carry the noise
of its difference into its weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.prf.conditions.cells import Cell
from prfmeg.prf.design import Array
from prfmeg.prf.grid import gaussian_classes
from prfmeg.prf.models.gaussian import Gaussian
from prfmeg.prf.overlap import Overlap
from prfmeg.prf.space import Screen, Space

N_TERMS = 4
"""A level's prediction, and its derivatives by x, y and the logarithm of sigma."""

LEAST_T = 5.0
"""A weaker fit is largely noise."""

# Each round has better weights than the last.
_STEPS = (3, 4, 12)
_TOLERANCE, _RIDGE = 1e-3, 1e-9
# A unit that is measured better than this has no more say in the ratio of the gains.
_GAIN_SPREAD = 0.1
_LEAST_OWN_NOISE, _MOST_GAIN_RATIO = 0.01, 2.0


@dataclass(frozen=True, eq=False)
class JointFit:
    """The fit of some units. A column is one of `N_TERMS` of one level.

    Attributes
    ----------
    points : (unit, 3)
        The shared x, y and log sigma.
    r2 : (unit,)
        What that pRF explains of the runs' best weighted average.
    t : (unit,)
        Its gain over the gain's standard error, without the sign.
    gains, tied_gains : (unit, level)
        Each level's own gain for that pRF, and the best gains in the ratio that all units share.
    regressors
        For each cell, (unit, its columns, cosine). `columns` names them.
    weights, noise : (cell, unit)
        The weight of each cell, and the variance of its residual.
    normal, inverse : (unit, column, column)
        The weighted products of the regressors, and their inverse.
    projections : (unit, column)
        The regressors' weighted products with the data.
    fitted, residuals
        For each cell, (unit, cosine), with every level's own coefficients.
    """

    points: Array
    r2: Array
    t: Array
    gains: Array
    tied_gains: Array
    regressors: list[Array]
    columns: list[NDArray[np.intp]]
    weights: Array
    noise: Array
    normal: Array
    inverse: Array
    projections: Array
    fitted: list[Array]
    residuals: list[Array]


class JointFitter:
    """Fits the cells of one design."""

    def __init__(self, cells: Sequence[Cell], overlap: Overlap, screen: Screen) -> None:
        self.cells, self.screen, self._overlap = cells, screen, overlap
        space = Space(Gaussian(), screen, {})
        self.limits = np.array(list(space.bounds.values())).T
        self.limits[:, 2] = np.log(self.limits[:, 2])
        classes = gaussian_classes(screen, space)
        x, y, sigma = (np.concatenate([each[name] for each in classes]) for name in space.names)
        self._grid, self._responses = np.c_[x, y, np.log(sigma)], overlap.gaussian(x, y, sigma)
        self._n_levels = 1 + max(cell.levels.max() for cell in cells)
        self._columns = [(N_TERMS * c.levels[:, None] + np.arange(N_TERMS)).ravel() for c in cells]
        self._twins = [
            [k for k, other in enumerate(cells) if other is not cell and cell.repeats(other)]
            for cell in cells
        ]

    def fit(self, start: Array, data: Sequence[Array]) -> JointFit:
        """Fit each cell's data (unit, cosine). `start` (unit, 3) serves only to weigh the cells."""
        points, ratios = np.clip(start, *self.limits), np.ones(self._n_levels)
        weights = np.ones((len(data), len(points)))
        for is_weighed, n_steps in enumerate(_STEPS):
            fit = self._describe(points, data, weights, ratios)
            ratios = _gain_ratios(fit, ratios)
            noise, scale = self._own_noise(fit, ratios)
            weights = 1 / np.outer(noise, scale)
            if is_weighed:
                # Which optimum an unweighted fit has found depends on the noisier level.
                points = self._search(data, noise, ratios, np.sign(fit.gains @ ratios))
            equations = self._equations(self._regressors(points), data, weights)
            self._climb(points, equations, data, weights, ratios, n_steps)
        return self._describe(points, data, weights, ratios)

    def _search(self, data: Sequence[Array], noise: Array, ratios: Array, signs: Array) -> Array:
        """Return each unit's best Gaussian of the grid."""
        projections = np.zeros((len(signs), self._responses.shape[1]))
        power = np.zeros(len(self._grid))
        for cell, y, variance in zip(self.cells, data, noise, strict=True):
            matrix = np.tensordot(ratios[cell.levels], cell.matrices, 1)
            prediction = self._responses[:, cell.apertures] @ matrix
            power += np.vecdot(prediction, prediction) / variance
            projections[:, cell.apertures] += y @ matrix.T / variance
        fits = (signs[:, None] * projections) @ self._responses.T
        return self._grid[np.argmax(fits / np.sqrt(power + 1e-12 * power.max()), axis=1)]

    def _climb(
        self,
        points: Array,
        equations: tuple[Array, Array],
        data: Sequence[Array],
        weights: Array,
        ratios: Array,
        n_steps: int,
    ) -> None:
        """Improve `points` in place, and keep their `equations` up to date."""
        (explained, step), active = self._step(*equations, ratios), np.arange(len(points))
        for _ in range(n_steps):
            trial = np.clip(points[active] + step[active], *self.limits)
            some = [each[active] for each in data], weights[:, active]
            tried = self._equations(self._regressors(trial), *some)
            reached, onward = self._step(*tried, ratios)
            won = reached - explained[active]
            for kept, new in zip(
                (points, explained, *equations), (trial, reached, *tried), strict=True
            ):
                kept[active[won > 0]] = new[won > 0]
            step[active] = np.where(won[:, None] > 0, onward, step[active] / 3)
            if not len(active := active[np.abs(won) > _TOLERANCE]):
                break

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

    def _step(self, normal: Array, projections: Array, ratios: Array) -> tuple[Array, Array]:
        """Return what the shared pRF explains, and its Gauss-Newton step."""
        normal, projections, gain = _tied(normal, projections, ratios)
        step = np.vecdot(invert(normal), projections[:, None])[:, 1:]
        step /= np.where(np.abs(gain) > 1e-100, gain, np.inf)[:, None]
        reach = np.abs(step / [self.screen.radius / 4, self.screen.radius / 4, 0.7]).max(axis=1)
        return gain * projections[:, 0], step / np.maximum(reach, 1)[:, None]

    def _describe(
        self, points: Array, data: Sequence[Array], weights: Array, ratios: Array
    ) -> JointFit:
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
        _, joined, gain = _tied(normal, projections, ratios)
        explained = gain * joined[:, 0]
        unexplained = 1 / (1 + np.array([len(twins) for twins in self._twins])) @ (weights * left)
        noise = left / np.array([cell.kept.sum() for cell in self.cells])[:, None]
        in_band = np.mean(
            weights * [each**2 @ c.band for each, c in zip(residuals, self.cells, strict=True)], 0
        )
        return JointFit(
            points=points,
            r2=explained / np.maximum(explained + unexplained, 1e-300),
            t=np.sqrt(explained / np.maximum(in_band, 1e-100)),
            gains=gains,
            tied_gains=gain[:, None] * ratios,
            regressors=regressors,
            columns=self._columns,
            weights=weights,
            noise=noise,
            normal=normal,
            inverse=inverse,
            projections=projections,
            fitted=fitted,
            residuals=residuals,
        )

    def _own_noise(self, fit: JointFit, ratios: Array) -> tuple[Array, Array]:
        """Return each cell's noise where responses have their power, and each unit's factor on it.

        What its residual shares with cells of the same stimulus is the model's error, not noise.
        One unit tells little of how the cells' noises compare, so all units share that.
        """
        scale = fit.noise.mean(axis=0) + 1e-12 * np.sum(fit.fitted[0] ** 2, axis=1) + 1e-200
        strength = [
            np.linalg.norm(np.tensordot(ratios[cell.levels], cell.matrices, 1)) + 1e-300
            for cell in self.cells
        ]

        def covariance(one: int, other: int) -> float:
            return np.mean(fit.residuals[one] * fit.residuals[other] @ self.cells[one].band / scale)

        noise = []
        for k, twins in enumerate(self._twins):
            shared = 0.0
            for twin in twins:
                usual = np.sqrt(len(self.cells[k].runs) / len(self.cells[twin].runs))
                limits = usual / _MOST_GAIN_RATIO, usual * _MOST_GAIN_RATIO
                shared += np.clip(strength[k] / strength[twin], *limits) * covariance(k, twin)
            whole = covariance(k, k)
            noise.append(max(whole - shared / max(len(twins), 1), _LEAST_OWN_NOISE * whole, 1e-12))
        return np.array(noise), scale


def _tied(normal: Array, projections: Array, ratios: Array) -> tuple[Array, Array, Array]:
    """Return the equations of one pRF whose gains are in these ratios, and its best gain."""
    tie = np.kron(ratios[:, None], np.eye(N_TERMS))
    normal, projections = tie.T @ normal @ tie, projections @ tie
    return normal, projections, projections[:, 0] / np.maximum(normal[:, 0, 0], 1e-250)


def _gain_ratios(fit: JointFit, ratios: Array) -> Array:
    """Return the levels' gains over all units, given those of `fit`. The largest is 1."""
    normal, _, gain = _tied(fit.normal, fit.projections, ratios)
    variance = np.mean(fit.noise * fit.weights, axis=0) / np.maximum(normal[:, 0, 0], 1e-200)
    counts = fit.t >= min(LEAST_T, np.quantile(fit.t, 0.75))
    sums = (counts * gain / (variance + (_GAIN_SPREAD * gain) ** 2 + 1e-200)) @ fit.gains
    return sums / np.abs(sums).max() if sums.any() else ratios


def gains_of(normal: Array, projections: Array) -> Array:
    """Return each level's gain for the shared pRF, (unit, level)."""
    return np.vecdot(invert(normal[:, ::N_TERMS, ::N_TERMS]), projections[:, None, ::N_TERMS])


def invert(matrices: Array) -> Array:
    """Invert products of regressors, (unit, n, n). A regressor that is all 0 gets no weight."""
    size = np.diagonal(matrices, axis1=1, axis2=2)
    scale = np.divide(1, np.sqrt(np.abs(size)), out=np.zeros_like(size), where=size > 1e-250)
    both = scale[:, :, None] * scale[:, None]
    return np.linalg.inv(matrices * both + _RIDGE * np.eye(size.shape[1])) * both
