"""Which Bayesian model is most common among subjects."""

import pandas as pd

from prfmeg.bayes.comparison import selection_table


def over_subjects(models: pd.DataFrame) -> pd.DataFrame:
    """Select a model with subjects as the random effect, given their stacked `model_table`s."""
    tables = []
    for (data, area, hemi), rows in models.groupby(["data", "area", "hemi"], sort=False):
        evidence = rows.pivot(index="subject", columns="model", values="log_bf")
        table = selection_table({name: evidence[name] for name in rows["model"].unique()})
        tables.append(table.assign(data=data, area=area, hemi=hemi))
    table = pd.concat(tables, ignore_index=True)
    return table[[*table.columns[-3:], *table.columns[:-3]]]
