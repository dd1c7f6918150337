"""Several Gaussians for one unit, fitted together to its time series."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from prfmeg.prf.fitter import Fitter
from prfmeg.prf.models.base import Array, Model, Parameter, Values
from prfmeg.prf.models.elliptical import Elliptical
from prfmeg.prf.models.gaussian import Gaussian
from prfmeg.prf.overlap import Overlap
from prfmeg.prf.refine import ROUGH_TOLERANCE, Problem, refine
from prfmeg.prf.space import Space
from prfmeg.prf.steps import Slope

_VOLUME = Parameter("volume", (1e-4, 1e4), log_offset=0)
# A start from nothing takes no lobe wider than this, in half-widths of the screen.
_WIDEST_FRESH = 0.15


class SumOfLobes(Model):
    """The sum over lobes k of volume_k G_k.S / sigma_k^2.

    Volumes change less than heights do when a width changes, so the fit takes fewer steps.
    """

    name = "lobes"

    def __init__(self, lobe: Model, n_lobes: int) -> None:
        self.lobe, self.n_lobes = lobe, n_lobes
        self.parameters = tuple(
            replace(parameter, name=f"{parameter.name}{k}")
            for k in range(n_lobes)
            for parameter in (*lobe.parameters, _VOLUME)
        )

    def response(self, overlap: Overlap, p: Values) -> Array:
        parts = [height * self.lobe.response(overlap, own) for own, height in self._each(p)]
        return np.sum(parts, axis=0)

    def derivatives(self, overlap: Overlap, p: Values) -> Array:
        total, slopes = 0, []
        for own, height in self._each(p):
            response, *by_shape = self.lobe.derivatives(overlap, own) * height
            by_shape[self.lobe.names.index("sigma")] -= 2 * response / own["sigma"][:, None]
            total += response
            slopes += [*by_shape, response / own["volume"][:, None]]
        return np.stack([total, *slopes])

    def _each(self, p: Values) -> list[tuple[Values, Array]]:
        names = (*self.lobe.names, "volume")
        lobes = [{name: p[f"{name}{k}"] for name in names} for k in range(self.n_lobes)]
        return [(own, (own["volume"] / own["sigma"] ** 2)[:, None]) for own in lobes]


@dataclass(frozen=True)
class _WithWidthPrior(Problem):
    """Multiplies the likelihood of `n_free` volumes by the square root of each lobe's sigma.

    Noise drives narrow fields to the size of a pixel, where they can follow the aperture's steps.
    """

    n_free: int

    def linearise(self, points: Array, data: Array) -> Slope:
        explained, gradient, curvature, nearly_faint = super().linearise(points, data)
        is_width = np.array([p.kind == "width" for p in self.model.parameters])
        weight = np.exp(-(points - self.space.low) @ is_width / self.n_free)
        residual = weight * (1 - explained)
        gradient = weight[:, None] * gradient + np.outer(residual / (2 * self.n_free), is_width)
        return Slope(1 - residual, gradient, weight[:, None, None] * curvature, nearly_faint)


class Lobes(NamedTuple):
    """The same number of Gaussians for each of some units, whose data have length 1.

    Attributes
    ----------
    shape : (unit, lobe, 3)
        x, y and sigma.
    gain : (unit, lobe)
    parts : (unit, lobe, rank)
        Each lobe's prediction at its gain, in the design's basis.
    explained : (unit,)
    """

    shape: Array
    gain: Array
    parts: Array
    explained: Array

    def take(self, rows: NDArray) -> "Lobes":
        """Return some of the units."""
        return Lobes(*(values[rows] for values in self))


class LobeFitter:
    """Fits lobes to rows of `Fitter.reduce`."""

    def __init__(self, fitter: Fitter) -> None:
        self.fitter, self._lit = fitter, KDTree(fitter.screen.lit)
        self._candidates = np.column_stack([*fitter.space.values(fitter.grid.points).values()])
        self._narrow = np.flatnonzero(
            self._candidates[:, 2] <= _WIDEST_FRESH * fitter.screen.radius
        )

    def one(self, data: Array) -> Lobes:
        """Return the ordinary fit."""
        points = self.fitter.fit(data)[0]
        shape = np.column_stack([*self.fitter.space.values(points).values()])[:, None]
        return self._scaled(shape, np.ones((len(data), 1)), data)

    def one_more(self, lobes: Lobes, data: Array) -> Lobes:
        """Fit one lobe more, from two starts.

        One adds to `lobes`. The other starts anew with narrow Gaussians, since one wide Gaussian
        may have covered two lobes, or one may sit where the bars through two lobes cross.
        """
        templates = self.fitter.templates.whole
        added = self._candidates[_best_addition(templates, lobes.parts, data)]
        grown = np.concatenate([lobes.shape, added[:, None]], axis=1)
        narrow, chosen = templates[self._narrow], np.zeros((len(data), 0), dtype=np.intp)
        for _ in range(2 * grown.shape[1]):  # Each lobe is chosen, then chosen again.
            others = chosen[:, 1:] if chosen.shape[1] == grown.shape[1] else chosen
            chosen = np.c_[others, _best_addition(narrow, narrow[others], data)]
        starts = np.concatenate([grown, self._candidates[self._narrow[chosen]]])
        twice = np.concatenate([data, data])
        both = self._refit(*self._start(Gaussian(), starts, twice), twice, ROUGH_TOLERANCE)
        winner = both.explained.reshape(2, -1).argmax(axis=0)
        return both.take(winner * len(data) + np.arange(len(data)))

    def settle(self, shape: Array, data: Array) -> Lobes:
        """Return the lobes to report, from `shape` (unit, lobe, 3), with a weak prior on widths.

        Several lobes keep their shapes if the fit would take one out of view.
        """
        start = np.maximum(shape, [-np.inf, -np.inf, 2 * self.fitter.screen.pixel])
        plain, points = self._start(Gaussian(), start, data)
        problem = _WithWidthPrior(**vars(plain), n_free=self.fitter.design.n_free)
        lobes = self._refit(problem, points, data)
        if shape.shape[1] > 1 and (left := ~self.are_in_view(lobes.shape)).any():
            gain = np.maximum(least_squares(self.predict(shape[left]), data[left])[0], 0)
            for values, held in zip(
                lobes, self._scaled(shape[left], gain, data[left]), strict=True
            ):
                values[left] = held
        return lobes

    def are_in_view(self, shape: Array) -> NDArray[np.bool_]:
        """Mark the units whose every lobe is within one sigma of the stimulus.

        The tail of a far Gaussian, at a huge gain, can fit anything that happens at the rim.
        """
        beyond = self._lit.query(shape[..., :2])[0]
        return (beyond <= shape[..., 2] + self.fitter.screen.pixel).all(axis=1)

    def _refit(self, problem: Problem, start: Array, data: Array, *tolerance: float) -> Lobes:
        """Fit all lobes together. Gains stay above 0."""
        values = problem.space.values(refine(problem, start, data, *tolerance)[0])
        table = np.column_stack([*values.values()]).reshape(len(data), len(values) // 4, 4)
        return self._scaled(table[..., :3], table[..., 3] / table[..., 2] ** 2, data)

    def explained_by_ellipses(self, shape: Array, data: Array) -> Array:
        """Return the share of variance explained when each lobe may stretch, (unit,)."""
        return refine(*self._start(Elliptical(), shape, data), data, ROUGH_TOLERANCE)[1]

    def predict(self, shape: Array) -> Array:
        """Return each lobe's prediction at unit gain, (unit, lobe, rank)."""
        design = self.fitter.design
        reduced = design.shown.overlap.gaussian(*shape.reshape(-1, 3).T) @ design.factors[1].T
        return reduced.reshape(*shape.shape[:2], reduced.shape[1])

    def _start(self, lobe: Model, shape: Array, data: Array) -> tuple[Problem, Array]:
        model, n_lobes = SumOfLobes(lobe, shape.shape[1]), shape.shape[1]
        bounds = {
            f"{name}{k}": limits
            for name, limits in self.fitter.space.bounds.items()
            for k in range(n_lobes)
        }
        space = Space(model, self.fitter.screen, bounds)
        volume = np.abs(least_squares(self.predict(shape), data)[0]) * shape[..., 2] ** 2 + 1e-300
        circular = np.zeros((*volume.shape, len(lobe.names) - 3))
        table = np.dstack([shape, circular, volume / volume.max(axis=1, keepdims=True)])
        columns = table.reshape(len(table), len(model.names)).T
        start = space.points(dict(zip(model.names, columns, strict=True)))
        faintest = self.fitter.problem.faintest / self.fitter.screen.radius**2
        return replace(self.fitter.problem, model=model, space=space, faintest=faintest), start

    def _scaled(self, shape: Array, heights: Array, data: Array) -> Lobes:
        parts = self.predict(shape) * heights[..., None]
        total = parts.sum(axis=1)
        projection = np.maximum(np.vecdot(total, data), 0)
        scale = projection / np.maximum(np.vecdot(total, total), 1e-300)
        gain = heights * scale[:, None]
        return Lobes(shape, gain, parts * scale[:, None, None], scale * projection)


