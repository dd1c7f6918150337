"""The contrast of two levels in some units: their maps, and sums that add up to an area's mean."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import scipy
from numpy.typing import NDArray

from prfmeg.prf.conditions import noise
from prfmeg.prf.conditions.cells import Cell
from prfmeg.prf.conditions.joint_fit import JointFit
from prfmeg.prf.conditions.measures import (
    AMPLITUDE,
    GAIN,
    GAIN_FROM_SHAPE,
    Linear,
    linear_measures,
    mean_gain,
    second_order,
)
from prfmeg.prf.design import Array
from prfmeg.prf.space import Screen

Sums = dict[Hashable, Array]
"""Arrays by name. Those of several sets of units are joined by `add`."""


def add(parts: Iterable[Sums]) -> Sums:
    """Return the sums of all the units together."""
    total: Sums = {}
    for part in parts:
        for key, value in part.items():
            total[key] = total.get(key, 0) + value
    return total


class Contraster:
    """Compares levels in one `JointFit`. Only the `chosen` units count in the sums."""

    def __init__(
        self,
        fit: JointFit,
        cells: Sequence[Cell],
        cleaned: Sequence[Array],
        chosen: NDArray[np.bool_],
    ) -> None:
        self._fit, self._cells, self._chosen = fit, cells, chosen
        self._left = noise.noise_left(fit, cells)
        self._spectra = list(map(noise.unit_noise, fit.residuals, self._left))
        self._run_scores = [
            np.vecdot(z, cell.deviations(runs, fitted)[:, :, None]) * weight[:, None]
            for cell, runs, fitted, z, weight in zip(
                cells, cleaned, fit.fitted, fit.regressors, fit.weights, strict=True
            )
        ]

    def compare(self, first: int, second: int, screen: Screen) -> tuple[dict[str, Array], Sums]:
        """Return each measure's map with its `_se` and `_p`, and the sums."""
        fit, measures = self._fit, linear_measures(self._fit, first, second, screen)
        sums: Sums = {"n_units": np.array(self._chosen.sum())}
        x, y, log_sigma = fit.points[self._chosen].T
        sums |= {"log_sigma": log_sigma.sum(), "eccentricity": np.hypot(x, y).sum()}
        for cell, left in zip(self._cells, self._left, strict=True):
            key = cell.n_volumes
            own = {("left", key): self._chosen @ left, ("n_left", key): sums["n_units"]}
            sums = add([sums, own])  # type: ignore[list-item]
        for name, measure in measures.items():
            sums |= self._sums(name, measure)
        middle = fit.gains[:, [first, second]].mean(axis=1) / mean_gain(fit, first, second)
        sums["middle"] = np.array(self._weights(measures[AMPLITUDE])[0] @ middle)

        solutions = {name: measure.solution for name, measure in measures.items()}
        # An exact ratio would have no value where noise makes a gain negative.
        solutions[GAIN] = solutions[AMPLITUDE] + solutions.pop(GAIN_FROM_SHAPE)
        maps: dict[str, Array] = {}
        for name, solution in solutions.items():
            maps |= dict(zip((name, f"{name}_se", f"{name}_p"), self._map(solution), strict=True))
        return maps, sums

    def _filters(self, solution: Array) -> list[Array]:
        """Return what each cell's data are multiplied by, (unit, cosine)."""
        fit = self._fit
        return [
            weight[:, None] * (solution[:, None, own] @ z)[:, 0]
            for own, z, weight in zip(fit.columns, fit.regressors, fit.weights, strict=True)
        ]

    def _weights(self, measure: Linear) -> tuple[Array, Array, list[Array]]:
        """Return the units' weights, the variance from each cell, and the filters."""
        filters = self._filters(measure.solution)
        variances = self._fit.noise * [np.vecdot(each, each) for each in filters]
        # Nothing was measured where the filters are 0, as in a unit that one level never reaches.
        counts = self._chosen & (variances.sum(axis=0) > 0)
        return counts / (variances.sum(axis=0) + measure.spread**2), variances, filters

    def _sums(self, name: str, measure: Linear) -> Sums:
        fit, (weights, variances, filters) = self._fit, self._weights(measure)
        solution = weights[:, None] * measure.solution
        parts: list[Sums] = [
            {
                (name, "weight"): weights.sum(),
                (name, "value"): np.vecdot(solution, fit.projections).sum(),
                (name, "variances"): variances @ weights**2,
            }
        ]
        for k, cell in enumerate(self._cells):
            drawn = noise.draws(weights[:, None] * filters[k], fit.residuals[k])
            added = np.vecdot(self._run_scores[k], solution[:, fit.columns[k]]).sum(axis=1)
            parts.append({(name, "draws", cell.n_volumes): drawn, (name, "runs", k): added})
        return add(parts)

    def _map(self, solution: Array) -> tuple[Array, Array, Array]:
        variance = doubt = np.zeros(len(solution))
        for filters, (spectrum, smooth) in zip(self._filters(solution), self._spectra, strict=True):
            power = filters**2 * spectrum
            by_cosine = power @ smooth
            variance, doubt = variance + power.sum(axis=1), doubt + np.vecdot(by_cosine, by_cosine)
        value = np.vecdot(solution, self._fit.projections)
        with np.errstate(divide="ignore", invalid="ignore"):
            error = np.sqrt(variance)
            return value, error, 2 * scipy.stats.t.sf(np.abs(value / error), variance**2 / doubt)


