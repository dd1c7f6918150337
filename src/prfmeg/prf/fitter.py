"""The one fitter: a grid of Gaussians, their refinement, and from there any richer model."""

from copy import copy
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from prfmeg.errors import PrfmegError
from prfmeg.prf.design import Design
from prfmeg.prf.grid import Grid, Templates, gaussian_classes, shaped_classes
from prfmeg.prf.line import on_same_screen, pixel_area
from prfmeg.prf.models.base import Array, Model, Values
from prfmeg.prf.models.checks import check_parameters, check_response
from prfmeg.prf.models.gaussian import Gaussian
from prfmeg.prf.models.signed import Signed
from prfmeg.prf.overlap import Overlap
from prfmeg.prf.refine import RICHER_TOLERANCE, ROUGH_TOLERANCE, Problem, best_refined
from prfmeg.prf.restarts import Effort, search_further
from prfmeg.prf.space import Bounds, Screen, Space

# Of the prediction of one lit pixel.
_FAINTEST = 1e-5
# A further start is refined if its residual is within this factor of the best start's.
_RIVAL_RESIDUAL, _FAR_RIVAL_RESIDUAL = 1.03, 1.3
# A narrower field follows the steps of single pixels, and has many optima.
_SMOOTH_PIXELS = 2
# A doubtful fit tries this many of its next best starts.
_SECOND_CHANCES = 4
# An HRF widens the hills, so a model's own shapes need half as many places as the Gaussians.
_OWN_GRID_COARSENESS = 1.4
# Noise alone seldom explains more than this many degrees of freedom with one Gaussian.
_CHANCE_DEGREES, _HIGHEST_CHANCE = 12, 0.1
_VALUES_PER_BLOCK = 2**18
LARGEST_BLOCK = 2048
"""Every block size divides this, so units cut at its multiples are fitted as if uncut."""


