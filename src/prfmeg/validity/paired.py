"""How the pRFs' scale and place, and the areas' weights, change between two levels of a condition.

The difference of the two levels' data is fitted. What the model gets wrong in both drops out of it,
so the model's errors count only in proportion to the change.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Prediction
from prfmeg.prf.fields import Fields
from prfmeg.stats.contrasts import ALL_AREAS
from prfmeg.stimulus.orientations import AS_GIVEN
from prfmeg.validity.assessment import ModelTest
from prfmeg.validity.data import RANK_TOLERANCE
from prfmeg.validity.paired_fit import Fitted, PairedFit

FEWEST_STIMULI = 5
"""The noise is measured on the stimuli's residuals, so two levels must share this many."""
TAIL_DF = 20
"""Leaks have heavier tails than Gaussian noise. Contrasts use a t distribution with these df."""
PRF_MEASURES = ("scale", "shift_x_deg", "shift_y_deg")

_PATTERNS, _MEMBERS, _SOURCES_FOR_PATTERNS = 40, 96, 5000
# Of the log of the scale, and of the shifts as a share of the stimulus's radius.
_STEP, _WIDEST_SE = (0.1, 0.02, 0.02), (0.2, 0.1, 0.1)


@dataclass(frozen=True, eq=False)
class LevelMeans:
    """One level's whitened mean responses, and the model at its head position.

    Attributes
    ----------
    values : (stimulus, rank, component)
    aperture, n_trials : (stimulus,)
        Distinct apertures, in rising order.
    whitener : (rank, channel of the model)
        With all else that was done to this level's data.
    session
        Levels of different sessions do not share their error of coregistration.
    """

    values: NDArray[np.float64]
    aperture: NDArray[np.intp]
    n_trials: NDArray
    whitener: NDArray[np.float64]
    model: SensorModel | Prediction
    session: str = ""


@dataclass(frozen=True, eq=False)
class Change:
    """The second level against the first.

    Attributes
    ----------
    pooled, weights
        Of (area x component): the weights of all their trials together, and their change.
    share
        The second level's share of the trials.
    prfs, prfs_by_area
        The change of the log of the scale, of x and of y: (3,), and (area x 3).
    scale
        The pRFs' scale in all trials together.
    leaks : (member, area x component)
        The errors of `weights`, less those that each area's own change causes in it.
    """

    areas: tuple[str, ...]
    pooled: Fitted
    weights: Fitted
    share: float
    prfs: Fitted
    prfs_by_area: Fitted
    unit: NDArray[np.float64]
    df: int
    scale: float
    leaks: NDArray[np.float64]

    def prf_rows(self, responding: Mapping[str, str]) -> Iterator[dict[str, Any]]:
        """Yield the contrasts of all areas together, and of each `responding` one that tells any.

        `responding` holds a note for each such area, and for `ALL_AREAS`.
        """
        by_area = (self.prfs_by_area.part(np.s_[3 * n : 3 * n + 3]) for n in range(len(self.areas)))
        for area, found in {
            ALL_AREAS: self.prfs,
            **dict(zip(self.areas, by_area, strict=True)),
        }.items():
            is_known = found.se < self.unit * _WIDEST_SE
            if area not in responding or not (is_known.all() or area == ALL_AREAS):
                continue
            for measure, value, se, known in zip(
                PRF_MEASURES, found.values, found.se, is_known, strict=True
            ):
                row: dict[str, Any] = {"area": area, "measure": measure, "note": responding[area]}
                factor = self.scale if measure == "scale" else 1
                told = {"difference": factor * value, "se": factor * se, "df": self.df}
                yield row | (told if known else {"note": "The data say too little about it."})


def unknown_prf_rows(test: ModelTest) -> Iterator[dict[str, Any]]:
    """Return the rows of a pair whose pRFs cannot be compared."""
    why = f"The levels share fewer than {FEWEST_STIMULI} apertures."
    if test.adjustment is None:
        why = "It needs a sensor model that passes its test."
    return ({"area": ALL_AREAS, "measure": measure, "note": why} for measure in PRF_MEASURES)


def placement_errors(model: SensorModel, seed: int) -> NDArray[np.float32]:
    """Return what coregistration alone adds to each member: (member, sensor, aperture, area)."""
    sizes = {"n_members": _MEMBERS}
    exact = sizes | {"coregistration_mm": 0, "coregistration_deg": 0}
    first, second = (replace(model).ensemble(one, seed).members for one in (sizes, exact))
    return first - second