def area_means(
    sums: Sums, cells: Sequence[Cell], pair: tuple[int, int]
) -> dict[str, tuple[float, float, float]]:
    """Return each measure's mean, its standard error and the degrees of freedom."""
    names = [key[0] for key in sums if isinstance(key, tuple) and key[1] == "weight"]
    scales = {name: 1 / max(float(sums[name, "weight"]), 1e-300) for name in names}
    values = {name: float(sums[name, "value"]) * scales[name] for name in names}
    # From the difference over the levels' mean to the logarithm of their ratio.
    middle = float(sums["middle"]) * scales[AMPLITUDE]
    half = values[AMPLITUDE] / (2 * middle) if middle > 0 else np.nan
    half = half if abs(half) < 1 else np.nan
    values[AMPLITUDE] = 2 * np.arctanh(half)
    scales[AMPLITUDE] /= middle * (1 - half**2)

    lengths = sorted({cell.n_volumes for cell in cells})
    left = [sums["left", n] / sums["n_left", n] for n in lengths]
    kinds: dict[Hashable, list[int]] = {}
    for k, cell in enumerate(cells):
        if np.isin(cell.levels, pair).any():
            kinds.setdefault(cell.kind, []).append(k)

    typical = (float(sums[name] / sums["n_units"]) for name in ("log_sigma", "eccentricity"))
    margins = second_order(values, *typical)

    def mean(*parts: str) -> tuple[float, float, float]:
        def joined(*key: Hashable) -> Array:
            return np.sum([scales[name] * sums[name, *key] for name in parts], axis=0)

        error = noise.mean_variance([joined("draws", n) for n in lengths], left)
        shares = np.sum([scales[name] ** 2 * sums[name, "variances"] for name in parts], axis=0)
        shares = shares / max(shares.sum(), 1e-300)
        clusters = [
            (np.concatenate([joined("runs", k) for k in own]), shares[own].sum())
            for own in kinds.values()
        ]
        variance, freedom = noise.with_scatter_of_runs(*error, clusters)
        variance += sum(margins.get(name, 0) for name in parts) ** 2
        return sum(values[name] for name in parts), np.sqrt(variance), freedom

    means = {name: mean(name) for name in names if name != GAIN_FROM_SHAPE}
    return means | {GAIN: mean(AMPLITUDE, GAIN_FROM_SHAPE)}
