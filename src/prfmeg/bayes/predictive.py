"""What priors and posteriors predict: receptive fields and haemodynamic responses."""

import numpy as np

from prfmeg.bayes.models import BayesModel
from prfmeg.bayes.posterior import Posterior
from prfmeg.prf.models.base import Array, Values

_N_SAMPLES = 1000
# The prior's narrow fields are scattered widely, and fewer would show as specks.
_N_PRIOR_SAMPLES = 20_000
_FIELDS_AT_ONCE = 100


def prior_density(model: BayesModel, axis_deg: Array, seed: int = 0) -> Array:
    """Return the mean field under the prior, laid out as by `posterior_density`."""
    normal = np.random.default_rng(seed).standard_normal((_N_PRIOR_SAMPLES, len(model.free())))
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
        total += _summed_density(n, 0.0, 1.0, axis_deg)
        if model.has_surround:
            total -= _summed_density(n, n["surround_width"], n["surround_share"], axis_deg)
    return total / len(latent)


def _summed_density(
    n: Values, widening: Array | float, volume: Array | float, axis_deg: Array
) -> Array:
    """Sum Gaussians, whose values are each (field, 1, 1), into (row, column)."""
    # A field that is narrower would fall between the grid's points, or make a spike on one.
    least = (axis_deg[1] - axis_deg[0]) / 2
    sigma_x, sigma_y = (np.maximum(n[name] + widening, least) for name in ("sigma_x", "sigma_y"))
    zx, zy = (axis_deg - n["x"]) / sigma_x, (axis_deg[:, None] - n["y"]) / sigma_y
    rho = n["correlation"]
    of_row = volume * _bell(zy) / (2 * np.pi * sigma_x * sigma_y * np.sqrt(1 - rho**2))
    if not rho.any():
        return of_row[:, :, 0].T @ _bell(zx)[:, 0]
    return (of_row * _bell((zx - rho * zy) / np.sqrt(1 - rho**2))).sum(axis=0)


def _bell(z: Array) -> Array:
    return np.exp(-np.minimum(z**2, 200) / 2)
