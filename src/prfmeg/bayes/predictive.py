"""What priors and posteriors predict: receptive fields and haemodynamic responses."""

import numpy as np

from prfmeg.bayes.models import BayesModel
from prfmeg.bayes.posterior import Posterior
from prfmeg.prf.models.base import Array, Values

_N_SAMPLES = 1000
_FIELDS_AT_ONCE = 100


def prior_density(model: BayesModel, axis_deg: Array, seed: int = 0) -> Array:
    """Return the mean field under the prior, laid out as by `posterior_density`."""
    normal = np.random.default_rng(seed).standard_normal((_N_SAMPLES, len(model.free())))
    return _mean_field(model, model.from_standard(normal), axis_deg)


def posterior_density(posterior: Posterior, axis_deg: Array, seed: int = 0) -> Array:
    """Return the mean field over posterior samples: of one unit its pRF, of many their coverage.

    It is (row, column), over `axis_deg` from the bottom up and from left to right, per square
    degree. Each sample's centre has a volume of 1, so that a few large gains do not dominate.
    """
    posterior = posterior[posterior.fitted]
    if not len(posterior):
        return np.full((len(axis_deg),) * 2, np.nan)
    shape = len(posterior), -(-_N_SAMPLES // len(posterior)), len(posterior.model.free())
    latent = posterior.sample(np.random.default_rng(seed).standard_normal(shape))
    return _mean_field(posterior.model, np.concatenate(latent), axis_deg)


def impulse_responses(posterior: Posterior, lag_s: Array) -> Array:
    """Return each unit's HRF at its posterior mean, (unit, lag), per second with an area of 1."""
    latent = posterior.model.named(posterior.mean)
    kernels = posterior.balloon.impulse_response(latent, lag_s)
    return kernels / posterior.balloon.sustained_gain(latent)[:, None]


def _mean_field(model: BayesModel, latent: Array, axis_deg: Array) -> Array:
    total = np.zeros((len(axis_deg),) * 2)
    for first in range(0, len(latent), _FIELDS_AT_ONCE):
        n = model.natural(latent[first : first + _FIELDS_AT_ONCE, None, None])
        total += _density(n, 0.0, axis_deg).sum(axis=0)
        if model.has_surround:
            total -= (n["surround_share"] * _density(n, n["surround_width"], axis_deg)).sum(axis=0)
    return total / len(latent)


def _density(n: Values, widening: Array | float, axis_deg: Array) -> Array:
    sigma_x, sigma_y, rho = n["sigma_x"] + widening, n["sigma_y"] + widening, n["correlation"]
    zx, zy = (axis_deg - n["x"]) / sigma_x, (axis_deg[:, None] - n["y"]) / sigma_y
    exponent = np.minimum((zx - rho * zy) ** 2 / (1 - rho**2) + zy**2, 200) / 2
    return np.exp(-exponent) / (2 * np.pi * sigma_x * sigma_y * np.sqrt(1 - rho**2))
