"""The grid search: every unit against a few thousand fields, in one matrix product."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from prfmeg.errors import PrfmegError
from prfmeg.prf.models.base import Array, Values
from prfmeg.prf.refine import Problem
from prfmeg.prf.space import Screen, Space

# Sigmas in half-widths of the screen, by class.
_SIZE_CLASSES = ((0.012, 0.035), (0.07, 0.12), (0.2, 0.33, 0.55, 1.0))
_FINEST_SPACING = 0.05
_SPACING_SIGMAS = 0.6
_REACH_SIGMAS = 2.0
# A narrower start sees one pixel whichever way it moves, and would stay where it is.
_NARROWEST_PIXELS = 0.6
_UNITS_AT_ONCE = 256
# A fit is clear if it explains this many times what noise commonly does.
_CLEAR_CHANCES = 5
_CANDIDATES_AT_ONCE = 256
# The HRF leaves little in a design's last dimensions: no candidate has more than this share of
# its power in those that the search skips.
_MOST_SKIPPED = 3e-3


class Templates(NamedTuple):
    """The candidates' predictions at length 1. Those too faint to count are 0.

    Attributes
    ----------
    whole : (candidate, rank)
    order
        The dimensions, from the design's strongest to its weakest.
    leading
        For each class, its candidates in the first of those.
    """

    whole: NDArray[np.float32]
    leading: list[NDArray[np.float32]]
    order: NDArray[np.intp] | slice = slice(None)


class Grid:
    """Candidate fields in classes. Each class offers a unit its own best start.

    Parameters
    ----------
    by_size
        The classes are Gaussians, from narrow to wide. The first, which has the most candidates,
        is then skipped for a unit that clearly prefers a wider one to the second's narrowest.

    Attributes
    ----------
    points : (candidate, parameter)
        In the coordinates of the problem's space.
    responses : (candidate, aperture)
    """

    def __init__(self, problem: Problem, classes: Sequence[Values], by_size: bool = False) -> None:
        points = [np.unique(problem.space.points(values), axis=0) for values in classes]
        ends = np.cumsum([len(members) for members in points])
        self.classes = [slice(end - len(c), end) for c, end in zip(points, ends, strict=True)]
        self.points = np.concatenate(points)
        self.responses = problem.model.response(problem.overlap, problem.space.values(self.points))
        self._clear = np.sqrt(_CLEAR_CHANCES * problem.chance)
        self._rules_out_first = np.zeros(len(self.points), bool)
        if by_size and len(classes) == len(_SIZE_CLASSES):
            sigma = problem.space.values(self.points)["sigma"]
            self._rules_out_first = sigma > sigma[self.classes[1]].min()

    def templates(self, problem: Problem) -> Templates:
        """Return the candidates' predictions under the design of `problem`."""
        whole = np.empty((len(self.points), problem.reduction.shape[0]), np.float32)
        for first in range(0, len(whole), _CANDIDATES_AT_ONCE):
            some = slice(first, first + _CANDIDATES_AT_ONCE)
            predictions = problem.reduction.apply(self.responses[some])
            length = np.sqrt(np.vecdot(predictions, predictions))[:, None]
            predictions *= 1 / np.where(length > problem.faintest, length, np.inf)
            # Subnormal numbers would slow the search.
            whole[some] = predictions * (np.abs(predictions) > 1e-15)
        order = np.argsort(-problem.reduction.lengths(1), kind="stable")
        leading = [_leading(whole[members], order) for members in self.classes]
        return Templates(whole, leading, order)

    def starts(
        self, templates: Templates, data: Array, signs: tuple[int, ...]
    ) -> tuple[Array, Array]:
        """Return what `search` finds as (start, unit, parameter), and the shares they explain."""
        best, score = self.search(templates, data, signs)
        return np.concatenate(self.points[best]), np.maximum(np.concatenate(score), 0) ** 2

    def search(
        self, templates: Templates, data: Array, signs: tuple[int, ...]
    ) -> tuple[NDArray[np.intp], Array]:
        """Find the best candidate of each class and sign for `data` (unit, rank).

        Returns their indices and their projections times the sign, both (sign, class, unit).
        A class that was skipped has a projection of 0.
        """
        shape = len(signs), len(self.classes), len(data)
        best, score = np.zeros(shape, dtype=np.intp), np.zeros(shape)
        single = data.astype(np.float32)
        ordered, units = np.ascontiguousarray(single[:, templates.order]), np.arange(len(data))
        for k in reversed(range(len(self.classes))):
            if k == 0 and self._rules_out_first.any():
                settled = self._rules_out_first[best[:, 1]] & (score[:, 1] > self._clear)
                units = np.flatnonzero(~settled.any(axis=0))
            leading = templates.leading[k]
            for first in range(0, len(units), _UNITS_AT_ONCE):
                some = units[first : first + _UNITS_AT_ONCE]
                projection, own = ordered[some, : leading.shape[1]] @ leading.T, single[some]
                for s, sign in enumerate(signs):
                    chosen = projection.argmax(axis=1) if sign > 0 else projection.argmin(axis=1)
                    best[s, k, some] = chosen = self.classes[k].start + chosen
                    score[s, k, some] = sign * np.vecdot(templates.whole[chosen], own)
        return best, score