def least_squares(predictions: Array, data: Array) -> tuple[Array, Array, Array]:
    """Regress `data` (unit, rank) on `predictions` (unit, lobe, rank).

    Returns the gains and the variance that each lobe alone adds, both (unit, lobe), and the
    variance that all explain, (unit,).
    """
    length = np.maximum(np.linalg.norm(predictions, axis=2), 1e-150)
    unit = predictions / length[..., None]
    inverse = np.linalg.inv(unit @ unit.mT + 1e-9 * np.eye(unit.shape[1]))
    projection = np.vecdot(unit, data[:, None])
    slope = np.vecdot(inverse, projection[:, None])
    unique = slope**2 / np.diagonal(inverse, axis1=1, axis2=2)
    return slope / length, unique, np.vecdot(slope, projection)


def _best_addition(templates: NDArray[np.float32], parts: NDArray, data: Array) -> NDArray[np.intp]:
    """Return the template that adds most to a regression on `parts` (unit, lobe, rank)."""
    basis = np.linalg.qr(parts.mT.astype(float))[0].mT if parts.shape[1] else parts
    residual = data - (np.vecdot(basis, data[:, None])[:, None] @ basis)[:, 0]
    score = residual.astype(np.float32) @ templates.T
    new = np.full_like(score, 1.001)
    for k in range(basis.shape[1]):
        new -= np.square(basis[:, k].astype(np.float32) @ templates.T)
    score /= np.sqrt(new, out=new)
    return score.argmax(axis=1)
