"""Fitting models to the units of a set of runs."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from threadpoolctl import threadpool_limits

from prfmeg.bayes.balloon import Balloon, scanner_at
from prfmeg.bayes.generative import Generative
from prfmeg.bayes.laplace import Estimate, invert, noise_only_free_energy
from prfmeg.bayes.models import HAEMODYNAMIC, WIDTH, make_model
from prfmeg.bayes.noise import noise_of
from prfmeg.bayes.posterior import Posterior, join_posteriors
from prfmeg.bayes.profile import SCORES, profile_quantiles
from prfmeg.bayes.settings import InversionSettings
from prfmeg.bayes.starts import Starts, latent_starts
from prfmeg.bayes.summary import summarise
from prfmeg.compiled import map_blocks
from prfmeg.cortex.surface_images import to_surface_image
from prfmeg.errors import PrfmegError
from prfmeg.plottable import Plottable
from prfmeg.prf.design import Design
from prfmeg.prf.hrf import Hrf
from prfmeg.prf.models.base import Array, Values
from prfmeg.prf.run import Run

logger = logging.getLogger(__name__)

BLOCK_SIZE = 128
"""Units that are fitted together."""

_TOOLBOX_READING = 15 / 16
_TOOLBOX_RANGE = 4.0
_PERCENT_SDS = (0.03, 10.0)
_HRF_STEP_S, _HRF_LENGTH_S = 0.1, 32.0


@dataclass(frozen=True, eq=False, repr=False)
class BayesianFit(Plottable):
    """One model's results.

    Attributes
    ----------
    table
        A row a unit: estimates with their 95% intervals, the evidence, and `converged`.
    posterior
        The means and full covariances of the latent parameters.
    mesh
        The nilearn mesh of the data, if they were surface images.
    """

    plotted_as = "bayes"

    table: pd.DataFrame
    posterior: Posterior
    mesh: Any = None

    def __repr__(self) -> str:
        return f"BayesianFit({len(self.table)} {self.posterior.model.name} pRFs)"

    def to_surface_image(self, column: str | Sequence[str], mesh: Any = None) -> Any:
        """Return a column of `table` as a nilearn `SurfaceImage`, on the data's mesh by default."""
        return to_surface_image(self.table, column, self.mesh if mesh is None else mesh)


