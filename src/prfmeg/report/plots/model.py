"""The plots of a `SensorModel`, and those that both of its fits share."""

from typing import Any

import numpy as np
import pandas as pd

from prfmeg.errors import PrfmegError
from prfmeg.forward.model import SensorModel
from prfmeg.forward.sensitivity import gain_by_area
from prfmeg.report import contrast_plots, prf_figures
from prfmeg.report.plots.dispatch import Plots, of_areas
from prfmeg.report.sections import forward_figures as draw
from prfmeg.report.sections import model_test_figures
from prfmeg.stimulus.orientations import AS_GIVEN
from prfmeg.validity.assessment import ALPHA


def plots(model: SensorModel) -> Plots:
    sources = model.sources.fields.table.assign(area=model.sources.area)

    def prediction(aperture: int | None = None, areas: Any = None) -> Any:
        predicted = model.prediction
        rows = of_areas(pd.DataFrame({"area": predicted.areas}), areas).index
        values = predicted.values[..., rows].sum(axis=-1)
        if aperture is None:
            aperture = int(np.abs(values).sum(axis=0).argmax())
        if aperture not in range(values.shape[1]):
            raise PrfmegError(f"aperture must be 0 to {values.shape[1] - 1}; got {aperture!r}.")
        pattern = pd.Series(values[:, aperture], predicted.channels)
        return draw.prediction(model.stimulus, aperture, pattern, model.info)

    found: Plots = {
        "centres": lambda areas=None: prf_figures.centres(
            of_areas(sources, areas), [model.stimulus]
        ),
        "gain": lambda: draw.gain(gain_by_area(model.gain, model.sources, model.info)),
    }
    if model.info:
        found["prediction"] = prediction
    if model.counts is not None:
        found["vertices"] = lambda: draw.vertices(model.counts, sources)
    return found


def summary(model: SensorModel) -> tuple[str, pd.DataFrame]:
    sentence = (
        f"{len(model.sources):,} pRFs predict {len(model.gain.channels)} sensors for "
        f"{len(model.stimulus.apertures)} apertures."
    )
    counts = pd.Series(model.sources.area, name="area").value_counts(sort=False)
    return sentence, counts.reset_index(name="pRFs")


def of_model_test(fit: Any) -> Plots:
    """Return the plots of a fit's model test and contrasts, if it has them."""
    found: Plots = {}
    if (test := fit.model_summary).filter([f"explained_{AS_GIVEN}"]).notna().any(axis=None):
        found["orientations"] = lambda: model_test_figures.orientations(test.assign(task=""))
    if len(getattr(fit, "contrasts", ())):
        found["contrasts"] = lambda: contrast_plots.draw_differences(fit.contrasts)
    return found


def test_sentence(fit: Any) -> str:
    """Say whether a fit's sensor model passed its test."""
    test = fit.model_summary.iloc[0]
    if np.isnan(test["p_model"]):
        return "The model could not be tested."
    outcome = "passes" if test["p_model"] < ALPHA else "FAILS"
    turned = f" The apertures fit best as {test['best_orientation']}, not as given."
    sentence = f"The model {outcome} its test (p = {test['p_model']:.2g})."
    return sentence + turned * (test["best_orientation"] != AS_GIVEN)
