"""Random-effects model selection (Stephan et al. 2009; Rigoux et al. 2014)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from prfmeg.errors import PrfmegError
from prfmeg.prf.models.base import Array

_TOLERANCE, _MOST_ITERATIONS = 1e-6, 20_000
_QUANTILES = 4000


@dataclass(frozen=True)
class ModelFrequencies:
    """How common each model is among units. Arrays are (model,).

    Attributes
    ----------
    alpha
        The counts of the Dirichlet posterior over the models' frequencies.
    exceedance
        The probability that a model is more common than every other.
    omnibus_risk
        The probability that all models are equally common.
    """

    alpha: Array
    exceedance: Array
    omnibus_risk: float

    @property
    def expected(self) -> Array:
        """The probability that a unit picked at random follows each model."""
        return self.alpha / self.alpha.sum()

    @property
    def protected_exceedance(self) -> Array:
        """`exceedance`, allowing for the risk that the differences are chance."""
        return (1 - self.omnibus_risk) * self.exceedance + self.omnibus_risk / len(self.alpha)


def select_model(log_evidence: ArrayLike) -> ModelFrequencies:
    """Compare models, given their log evidence (unit, model)."""
    evidence = np.asarray(log_evidence, dtype=float)
    if evidence.ndim != 2 or not evidence.size or not np.isfinite(evidence).all():
        raise PrfmegError("log_evidence must be finite numbers, a row a unit and a column a model.")
    evidence = evidence - evidence.max(axis=1, keepdims=True)
    likelihood, n_models = np.exp(evidence), evidence.shape[1]
    alpha = np.ones(n_models)
    for _ in range(_MOST_ITERATIONS):
        weight, previous = np.exp(special.digamma(alpha)), alpha
        alpha = 1 + weight * (1 / (likelihood @ weight) @ likelihood)
        if np.abs(alpha - previous).max() < _TOLERANCE:
            break
    log_frequency = special.digamma(alpha) - special.digamma(alpha.sum())
    complexity = special.gammaln(alpha.sum()) - special.gammaln(alpha).sum()
    complexity += (alpha - 1) @ log_frequency - special.gammaln(n_models)
    unequal = special.logsumexp(evidence + log_frequency, axis=1).sum() - complexity
    equal = np.log(likelihood.mean(axis=1)).sum()
    return ModelFrequencies(alpha, _exceedance(alpha), float(special.expit(equal - unequal)))


def selection_table(free_energy: Mapping[str, ArrayLike]) -> pd.DataFrame:
    """Return a row a model. Units with any NaN are left out, and with none left all is NaN."""
    evidence = np.column_stack([np.asarray(values, float) for values in free_energy.values()])
    evidence = evidence[np.isfinite(evidence).all(axis=1)]
    nothing = np.full(len(free_energy), np.nan)
    found = select_model(evidence) if len(evidence) else ModelFrequencies(nothing, nothing, np.nan)
    return pd.DataFrame(
        {
            "model": list(free_energy),
            "n": len(evidence),
            "expected_probability": found.expected,
            "exceedance_probability": found.exceedance,
            "protected_exceedance_probability": found.protected_exceedance,
            "omnibus_risk": found.omnibus_risk,
        }
    )


def _exceedance(alpha: Array) -> Array:
    """A Dirichlet is a set of gammas over their sum: integrate over each one's quantiles."""
    levels = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    values = special.gammaincinv(alpha[:, None], levels)
    below = special.gammainc(alpha[:, None, None], values)  # (other, own, quantile)
    below[np.diag_indices(len(alpha))] = 1
    largest = below.prod(axis=0).mean(axis=1)
    return largest / largest.sum()
