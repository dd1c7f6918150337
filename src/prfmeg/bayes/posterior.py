"""Posteriors of many units under one model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.bayes.balloon import DECAY_PER_S, FEEDBACK_PER_S2, TRANSIT_S, Balloon
from prfmeg.bayes.models import POSITION, SIZE, WIDTH, BayesModel
from prfmeg.bayes.profile import SCORES
from prfmeg.bayes.reduction import Normal, reduce_model
from prfmeg.prf.fields import Fields
from prfmeg.prf.models.base import Array

ARRAYS = ("mean", "covariance", "width_quantiles", "scale")
"""The attributes that have a row for each unit."""

# Keeps the Cholesky factor of a nearly singular covariance from failing on rounding errors.
_JITTER = 1e-13


@dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """Gaussian posteriors over latent parameters. A unit that was not fitted is NaN throughout.

    Attributes
    ----------
    mean : (unit, parameter)
        In the order of `model.names`.
    covariance : (unit, parameter, parameter)
        0 in the rows and columns of fixed parameters.
    width_quantiles : (unit, free width, score)
        Of each latent width, at the normal scores `profile.SCORES`. Samples follow them.
    scale : (unit,)
        The data are this times the model's percent BOLD.
    """

    model: BayesModel
    balloon: Balloon
    mean: Array
    covariance: Array
    width_quantiles: Array
    scale: Array

    def __len__(self) -> int:
        return len(self.mean)

    def __getitem__(self, units: Any) -> "Posterior":
        return replace(self, **{name: getattr(self, name)[units] for name in ARRAYS})

    def placed(self, rows: NDArray[np.intp], n_units: int) -> "Posterior":
        """Put the units at `rows` among `n_units`. The others are NaN."""
        whole: dict[str, Any] = {}
        for name in ARRAYS:
            whole[name] = np.full((n_units, *getattr(self, name).shape[1:]), np.nan)
            whole[name][rows] = getattr(self, name)
        return replace(self, **whole)

    @property
    def fitted(self) -> NDArray[np.bool_]:
        """(unit,)"""
        return np.isfinite(self.mean[:, 0])

    def marginal(self, among: Sequence[str] | None = None) -> Normal:
        """Return the posterior of the free parameters, or of those `among` names."""
        free = self.model.free(among)
        return Normal(self.mean[:, free], self.covariance[:, free][:, :, free])

    def sample(self, normal: Array) -> Array:
        """Turn standard normal draws into latent samples, (unit, sample, parameter).

        `normal` is (unit, sample, free parameter), or lacks the first axis to serve every unit.
        """
        free, fitted = self.model.free(), self.fitted
        root = np.zeros((len(self), len(free), len(free)))
        covariance = self[fitted].marginal().covariance + _JITTER * np.eye(len(free))
        root[fitted] = np.linalg.cholesky(covariance).mT
        moves = normal @ (root @ np.eye(len(self.model.names))[free])
        latent = self.mean[:, None] + moves
        for width, i in enumerate(self.model.free(WIDTH)):
            scores = moves[..., i] / np.sqrt(self.covariance[:, i, i, None] + _JITTER)
            latent[..., i] = _at_scores(self.width_quantiles[:, width], scores)
        return latent

    def log_bayes_factor(
        self, fixed: Sequence[str] = (*POSITION, *SIZE, "surround_width")
    ) -> Array:
        """Return the evidence against holding latent parameters at their prior means, (unit,).

        The default is the paper's null model: one broad pRF, the same for every unit.
        """
        free, fitted = self.model.free(), self.fitted
        mean, variance = self.model.prior_mean[free], self.model.prior_sd[free] ** 2
        kept = ~np.isin(free, self.model.free(fixed))
        priors = Normal(mean, np.diag(variance)), Normal(mean, np.diag(variance * kept))
        evidence = np.full(len(self), np.nan)
        evidence[fitted] = -reduce_model(self[fitted].marginal(), *priors)[0]
        return evidence

    def quantities(self, latent: Array) -> dict[str, Array]:
        """Return what the table reports, at latent values (unit, sample, parameter)."""
        n, p, centre = self.model.natural(latent), self.model.named(latent), self._lobes(latent)[0]
        values = {name: centre[name] for name in ("x", "y", "sigma")}
        values["eccentricity"] = np.hypot(n["x"], n["y"])
        values["polar_angle"] = np.degrees(np.arctan2(n["y"], n["x"]))
        names = ["sigma_x", "sigma_y"] if self.model.lobe_model == "elliptical" else []
        names += ["correlation"] if "rotation" in p else []
        names += ["surround_width", "surround_share"] if self.model.has_surround else []
        return {
            **values,
            **{name: n[name] for name in names},
            "gain": centre["gain"],
            "beta": n["beta"],
            "transit_s": TRANSIT_S * np.exp(p["transit"]),
            "decay_per_s": DECAY_PER_S * np.exp(p["decay"]),
            "feedback_per_s2": FEEDBACK_PER_S2 * np.exp(p["feedback"]),
            "epsilon": np.exp(p["epsilon"]),
        }

    def fields(self, latent: Array | None = None) -> list[Fields]:
        """Return the centres, then any surrounds, at `latent` (unit, parameter) or at the mean.

        Gains are those of the ordinary fit: in the data's units, for an HRF that sums to 1.
        """
        lobes = self._lobes((self.mean if latent is None else latent)[:, None])
        tables = [pd.DataFrame({name: v[:, 0] for name, v in lobe.items()}) for lobe in lobes]
        return [Fields(self.model.lobe_model, table) for table in tables]

    def _lobes(self, latent: Array) -> list[dict[str, Array]]:
        to_data = self.scale[:, None] * self.balloon.sustained_gain(self.model.named(latent))
        return [lobe | {"gain": lobe["gain"] * to_data} for lobe in self.model.lobes(latent)]


def join_posteriors(parts: Sequence[Posterior]) -> Posterior:
    """Put the units of several posteriors of one model after one another."""
    joined: Any = {name: np.concatenate([getattr(p, name) for p in parts]) for name in ARRAYS}
    return replace(parts[0], **joined)


def _at_scores(quantiles: Array, scores: Array) -> Array:
    """Interpolate each unit's quantiles (unit, score) at its normal scores (unit, sample)."""
    position = np.nan_to_num(scores - SCORES[0]) / (SCORES[1] - SCORES[0])
    before = np.clip(position.astype(np.intp), 0, len(SCORES) - 2)
    low, high = (np.take_along_axis(quantiles, index, axis=1) for index in (before, before + 1))
    return low + (position - before) * (high - low)
