"""The pRF models against each other, vertex by vertex, in a subject's report."""

from collections.abc import Callable

import pandas as pd

from prfmeg.derivatives import endings
from prfmeg.errors import PrfmegError
from prfmeg.prf.comparison import held_out_scores
from prfmeg.prf.summary import is_tuning
from prfmeg.report import model_figures as draw
from prfmeg.report.cortex_maps import View, draw_maps
from prfmeg.report.parts import Figure, SubjectView
from prfmeg.report.sections.map_figures import surround_layers

_ACCURACY = (
    "Each vertex's held-out r² under one model against another, counted in bins of 0.01; values "
    "below 0 count as 0. Above the line, the model on the vertical axis predicts better. A cloud "
    "far above it holds vertices that only that model describes, such as negative responses."
)


def figures(
    view: SubjectView, radius_deg: float, views_of: Callable[[pd.DataFrame], list[View]]
) -> list[Figure]:
    """Return the counterparts of Figures 4A and S5 of Klink et al. (2021), where they apply."""
    results, min_r2 = view.results, view.config.prf.summary_min_r2
    if not results.has(endings.BEST_MODEL):
        return []
    fits = {model: results.prfs(model) for model in results.sidecar(endings.BEST_MODEL)["Models"]}
    canvas = draw.accuracy(held_out_scores(fits))
    accuracy = Figure("prfaccuracy", "Models against each other", _ACCURACY, canvas)
    accuracy = accuracy.made_from(results, *(endings.PRF_TABLE.format(model=name) for name in fits))
    if not {"gaussian", "dog"} <= set(fits) or is_tuning(gaussian := fits["gaussian"]):
        return [accuracy]
    advantage = draw.surround_advantage(fits, min_r2)
    caption = (
        f"Vertices where both the Gaussian and the model with a surround (dog) reach a held-out r² "
        f"of {min_r2:g}. Noise alone scatters them about 0, slightly in favour of the Gaussian."
    )
    canvas = draw.surround(gaussian, advantage)
    drawn = [Figure("prfsurround", "What a surround adds", caption, canvas)]
    try:
        canvas = draw_maps(views_of(gaussian), surround_layers(gaussian, advantage, radius_deg))
    except PrfmegError:  # The maps of the first model say why there are none.
        pass
    else:
        caption = (
            "The same vertices on the cortex. Above, red means that the surround helps. Below is "
            "the eccentricity of those red vertices."
        )
        drawn.append(Figure("prfsurroundmaps", "Where a surround helps", caption, canvas))
    both = [endings.PRF_TABLE.format(model=name) for name in ("gaussian", "dog")]
    return [accuracy, *(figure.made_from(results, *both) for figure in drawn)]
