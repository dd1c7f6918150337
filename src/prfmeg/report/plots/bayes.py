"""The plots of a `BayesianFit`."""

from typing import Any

import numpy as np
import pandas as pd

from prfmeg.bayes import regions
from prfmeg.bayes.inversion import BayesianFit
from prfmeg.bayes.predictive import posterior_density, prior_density
from prfmeg.errors import PrfmegError
from prfmeg.report.plots.dispatch import Plots, chosen_unit
from prfmeg.report.plots.prf import quartiles
from prfmeg.report.sections import bayes_figures as draw

_MIN_PROBABILITY, _GRID_POINTS = 0.95, 61


def plots(fit: BayesianFit) -> Plots:
    model, whole = fit.posterior.model, (regions.ALL, regions.BOTH)
    axis_deg = np.linspace(-model.radius_deg, model.radius_deg, _GRID_POINTS)

    def good(min_probability: float) -> Any:
        if not (mask := regions.responds(fit.table, min_probability)).any():
            raise PrfmegError(
                f"No unit responds with a probability of {min_probability:g}. Try a lower "
                "min_probability."
            )
        return mask

    def centres(min_probability: float = _MIN_PROBABILITY) -> Any:
        shown = fit.table[regions.responds(fit.table, min_probability)]
        return draw.centres(shown, model.radius_deg)

    def example(unit: int | None = None) -> Any:
        row = chosen_unit(fit.table, unit)
        fields = {
            "prior": prior_density(model, axis_deg),
            "posterior": posterior_density(fit.posterior[[row]], axis_deg),
        }
        return draw.example({"axis_deg": axis_deg, "example": fields | {"hemi": "", "vertex": row}})

    def coverage(min_probability: float = _MIN_PROBABILITY) -> Any:
        field = posterior_density(fit.posterior[good(min_probability)], axis_deg)
        region = pd.DataFrame([{"area": regions.ALL, "hemi": "", "model": model.name}])
        return draw.coverage({"axis_deg": axis_deg, "coverage": field[None], "regions": region})

    def hrf(min_probability: float = _MIN_PROBABILITY) -> Any:
        mask = good(min_probability)
        responses = regions.hrf_table(fit.posterior, {whole: np.ones_like(mask)}, mask)
        return draw.haemodynamics(responses, regions.correlation_table(fit.posterior[mask]))

    return {"centres": centres, "example": example, "coverage": coverage, "hrf": hrf}


def summary(fit: BayesianFit) -> tuple[str, pd.DataFrame]:
    good = fit.table[regions.responds(fit.table, _MIN_PROBABILITY)]
    sentence = (
        f"{fit.table['converged'].sum():,} of {len(fit.table):,} {fit.posterior.model.name} pRFs "
        f"converged, and {len(good):,} respond with a probability of at least "
        f"{_MIN_PROBABILITY:g}. These are their quartiles."
    )
    good = good.assign(**{"x_high - x_low": good["x_high"] - good["x_low"]})
    return sentence, quartiles(good, ["r2", "eccentricity", "sigma", "x_high - x_low"])