class Inversion:
    """Fits `models` to data with the stimuli and timing of `runs`."""

    def __init__(
        self,
        runs: Sequence[Run],
        models: Sequence[str],
        field_strength_t: float,
        echo_time_s: float,
        settings: InversionSettings,
        drift_degree: int | None = None,
        seed: int = 0,
    ) -> None:
        if any(len(run.stimulus.y_deg) == 1 for run in runs):
            raise PrfmegError("Bayesian pRFs need a two-dimensional stimulus; this has one row.")
        self.settings, self.seed = settings, seed
        scanner = scanner_at(field_strength_t)
        self.balloon = Balloon(scanner, echo_time_s, settings.haemodynamics == "full")
        if settings.toolbox:
            runs = [_read_late(run) if run.start_time_s is None else run for run in runs]
        with threadpool_limits(1):
            design = Design(runs, None, drift_degree)
            made = [make_model(name, design.shown.stimuli, scanner, settings) for name in models]
            prior = made[0].named(made[0].prior_mean[None])
            self.design = design.with_hrf(self._hrf({name: prior[name] for name in HAEMODYNAMIC}))
            self.noise = noise_of(design, drift_degree, settings)
            self.generative = {m.name: Generative(self.design, m, self.balloon) for m in made}
            self._starts = Starts(self.generative[models[0]])

    def fit(
        self, data: Array, data_range: float | None = None, threads: int | None = None
    ) -> dict[str, BayesianFit]:
        """Fit each model to rows of `design.data`.

        The toolbox option scales by the range of all units: give it if these are only some.
        """
        scale = self._scale(data, data_range)
        blocks = map_blocks(
            lambda units: self._fit_block(data[units], scale[units]),
            max(len(data), 1),
            BLOCK_SIZE,
            threads=threads,
            progress="Bayesian pRFs",
        )
        return {name: join_fits([block[name] for block in blocks]) for name in self.generative}

    def predict(self, posterior: Posterior) -> Array:
        """Return the fitted series at the posterior mean, like rows of `design.data`."""
        series = np.full((len(posterior), len(self.design.weight)), np.nan)
        fitted = posterior.fitted
        series[fitted] = self.generative[posterior.model.name].predict(posterior.mean[fitted])
        return series * posterior.scale[:, None]

    def _scale(self, data: Array, data_range: float | None) -> Array:
        if self.settings.toolbox:
            data_range = range_of(data) if data_range is None else data_range
            return np.full(len(data), max(data_range / _TOOLBOX_RANGE, 1.0))
        spread = data.std(axis=1)
        if not self.settings.paper_priors:
            return spread
        known = spread[np.isfinite(spread)]
        if len(known) and not _PERCENT_SDS[0] < np.median(known) < _PERCENT_SDS[1]:
            logger.warning(
                "The paper's priors need BOLD in percent signal change, and these data do not "
                "look like it. Convert them, or use the general priors."
            )
        return np.ones(len(data))

    def _fit_block(self, data: Array, scale: Array) -> dict[str, BayesianFit]:
        rows = np.flatnonzero(np.isfinite(data).all(axis=1) & (scale > 0))
        scaled = data[rows] / scale[rows, None]
        gaussian = self._starts.gaussian(scaled)
        without_response = noise_only_free_energy(scaled, self.noise)
        fits = {}
        for name, generative in self.generative.items():
            estimate = self._best_estimate(generative, gaussian, scaled)
            found = np.isfinite(estimate.free_energy)
            estimate, units = estimate.take(found), rows[found]
            posterior = self._posterior(generative, estimate, scaled[found], scale[units])
            log_bf = estimate.free_energy - without_response[found]
            columns = summarise(posterior, self.seed)
            columns |= {"log_bf_response": log_bf, "probability_response": expit(log_bf)}
            columns |= self._fit_columns(estimate, posterior, data[units])
            table = pd.DataFrame(columns, units).reindex(range(len(data)))
            table["converged"] = np.isin(table.index, units[estimate.converged])
            fits[name] = BayesianFit(table, posterior.placed(units, len(data)))
        return fits

    def _best_estimate(self, generative: Generative, gaussian: Values, data: Array) -> Estimate:
        model, free = generative.model, generative.model.free()
        with np.errstate(all="ignore"):
            starts = latent_starts(generative, gaussian, data)
        points = (np.concatenate(starts) - model.prior_mean)[:, free] / model.prior_sd[free]
        repeated, limit = np.tile(data, (len(starts), 1)), self.settings.max_iterations
        found = invert(generative.linearise, repeated, points, self.noise, limit)
        merit = np.nan_to_num(found.free_energy, nan=-np.inf).reshape(len(starts), len(data))
        return found.take(merit.argmax(axis=0) * len(data) + np.arange(len(data)))

    def _posterior(
        self, generative: Generative, estimate: Estimate, data: Array, scale: Array
    ) -> Posterior:
        model, widths = generative.model, generative.model.free(WIDTH)
        quantiles = np.empty((len(data), len(widths), len(SCORES)))
        for width, i in enumerate(widths):
            k = model.free().index(i)
            if self.settings.profile_widths and not self.settings.toolbox:
                standard = profile_quantiles(generative.linearise, data, estimate, self.noise, k)
            else:
                sd = np.sqrt(estimate.covariance[:, k, k, None])
                standard = estimate.mean[:, k, None] + sd * SCORES
            quantiles[:, width] = model.prior_mean[i] + model.prior_sd[i] * standard
        spread = np.diag(model.prior_sd)[model.free()]
        mean, covariance = model.from_standard(estimate.mean), estimate.covariance
        return Posterior(
            model, self.balloon, mean, spread.T @ covariance @ spread, quantiles, scale
        )

    def _fit_columns(self, estimate: Estimate, posterior: Posterior, data: Array) -> dict:
        residual, scale = data - self.predict(posterior), posterior.scale
        # The toolbox gives the evidence of the scaled data, and we that of the data as they came.
        rescaling = 0 if self.settings.toolbox else self.noise.n_free * np.log(scale)
        innovation_sd = scale * np.exp(-estimate.log_precision / 2)
        return {
            "r2": 1 - np.vecdot(residual, residual) / np.vecdot(data, data),
            "noise_sd": innovation_sd / np.sqrt(1 - estimate.correlation**2),
            "noise_correlation": estimate.correlation,
            "iterations": estimate.iterations.astype(float),
            "free_energy": estimate.free_energy - rescaling,
        }

    def _hrf(self, latent: Values) -> Hrf:
        lag_s = np.arange(0, _HRF_LENGTH_S, _HRF_STEP_S)
        return Hrf(self.balloon.impulse_response(latent, lag_s)[0], _HRF_STEP_S)


def join_fits(parts: Sequence[BayesianFit]) -> BayesianFit:
    """Put the units of several fits of one model after one another."""
    table = pd.concat([part.table for part in parts], ignore_index=True)
    return BayesianFit(table, join_posteriors([part.posterior for part in parts]))


def range_of(data: Array) -> float:
    """Return the highest value less the lowest, over all units."""
    known = data[np.isfinite(data)]
    return float(np.ptp(known)) if known.size else 0.0


def _read_late(run: Run) -> Run:
    return replace(run, start_time_s=_TOOLBOX_READING * run.tr)
