"""The measures of the areas over subjects."""

import pandas as pd

from prfmeg.stats.intervals import mean_intervals


def summarise_measures(areas: pd.DataFrame, magnification: pd.DataFrame) -> pd.DataFrame:
    """Average each measure of the subjects' stacked tables, with a 95% t interval."""
    long = pd.concat(
        [
            areas.drop(columns=["subject", "own_surface"]).melt("area", var_name="measure"),
            magnification.drop(columns="subject").melt(
                ["area", "eccentricity"], var_name="measure"
            ),
        ]
    )
    return mean_intervals(long, ["area", "measure", "eccentricity"])