class Comparer:
    """Compares levels around the scale and gaze that the model's `test` found in all of them.

    With `intercept`, whatever all stimuli evoke alike may change too.
    """

    def __init__(
        self, levels: Mapping[str, LevelMeans], test: ModelTest, seed: int, intercept: bool
    ) -> None:
        self._levels, self._seed, self._intercept = levels, seed, intercept
        self._start, self._misfit = np.zeros(3), 1.0
        if (found := test.adjustment) is not None and test.best_orientation == AS_GIVEN:
            self._start, self._misfit = found.values * found.known, max(found.misfit, 1)
        first = next(iter(levels.values()))
        if isinstance(model := first.model, SensorModel):
            some = model.sources.column[:: 1 + len(model.sources) // _SOURCES_FOR_PATTERNS]
            fields, self._areas = model.gain.matrix[:, some], model.sources.areas
            self._unit = np.array([1, *2 * [model.stimulus.radius_deg]])
        else:
            fields, self._areas = model.values.reshape(len(model.values), -1), model.areas
            self._unit = np.ones(3)
        fields = first.whitener @ fields
        # Whitened gains can be too large for the ensemble's single precision.
        leading = np.linalg.eigh(fields @ fields.T)[1][:, -_PATTERNS:].T
        self._patterns = leading / (np.abs(fields).max() or 1)
        self._known: dict[tuple[int, bytes], tuple[NDArray, NDArray]] = {}

    def change(self, first: str, second: str) -> Change | None:
        """Compare two levels on the apertures that both show. None if those are too few."""
        pair = self._levels[first], self._levels[second]
        shown, *rows = np.intersect1d(pair[0].aperture, pair[1].aperture, return_indices=True)
        if len(shown) < FEWEST_STIMULI:
            return None
        counts = [level.n_trials[own] for level, own in zip(pair, rows, strict=True)]
        share = float(counts[1].sum() / np.sum(counts))
        weight = (1 / counts[0] + 1 / counts[1]) ** -0.5
        by_stimulus = linalg.null_space(weight[None]).T if self._intercept else np.eye(len(shown))
        by_stimulus = by_stimulus * weight

        def flat(values: NDArray, stimuli: NDArray = shown) -> NDArray:
            """Turn (..., pattern, aperture, column) into (..., datum, column)."""
            mixed = by_stimulus.astype(values.dtype) @ values[..., stimuli, :]
            return mixed.reshape(*values.shape[:-3], -1, values.shape[-1])

        data = [
            flat(np.tensordot(self._patterns, level.values, (1, 1)), own)
            for level, own in zip(pair, rows, strict=True)
        ]
        means, deviations = zip(*(map(flat, self._linear(level)) for level in pair), strict=True)
        apart = deviations[1][0] - deviations[0][0]
        if pair[0].session != pair[1].session and isinstance(pair[1].model, SensorModel):
            moved = placement_errors(self._reduced(pair[1]), self._seed)
            apart += np.sqrt(2) * flat(np.roll(moved, 1, axis=0))
        pooled, mean, deviation = (a + share * (b - a) for a, b in (data, means, deviations))
        size = np.linalg.norm(mean[0], axis=0)
        size = np.where(size**2 > RANK_TOLERANCE * size.max() ** 2, size, np.inf)
        problem = PairedFit(
            pooled,
            data[1] - data[0],
            mean / size,
            deviation * (self._misfit / size).astype(np.float32),
            (means[1][0] - means[0][0]) / size,
            apart * (self._misfit / size),
            (len(self._patterns), len(by_stimulus), pooled.shape[1]),
            share,
            self._unit,
        )
        weights, prfs, by_area, level, leaks = problem.solve()
        df = min(len(by_stimulus), TAIL_DF)
        return Change(
            self._areas,
            level,
            weights,
            share,
            prfs,
            by_area,
            self._unit,
            df,
            np.exp(self._start[0]),
            leaks,
        )

    def _reduced(self, level: LevelMeans) -> SensorModel:
        model = level.model
        assert isinstance(model, SensorModel)
        mixing = self._patterns @ level.whitener
        matrix = mixing.astype(np.result_type(model.gain.matrix, np.float32)) @ model.gain.matrix
        names = tuple(map(str, range(len(mixing))))
        return replace(model, gain=replace(model.gain, matrix=matrix, channels=names))

    def _linear(self, level: LevelMeans) -> tuple[NDArray, NDArray]:
        """Return the prediction and its three slopes, and each member's departure from them.

        The shapes are (4, pattern, aperture, area) and (4, member, pattern, aperture, area).
        """
        if isinstance(level.model, Prediction):
            values = np.tensordot(self._patterns @ level.whitener, level.model.values, axes=1)
            return np.stack([values, *3 * [0 * values]]), np.zeros((4, 2, *values.shape))
        if (key := (id(level.model), level.whitener.tobytes())) not in self._known:
            ensemble = self._reduced(level).ensemble({"n_members": _MEMBERS}, self._seed)
            steps = np.diag(_STEP * self._unit)

            def at(step: NDArray, with_members: bool = True) -> tuple[NDArray, NDArray]:
                moved = ensemble.altered(partial(_adjusted, self._start + step), exact=False)
                # Each area keeps its strength, so that a change of size is none of amplitude.
                size = np.linalg.norm(moved.mean, axis=(0, 1)).clip(1e-30)
                apart = moved.members - moved.mean if with_members else np.zeros(1)
                return moved.mean / size, (apart / size).astype(np.float32)

            (mean, deviation), ahead = at(np.zeros(3)), [at(step) for step in steps]
            here = ensemble.altered(partial(_adjusted, self._start), exact=False)
            size = np.linalg.norm(here.mean, axis=(0, 1))
            means, deviations = [mean], [deviation]
            for step, (further, departing) in zip(steps, ahead, strict=True):
                means.append((further - at(-step, False)[0]) / (2 * step.sum()))
                deviations.append((departing - deviation) / np.float32(step.sum()))
            self._known[key] = np.array(means) * size, np.array(deviations) * size.astype("f4")
        return self._known[key]


def _adjusted(values: NDArray, fields: Fields) -> Fields:
    moved = {"x": fields.table["x"] + values[1], "y": fields.table["y"] + values[2]}
    return fields.with_values(moved).scaled(np.exp(values[0]))