class Fitter:
    """Fits one model to data of one design."""

    def __init__(self, design: Design, model: Model, bounds: Bounds | None = None) -> None:
        check_parameters(model)
        self.model, self.screen = model, Screen(design.shown.stimuli)
        self.space = Space(model, self.screen, bounds or {})
        self._is_gaussian = type(model) in (Gaussian, Signed)
        shared = model.names if self._is_gaussian else ("x", "y")
        seed_bounds = {name: self.space.bounds[name] for name in shared}
        self._seed_space = Space(Signed(), self.screen, seed_bounds)
        self._signs = (1, -1) if model.signed or model.suppressive else (1,)
        self._attach(design)
        if design.shown.n_apertures == 1:
            raise PrfmegError("The stimulus has only one aperture, so no pRF can be located.")
        gaussians = gaussian_classes(self.screen, self._seed_space)
        self._check_response({name: column[:3] for name, column in gaussians[0].items()})
        self.grid = Grid(self._seed, gaussians, by_size=design.hrf is not None)
        self._own_grid = None
        if model.grid_shapes:
            coarseness = 1 if design.hrf is None else _OWN_GRID_COARSENESS
            places = gaussian_classes(self.screen, self._seed_space, coarseness)
            self._own_grid = Grid(self.problem, shaped_classes(places, model.grid_shapes))

    @property
    def block_size(self) -> int:
        """How many units to fit at once: enough to hide Python, few enough to stay in cache."""
        units = np.clip(_VALUES_PER_BLOCK / self.design.shown.n_apertures, 64, LARGEST_BLOCK)
        return 2 ** int(np.log2(units))

    @cached_property
    def templates(self) -> Templates:
        """The grid's predictions."""
        return self.grid.templates(self._seed)

    @cached_property
    def _own_templates(self) -> Templates:
        assert self._own_grid is not None
        return self._own_grid.templates(self.problem)

    def on(self, design: Design) -> "Fitter":
        """Return this fitter for a variant of its design: other runs, timing or HRF."""
        other = copy(self)
        other._attach(design)
        return other

    def reduce(self, data: Array) -> Array:
        """Scale rows of `Design.data` to length 1, and return them in the design's basis."""
        return self.design.block_factors[0].project(data) * np.vecdot(data, data)[:, None] ** -0.5

    def gain(self, points: Array, data: Array) -> tuple[Array, Array]:
        """Return the best gain for rows of `Design.data`, and the response at unit gain."""
        response = self.model.response(self.problem.overlap, self.space.values(points))
        prediction = self.problem.reduction.apply(response)
        projection = np.vecdot(prediction, self.design.block_factors[0].project(data))
        return self.problem.gain(np.vecdot(prediction, prediction), projection), response

    def search(self, reduced: Array) -> Array:
        """Return the share of variance that the grid alone explains, (unit,)."""
        return self.grid.search(self.templates, reduced, self._signs)[1].max((0, 1), initial=0) ** 2

    def fit(self, reduced: Array) -> tuple[Array, Array]:
        """Return the best points (unit, parameter), and the share of variance that they explain."""
        starts, explained = self.grid.starts(self.templates, reduced, self._signs)
        rivals = self._best_of(explained, 2) & _within(explained, _RIVAL_RESIDUAL)
        rivals &= ~self._beside_the_best(starts, explained)
        if self._is_gaussian:
            found = best_refined(self.problem, starts, rivals, reduced)
        else:
            gaussian, _ = best_refined(self._seed, starts, rivals, reduced, ROUGH_TOLERANCE)
            starts, explained = self._richer_starts(gaussian, reduced)
            chosen = self._best_of(explained, self.model.n_refined)
            chosen |= self._elsewhere(starts, explained)
            found = best_refined(self.problem, starts, chosen, reduced, RICHER_TOLERANCE)
        if self._effort == "doubtful":
            order = np.argsort(-explained, axis=0, kind="stable")[1 : 1 + _SECOND_CHANCES]
            starts = np.take_along_axis(starts, order[..., None], axis=0)
        return search_further(self.problem, self.screen, found, starts, reduced, self._effort)

    @property
    def _effort(self) -> Effort:
        # With no HRF to smooth over them, the steps between apertures make many optima.
        if self.design.hrf is None:
            return "every"
        return "none" if self._is_gaussian else "doubtful"

    def _richer_starts(self, points: Array, reduced: Array) -> tuple[Array, Array]:
        """Return the model's starts from Gaussians at `points` and from its own grid, scored."""
        gaussian = self._seed_space.values(points)
        gaussian["gain"] = np.vecdot(self._seed.predict(points), reduced)
        starts = np.stack([self.space.points(start) for start in self.model.starts(gaussian)])
        explained = np.stack([self.problem.explained(start, reduced) for start in starts])
        if self._own_grid is None:
            return starts, explained
        found, scores = self._own_grid.starts(self._own_templates, reduced, (1,))
        return np.concatenate([starts, found]), np.concatenate([explained, scores])

    def _beside_the_best(self, starts: Array, explained: Array) -> NDArray[np.bool_]:
        """Mark wide Gaussians that overlap the unit's best so much that both climb one hill."""
        winner = explained.argmax(axis=0), np.arange(explained.shape[1])
        values = self._seed_space.values(np.concatenate(starts))
        x, y, sigma = (column.reshape(explained.shape) for column in values.values())
        narrower, wider = np.minimum(sigma, sigma[winner]), np.maximum(sigma, sigma[winner])
        alike = (np.hypot(x - x[winner], y - y[winner]) < narrower) & (wider < 2 * narrower)
        alike[winner] = False
        return alike & (narrower > _SMOOTH_PIXELS * self.screen.pixel)

    def _elsewhere(self, starts: Array, explained: Array) -> NDArray[np.bool_]:
        """Mark each unit's best start far from the very best, if it is nearly as good."""
        place = starts[..., [self.model.names.index(name) for name in ("x", "y")]]
        best = place[explained.argmax(axis=0), np.arange(place.shape[1])]
        far = (np.linalg.norm(place - best, axis=2) > 1) & _within(explained, _FAR_RIVAL_RESIDUAL)
        return self._best_of(explained * far, 1) & far & (explained > 2 * self.problem.chance)

    def _best_of(self, explained: Array, count: int) -> NDArray[np.bool_]:
        """Mark each unit's best starts in (start, unit): one only, unless they beat chance."""
        rank = np.argsort(np.argsort(-explained, axis=0, kind="stable"), axis=0)
        return (rank == 0) | ((rank < count) & (explained > self.problem.chance))

    def _check_response(self, gaussians: Values) -> None:
        stimulus = self.design.shown.stimuli[0]
        blanks = on_same_screen(stimulus, np.zeros_like(stimulus.apertures[:1]).repeat(2, axis=0))
        start = self.model.starts({**gaussians, "gain": np.ones_like(gaussians["x"])})[0]
        values = self.space.values(self.space.points(start))
        check_response(self.model, Overlap(blanks, dense=True), values)

    def _attach(self, design: Design) -> None:
        self.design, overlap, reduction = design, design.shown.overlap, design.block_factors[1]
        area = min(pixel_area(stimulus) for stimulus in design.shown.stimuli)
        faintest = _FAINTEST * area * reduction.lengths(0).max()
        chance = min(_CHANCE_DEGREES / design.n_free, _HIGHEST_CHANCE)
        self.problem = Problem(self.model, self.space, overlap, reduction, faintest, chance)
        seed = Signed() if len(self._signs) > 1 else Gaussian()
        self._seed = Problem(seed, self._seed_space, overlap, reduction, faintest, chance)
        for cached in ("templates", "_own_templates"):
            self.__dict__.pop(cached, None)


def _within(explained: Array, factor: float) -> NDArray[np.bool_]:
    """Mark the starts in (start, unit) whose residual is within `factor` of the unit's least."""
    return 1 - explained <= factor * np.maximum(1 - explained.max(axis=0), 1e-3)
