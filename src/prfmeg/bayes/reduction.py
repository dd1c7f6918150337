"""What follows from Gaussian posteriors alone: model reduction, entropy and averaging."""

from typing import NamedTuple

import numpy as np

from prfmeg.prf.models.base import Array


class Normal(NamedTuple):
    """`mean` is (..., parameter) and `covariance` (..., parameter, parameter)."""

    mean: Array
    covariance: Array


def reduce_model(posterior: Normal, prior: Normal, reduced: Normal) -> tuple[Array, Normal]:
    """Change the prior without refitting (Friston and Penny 2011).

    Returns the reduced model's log evidence less the full one's, and its posterior. The `reduced`
    prior is one distribution, and may fix parameters with a variance of exactly 0.
    """
    posterior_precision, prior_precision = map(np.linalg.inv, (posterior[1], prior[1]))
    # The likelihood is posterior over prior: a quadratic, expanded about the reduced mean.
    curvature = posterior_precision - prior_precision
    slope = np.matvec(posterior_precision, posterior.mean - reduced.mean)
    slope -= np.matvec(prior_precision, prior.mean - reduced.mean)
    height = _log_density(posterior, reduced.mean) - _log_density(prior, reduced.mean)
    shrinkage = np.eye(len(reduced.mean)) + reduced.covariance @ curvature
    covariance = np.linalg.inv(shrinkage) @ reduced.covariance
    move = np.matvec(covariance, slope)
    change = height + (np.vecdot(slope, move) - np.linalg.slogdet(shrinkage)[1]) / 2
    return change, Normal(reduced.mean + move, covariance)


def entropy(covariance: Array) -> Array:
    """Return the log determinant, which is the measure of Zeidman et al. (2018), in nats."""
    return np.linalg.slogdet(covariance)[1]


def average_parameters(posteriors: Normal) -> Normal:
    """Average over the first axis, weighting by precision, as if units were independent."""
    precision = np.linalg.inv(posteriors.covariance)
    covariance = np.linalg.inv(precision.sum(axis=0))
    return Normal(covariance @ np.matvec(precision, posteriors.mean).sum(axis=0), covariance)


def correlations(covariance: Array) -> Array:
    """Scale a covariance to a diagonal of 1."""
    sd = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    return covariance / (sd[..., None] * sd[..., None, :])


def _log_density(normal: Normal, point: Array) -> Array:
    """Less the constant that all of the same dimension share."""
    distance = point - normal.mean
    whitened = np.linalg.solve(normal.covariance, distance[..., None])[..., 0]
    return -(np.vecdot(distance, whitened) + entropy(normal.covariance)) / 2
