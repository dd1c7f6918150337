"""Every comparison of one subject's electrodes, or of the group's."""

from collections.abc import Mapping

import pandas as pd

from prfmeg.ephys import compare
from prfmeg.ephys.settings import EphysSettings
from prfmeg.ephys.slopes import bold_by_area, compare_slopes


def comparison_tables(
    prfs: pd.DataFrame,
    settings: EphysSettings | None = None,
    classic: pd.DataFrame | None = None,
    bold: Mapping[str, pd.DataFrame] | None = None,
) -> dict[str, pd.DataFrame]:
    """Return the tables `summary`, `models`, `signals`, `signs`, `exponents` and `slopes`.

    Parameters
    ----------
    prfs
        From `fit_electrodes`. With several subjects, every table needs the column `subject`.
    classic
        Classic receptive fields of the same electrodes.
    bold
        For each model, a table of BOLD pRFs with `area`. They may be from other subjects.
    """
    settings = settings or EphysSettings()
    chosen, areas = settings.comparison, list(prfs.area.unique())
    voxels = {model: bold_by_area(table, areas, chosen) for model, table in (bold or {}).items()}
    with_fields = compare.with_classic(prfs, classic, settings.classic.min_snr)
    return {
        "summary": compare.summarise(prfs, chosen),
        "models": compare.compare_models(prfs),
        "signals": compare.compare_signals(with_fields, chosen),
        "signs": compare.compare_signs(prfs, chosen),
        "exponents": compare.compare_exponents(prfs, chosen, voxels.get("css")),
        "slopes": compare_slopes(prfs, chosen, voxels),
    }
