"""Posterior samples of the pRFs, carried through the gain matrix to the sensors."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from prfmeg.bayes.posterior import Posterior
from prfmeg.compiled import map_blocks
from prfmeg.forward.prediction import Gain, Sources
from prfmeg.prf.models.base import Array
from prfmeg.prf.models.registry import get_model
from prfmeg.prf.overlap import Overlap
from prfmeg.stimulus.stimulus import Stimulus


class SensorSampler:
    """Predicts the sensors with each source's pRF drawn from its posterior.

    Neighbouring vertices share noise, so their errors do not average out as independent ones
    would. Their draws are therefore as correlated as their residuals.

    Parameters
    ----------
    unit : (source,)
        Each source's row of `posterior`. One with -1 keeps the pRF that it has.
    residual : (unit, volume)
    unit_height
        Give each drawn centre a height of 1. Otherwise all gains are multiplied by one factor,
        which matches the median response to that of the sources' own pRFs.

    Attributes
    ----------
    share_sampled
        For each area, the share of its sources that have a posterior.
    """

    def __init__(
        self,
        gain: Gain | NDArray,
        sources: Sources,
        stimulus: Stimulus,
        posterior: Posterior,
        residual: Array,
        unit: NDArray[np.intp],
        unit_height: bool = False,
    ) -> None:
        self._drawn = unit >= 0
        used, self._unit = np.unique(unit[self._drawn], return_inverse=True)
        self._posterior, self._unit_height = posterior[used], unit_height
        self._pattern = residual[used] / np.linalg.norm(residual[used], axis=1, keepdims=True)
        self._overlap, self._own = Overlap(stimulus), sources.fields.respond(stimulus)
        self._rows = [np.flatnonzero(sources.area == area) for area in sources.areas]
        self.share_sampled = {
            area: float(self._drawn[rows].mean())
            for area, rows in zip(sources.areas, self._rows, strict=True)
        }
        matrix = np.asarray(gain)
        self._columns = [matrix[:, sources.column[r]] * sources.weight[r] for r in self._rows]
        self._factor = 1.0
        if len(used) and not unit_height:
            at_mean = self._respond(self._posterior.mean)[self._unit]
            own, ours = (np.linalg.norm(r, axis=1) for r in (self._own[self._drawn], at_mean))
            self._factor = np.median(own[ours > 0] / ours[ours > 0])

    def predict(self, rng: np.random.Generator) -> Array:
        """Return one sample of the prediction, (sensor, aperture, area)."""
        n_free = len(self._posterior.model.free())
        normal = self._pattern @ rng.standard_normal((self._pattern.shape[1], n_free))
        latent = self._posterior.sample(normal[:, None])[:, 0]
        response = self._own.copy()
        response[self._drawn] = self._factor * self._respond(latent)[self._unit]
        parts = zip(self._columns, self._rows, strict=True)
        return np.stack([columns @ response[rows] for columns, rows in parts], axis=-1)

    def map(
        self, measure: Callable[[Array, np.random.Generator], Array], n_samples: int, seed: int
    ) -> tuple[Array, Array]:
        """Return the samples summed over areas (sample, sensor, aperture), and their measures.

        If no source has a posterior, nothing is known of the uncertainty and all is NaN.
        """

        def one(block: slice) -> tuple[Array, Array]:
            rng = np.random.default_rng([seed, block.start])
            prediction = self.predict(rng)
            return prediction.sum(axis=2), measure(prediction, rng)

        totals, measures = zip(*map_blocks(one, n_samples, 1), strict=True)
        known = 1.0 if self._drawn.any() else np.nan
        return known * np.array(totals), known * np.array(measures)

    def _respond(self, latent: Array) -> Array:
        lobes = [fields.table for fields in self._posterior.fields(latent)]
        model, response = get_model(self._posterior.model.lobe_model), np.zeros(1)
        for lobe in lobes:
            height = lobe["gain"] / lobes[0]["gain"] if self._unit_height else lobe["gain"]
            shape = {name: lobe[name].to_numpy() for name in model.names}
            response = response + height.to_numpy()[:, None] * model.response(self._overlap, shape)
        return response
