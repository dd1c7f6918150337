"""Gaussian noise of unknown precision and lag-one correlation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from prfmeg.bayes.settings import InversionSettings
from prfmeg.prf.design import Design
from prfmeg.prf.models.base import Array
from prfmeg.prf.nuisance import Nuisance

BROAD_PRIOR = (0.0, 100.0)
"""Mean and variance of the log precision, which leave it to the data."""
_TOOLBOX_PRIOR = (4.0, float(np.exp(-4)))
_TOOLBOX_CONSTANT_VARIANCE = 1e8
_CORRELATIONS = (-0.5, 0.9)
_NEWTON_STEPS = 12


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise in a design's data.

    Parameters
    ----------
    prior
        Mean and variance of the log precision.
    correlated
        Whether the correlation is estimated. Otherwise it is 0.
    n_free
        The volumes, less the drift and confound regressors that were removed.
    adjacent : (volume - 1,)
        Whether the next volume follows with no gap.
    removed_correlation
        The mean lag-one product of those regressors.
    offset
        What they add to the free energy, in every model alike.
    """

    prior: tuple[float, float]
    correlated: bool
    n_free: int
    adjacent: NDArray[np.bool_]
    removed_correlation: float
    offset: float = 0.0

    def products(self, series: Array) -> Array:
        """Return all that is needed of (unit, k, volume): its products, (unit, 3, k, k).

        Whitened, the product is the first - 2 rho x the second + rho^2 x the third.
        """
        products = np.zeros((len(series), 3, series.shape[1], series.shape[1]))
        products[:, 0] = series @ series.mT
        if self.correlated:
            gaps = np.flatnonzero(~self.adjacent)
            lagged = series[..., 1:] @ series[..., :-1].mT
            lagged -= series[..., gaps + 1] @ series[..., gaps].mT
            ends = series[..., np.r_[0, gaps, gaps + 1, -1]]
            products[:, 1] = (lagged + lagged.mT) / 2
            products[:, 2] = products[:, 0] - ends @ ends.mT
        return products

    def log_precision(self, squares: Array, curvature: Array) -> Array:
        """Maximise the free energy over the log precision, (unit,).

        `squares` is the whitened residual's sum of squares, and `curvature` (unit, parameter) the
        eigenvalues of J'J, for parameters whose prior is N(0, I).
        """
        mean, variance = self.prior
        h = np.log(self.n_free / squares)
        for _ in range(_NEWTON_STEPS):
            learnt = np.exp(h)[:, None] * curvature
            misfit = (np.exp(h) * squares + (learnt / (1 + learnt)).sum(axis=1)) / 2
            slope = self.n_free / 2 - misfit - (h - mean) / variance
            h = h + np.clip(slope / (misfit + 1 / variance), -2, 2)
        return h

    def correlation(self, expected: Array, log_precision: Array, previous: Array) -> Array:
        """Update the correlation, given the residual's `products` (unit, 3) under the posterior.

        Removing drift took slow noise with it, which is put back lest the estimate be too low.
        """
        if not self.correlated:
            return previous
        n_removed = len(self.adjacent) + 1 - self.n_free
        whitening = 1 - 2 * previous * self.removed_correlation + previous**2
        removed = n_removed * np.exp(-log_precision) / whitening
        lagged = expected[:, 1] + removed * self.removed_correlation
        return np.clip(lagged / (expected[:, 2] + removed), *_CORRELATIONS)

    def free_energy(self, squares: Array, h: Array, correlation: Array) -> Array:
        """Return the log likelihood, less the complexity of the log precision `h`."""
        mean, variance = self.prior
        n_stretches = 1 + np.count_nonzero(~self.adjacent)
        twice_likelihood = self.n_free * (h - np.log(2 * np.pi)) - np.exp(h) * squares
        twice_likelihood += n_stretches * np.log1p(-(correlation**2))
        twice_complexity = np.log1p(variance * self.n_free / 2) + (h - mean) ** 2 / variance
        return (twice_likelihood - twice_complexity) / 2 + self.offset


def whiten(products: Array, correlation: Array) -> Array:
    """Combine `Noise.products` (unit, 3, k, k) into the product of whitened series."""
    rho = correlation[:, None, None]
    return products[:, 0] - 2 * rho * products[:, 1] + rho**2 * products[:, 2]


def noise_of(design: Design, drift_degree: int | None, settings: InversionSettings) -> Noise:
    """Describe the noise of a design that was made with `drift_degree`."""
    follows, removed = [], []
    for members in design.repeats:
        nuisances = [Nuisance(design.runs[i], drift_degree) for i in members]
        present = np.flatnonzero(np.any([each.kept for each in nuisances], axis=0))
        follows.append(np.diff(present, prepend=-2) == 1)
        removed += [(each.basis[1:] * each.basis[:-1]).sum(axis=0) for each in nuisances]
    adjacent = np.concatenate(follows)[1:]
    n_volumes = len(adjacent) + 1
    prior = settings.noise_prior or (_TOOLBOX_PRIOR if settings.toolbox else BROAD_PRIOR)
    # The toolbox fits its constant as a parameter with a nearly flat prior.
    each_constant = -np.log(2 * np.pi * _TOOLBOX_CONSTANT_VARIANCE * n_volumes) / 2
    return Noise(
        prior,
        settings.autocorrelation and not settings.toolbox,
        design.n_free,
        adjacent,
        float(np.concatenate(removed).mean()),
        each_constant * (n_volumes - design.n_free) if settings.toolbox else 0.0,
    )
