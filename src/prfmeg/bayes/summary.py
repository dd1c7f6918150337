"""Posteriors as columns of a table: estimates in natural units, intervals and entropies."""

from functools import cache

import numpy as np
from scipy.special import expit, ndtri

from prfmeg.bayes.models import POSITION, SIZE
from prfmeg.bayes.posterior import Posterior
from prfmeg.bayes.reduction import entropy
from prfmeg.prf.models.base import Array

# The 13th from either end of 500 evenly spread samples is the 2.5% quantile.
_N_SAMPLES, _TAIL = 500, 12


def summarise(posterior: Posterior, seed: int) -> dict[str, Array]:
    """Return each quantity at the posterior mean with its 95% interval, and the paper's maps.

    All units must have been fitted.
    """
    estimates = posterior.quantities(posterior.mean[:, None])
    normal = _even_normals(len(posterior.model.free()), seed)
    columns: dict[str, Array] = {}
    for name, samples in posterior.quantities(posterior.sample(normal)).items():
        if name == "polar_angle":  # Its interval may pass 180 degrees.
            samples = estimates[name] + (samples - estimates[name] + 180) % 360 - 180
        low, high = np.sort(samples, axis=1)[:, [_TAIL, -1 - _TAIL]].T
        columns |= {name: estimates[name][:, 0], f"{name}_low": low, f"{name}_high": high}
    for name, among in (("position_entropy", POSITION), ("width_entropy", SIZE)):
        columns[name] = entropy(posterior.marginal(among).covariance)
    columns["log_bf_prf"] = posterior.log_bayes_factor()
    columns["probability_prf"] = expit(columns["log_bf_prf"])
    return columns


@cache
def _even_normals(n_parameters: int, seed: int) -> Array:
    """Return (sample, parameter): the normal's quantiles, in orders that are uncorrelated."""
    quantiles = ndtri((np.arange(_N_SAMPLES) + 0.5) / _N_SAMPLES)
    normal = np.random.default_rng(seed).standard_normal((_N_SAMPLES, n_parameters))
    for _ in range(3):
        normal = normal @ np.linalg.inv(np.linalg.cholesky(normal.T @ normal)).T
        normal = quantiles[normal.argsort(axis=0).argsort(axis=0)]
    return normal
