"""Where an inversion starts: the ordinary fit's Gaussian, as each model's latent parameters."""

import numpy as np

from prfmeg.bayes.generative import Generative
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.models.base import Array, Values
from prfmeg.prf.models.gaussian import Gaussian

# The centre's width and the surround's further width, in Gaussian sigmas, and the surround's share.
_SURROUNDS = ((1.05, 3.0, 0.2), (1.3, 1.5, 0.7))
# Beta for the linear estimate, and the least that a start may have.
_WEAK_BETA = 1e-4


class Starts:
    """Finds starts for all models of one design, whose HRF is the Balloon model's at its prior."""

    def __init__(self, generative: Generative) -> None:
        model = generative.model
        reach = (-1.25 * model.radius_deg, 1.25 * model.radius_deg)
        bounds = {"x": reach, "y": reach, "sigma": (model.smallest_width_deg, model.radius_deg)}
        self._fitter = Fitter(generative.design, Gaussian(), bounds)

    def gaussian(self, data: Array) -> Values:
        """Return x, y and sigma of the ordinary fit to `data` (unit, volume)."""
        return self._fitter.space.values(self._fitter.fit(self._fitter.reduce(data))[0])


def latent_starts(generative: Generative, gaussian: Values, data: Array) -> list[Array]:
    """Return one or two starts (unit, parameter), each with the beta that suits `data` best."""
    model, sigma, starts = generative.model, gaussian["sigma"], []
    for widening, further, share in _SURROUNDS if model.has_surround else ((1.0, 0.0, 0.0),):
        natural = {
            **gaussian,
            "sigma_x": widening * sigma,
            "sigma_y": widening * sigma,
            "surround_width": further * sigma,
            "surround_share": np.full_like(sigma, share),
            "beta": np.full_like(sigma, _WEAK_BETA),
        }
        weak = generative.predict(model.latent(natural))
        factor = np.vecdot(weak, data) / np.maximum(np.vecdot(weak, weak), 1e-30)
        beta = np.clip(_WEAK_BETA * factor, _WEAK_BETA, np.exp(2))
        starts.append(model.latent(natural | {"beta": beta}))
    return starts
