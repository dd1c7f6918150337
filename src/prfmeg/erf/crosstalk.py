"""How well this head and these stimuli tell the areas apart."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.erf.ridge import ridge_weights
from prfmeg.erf.settings import RidgeSolver


def crosstalk_table(
    gram: NDArray, areas: Sequence[str], fraction: float, solver: RidgeSolver = "newton"
) -> pd.DataFrame:
    """Let each source area be active alone, with no noise, and see what the fit gives each target.

    `gram` (area, area) is X'X of the whitened predictors. A share is the amplitude of the sensor
    signal that the target is given, over what the source is given or, if omitted, has.
    """
    norms = np.sqrt(np.diag(gram))
    to_share = norms / norms[:, None]
    by_ridge = ridge_weights(gram, gram, fraction, solver)
    if_omitted = np.full(gram.shape, np.nan)
    for source in range(len(gram) if len(gram) > 1 else 0):
        others = np.delete(np.arange(len(gram)), source)
        if_omitted[source, others] = ridge_weights(
            gram[np.ix_(others, others)], gram[source, others], 1.0, solver
        )
    return pd.DataFrame(
        {
            "source_area": np.repeat(areas, len(areas)),
            "target_area": np.tile(areas, len(areas)),
            "correlation": (gram / np.outer(norms, norms)).ravel(),
            "crosstalk": (by_ridge / np.diag(by_ridge)[:, None] * to_share).ravel(),
            "crosstalk_if_omitted": (if_omitted * to_share).ravel(),
        }
    )