def _leading(templates: NDArray[np.float32], order: NDArray[np.intp]) -> NDArray[np.float32]:
    skipped, n_kept = np.zeros(len(templates), np.float32), len(order)
    step = max(len(order) // 40, 1)
    while n_kept > step:
        last = templates.take(order[n_kept - step : n_kept], axis=1)
        skipped += np.vecdot(last, last)
        if skipped.max() > _MOST_SKIPPED:
            break
        n_kept -= step
    return templates.take(order[:n_kept], axis=1)


def gaussian_classes(screen: Screen, space: Space, coarseness: float = 1) -> list[Values]:
    """Return small, middling and large Gaussians within the bounds and in reach of the stimulus.

    `coarseness` multiplies the distance between neighbours.
    """
    lit = KDTree(screen.lit)
    classes = [
        np.concatenate([_lattice(screen, space, lit, size, coarseness) for size in sizes])
        for sizes in _SIZE_CLASSES
    ]
    if not any(len(points) for points in classes):
        raise PrfmegError(f"No pRF within the bounds {space.bounds} reaches the stimulus.")
    return [space.values(points) for points in classes if len(points)]


def shaped_classes(
    gaussians: Sequence[Values], shapes: Sequence[Mapping[str, float]]
) -> list[Values]:
    """Give each shape to the Gaussians of each class but the smallest, a class for each pair."""
    return [
        {**lattice, **{name: np.full(len(lattice["x"]), value) for name, value in shape.items()}}
        for lattice in gaussians[1:] or gaussians
        for shape in shapes
    ]


def _lattice(screen: Screen, space: Space, lit: KDTree, size: float, coarseness: float) -> Array:
    sigma = max(size * screen.radius, _NARROWEST_PIXELS * screen.pixel)
    sigma = float(np.clip(sigma, *space.bounds["sigma"]))
    spacing = coarseness * max(_SPACING_SIGMAS * sigma, _FINEST_SPACING * screen.radius)
    n_steps = np.ceil((screen.radius + _REACH_SIGMAS * sigma) / spacing)
    steps = np.arange(-n_steps, n_steps + 1) * spacing
    x, y = (axis.ravel() for axis in np.meshgrid(steps, steps))
    centred = {"x": x + screen.centre["x"], "y": y + screen.centre["y"]}
    points = space.points({**centred, "sigma": np.full(len(x), sigma)})
    values, reach = space.values(points), _REACH_SIGMAS * sigma + screen.pixel
    return points[lit.query(np.c_[values["x"], values["y"]], distance_upper_bound=reach)[0] < reach]
