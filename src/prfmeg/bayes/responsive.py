"""The paper's test for responsive units: a linear model of nine squares of the screen."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from prfmeg.bayes.noise import Noise
from prfmeg.errors import PrfmegError
from prfmeg.prf.design import Design
from prfmeg.prf.models.base import Array
from prfmeg.prf.space import Screen

_SQUARES_PER_SIDE = 3


class NineSquares:
    """An F-test of whether a unit follows any square, with one noise correlation for all units.

    A unit's own correlation is too uncertain for the far tail of the test. It is the median over
    `typical` (unit, volume), which holds rows of `design.data`.
    """

    def __init__(self, design: Design, noise: Noise, typical: Array) -> None:
        regressors = design.matrix @ lit_squares(design)
        left, singular, _ = np.linalg.svd(regressors, full_matrices=False)
        basis = left[:, singular > 1e-6 * np.linalg.norm(design.raw_matrix.sum(axis=1))]
        self.n_regressors, self.n_left = basis.shape[1], noise.n_free - basis.shape[1]
        if not self.n_regressors or self.n_left < 1:
            raise PrfmegError(
                "The nine-square model needs apertures that leave whole ninths of the screen dark, "
                "and more volumes than squares. Set bayes.selection to r2 or area."
            )
        self._adjacent = noise.adjacent
        self.correlation = _median_correlation(typical, basis, noise)
        self._basis = np.linalg.qr(self._whitened(basis.T).T)[0]

    def test(self, data: Array) -> tuple[Array, Array]:
        """Return F and its uncorrected p-value for rows of `design.data`."""
        white = self._whitened(data)
        explained, total = np.sum((white @ self._basis) ** 2, axis=1), np.vecdot(white, white)
        left = np.maximum(total - explained, 1e-12 * total)
        f = explained / self.n_regressors / (left / self.n_left)
        return f, fdtrc(self.n_regressors, self.n_left, f)

    def _whitened(self, series: Array) -> Array:
        follows = np.r_[False, self._adjacent]
        innovation = series - self.correlation * np.roll(series, 1, axis=1)
        return np.where(follows, innovation, np.sqrt(1 - self.correlation**2) * series)


def lit_squares(design: Design) -> NDArray[np.bool_]:
    """Return (aperture, square): whether any of it is lit, on a grid over all that is ever lit."""
    lit = Screen(design.shown.stimuli).lit
    edges = np.linspace(lit.min(axis=0), lit.max(axis=0), _SQUARES_PER_SIDE + 1)[1:-1]
    parts = []
    for stimulus in design.shown.stimuli:
        column, row = (
            np.digitize(stimulus.x_deg, edges[:, 0]),
            np.digitize(stimulus.y_deg, edges[:, 1]),
        )
        square = _SQUARES_PER_SIDE * column + row[:, None]
        # What never goes dark, such as a fixation mark, does not count.
        shown = stimulus.apertures > stimulus.apertures.min(axis=0)
        parts.append([shown[:, square == i].any(axis=1) for i in range(_SQUARES_PER_SIDE**2)])
    return np.concatenate(parts, axis=1).T


def _median_correlation(data: Array, basis: Array, noise: Noise) -> float:
    """The residuals lack the slow noise that went with the regressors, which is allowed for."""
    data = data[np.isfinite(data).all(axis=1)]
    if not len(data) or not noise.correlated:
        return 0.0
    residual = data - data @ basis @ basis.T
    products = noise.products(residual[:, None])[:, :, 0, 0]
    of_basis = np.einsum("ikk->i", noise.products(basis.T[None])[0])
    rho = np.zeros(len(data))
    for _ in range(5):
        weights = np.stack([np.ones_like(rho), -2 * rho, rho**2], axis=1)
        variance = (np.vecdot(products, weights) + 1e-300) / (noise.n_free - basis.shape[1])
        missing = variance * basis.shape[1] / (weights @ of_basis)
        rho = noise.correlation(products + missing[:, None] * of_basis, -np.log(variance), rho)
    return float(np.median(rho))
