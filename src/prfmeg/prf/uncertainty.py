"""The covariance of fitted parameters, for noise that is autoregressive of order 1."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from prfmeg.compiled import kernel
from prfmeg.prf.blocks import Array, Block, Blocks
from prfmeg.prf.design import Design

# The noise's correlation between neighbouring volumes is rounded to these steps.
_CORRELATION_STEP = 0.05
# On both sides of the sandwich, it gives terms that stand in for each other a huge error, not 0.
_RIDGE = 1e-9


class Sandwich:
    """Estimates covariances for fits to one design."""

    def __init__(self, design: Design) -> None:
        self._bases, self._n_volumes = design.block_factors[0], len(design.weight)
        self._n_lost = self._n_volumes - design.n_free
        self._noise_covariance = cache(self._noise_covariance_in_basis)

    def covariance(self, slopes: Array, free: NDArray[np.bool_], residual: Array) -> Array:
        """Return (unit, term, term). Terms that are not `free` or have no effect get NaN.

        `slopes` is (term, unit, rank), the derivative of the prediction by each term.
        """
        unexplained = np.vecdot(residual, residual)
        correlation = np.vecdot(residual[:, 1:], residual[:, :-1]) / np.maximum(unexplained, 1e-300)
        n_fitted = free.sum(axis=1) + self._n_lost
        # Each smooth regressor takes some correlation out of the residual.
        correlation += n_fitted * (1 + correlation) / self._n_volumes
        steps = np.round(np.clip(correlation, 0, 0.9) / _CORRELATION_STEP).astype(int)
        filtered = slopes.copy()
        for step in np.flatnonzero(np.bincount(steps)[1:]) + 1:
            units = np.flatnonzero(steps == step)
            filtered[:, units] = self._noise_covariance(step).apply(slopes.take(units, axis=1))
        covariance, absorbed = np.empty((*free.shape, len(slopes))), np.empty(len(free))
        _sandwich(slopes, filtered, free, covariance, absorbed)
        variance = unexplained / np.maximum(self._n_volumes - n_fitted * absorbed, 1)
        return variance[:, None, None] * covariance

    def _noise_covariance_in_basis(self, step: int) -> Blocks:
        blocks = []
        for _, dimensions, basis in self._bases.blocks:
            past = basis.T @ _with_past(basis, step * _CORRELATION_STEP)
            blocks.append(Block(dimensions, dimensions, past + past.T - np.eye(len(past))))
        return Blocks(blocks, self._bases.shape[1])


@kernel
def _with_past(series: Array, correlation: float) -> Array:
    """Filter the columns of (volume, column) as autoregressive noise is."""
    filtered = series.copy()
    for volume in range(1, len(series)):
        for k in range(series.shape[1]):
            filtered[volume, k] += correlation * filtered[volume - 1, k]
    return filtered


@kernel
def _sandwich(
    slopes: Array, filtered: Array, free: NDArray[np.bool_], out: Array, absorbed: Array
) -> None:
    """Fill `out` with the covariance in noise of variance 1.

    `absorbed` gets how many volumes of that noise a free term takes up, on average.
    """
    n = len(slopes)
    scale, inverse = np.empty(n), np.empty((n, n))
    coloured, inflation = np.empty((n, n)), np.empty((n, n))
    for unit in range(len(out)):
        for i in range(n):
            for j in range(i + 1):
                white = noisy = 0.0
                for k in range(slopes.shape[2]):
                    white += slopes[i, unit, k] * slopes[j, unit, k]
                    noisy += slopes[i, unit, k] * filtered[j, unit, k]
                inverse[i, j], coloured[i, j] = white, noisy
            counts = free[unit, i] and 1e-200 < inverse[i, i] < np.inf
            scale[i] = 1 / np.sqrt(inverse[i, i]) if counts else 0.0
            for j in range(i + 1):
                both, ridge = scale[i] * scale[j], _RIDGE * (i == j)
                inverse[i, j] = inverse[j, i] = inverse[i, j] * both + ridge if both else i == j
                coloured[i, j] = coloured[j, i] = coloured[i, j] * both + ridge if both else 0.0
        _invert(inverse)
        _multiply(inverse, coloured, inflation)
        _multiply(inflation, inverse, coloured)
        trace, n_free = 0.0, 0
        for i in range(n):
            trace, n_free = trace + inflation[i, i], n_free + (scale[i] > 0)
            for j in range(n):
                both = scale[i] * scale[j]
                out[unit, i, j] = coloured[i, j] * both if both else np.nan
        absorbed[unit] = trace / max(n_free, 1)


@kernel
def _invert(matrix: Array) -> None:
    """Invert a positive definite matrix in place."""
    n = len(matrix)
    for i in range(n):
        pivot, matrix[i, i] = 1 / matrix[i, i], 1.0
        for k in range(n):
            matrix[i, k] *= pivot
        for j in range(n):
            if j != i:
                factor, matrix[j, i] = matrix[j, i], 0.0
                for k in range(n):
                    matrix[j, k] -= factor * matrix[i, k]


@kernel
def _multiply(left: Array, right: Array, out: Array) -> None:
    for i in range(len(out)):
        for j in range(len(out)):
            total = 0.0
            for k in range(len(out)):
                total += left[i, k] * right[k, j]
            out[i, j] = total
