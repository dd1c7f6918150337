"""The plots of an `SsvefFit`."""

from typing import Any

import numpy as np
import pandas as pd

from prfmeg.report.plots.dispatch import Plots, of_areas
from prfmeg.report.plots.model import of_model_test, test_sentence
from prfmeg.report.sections import ssvef_figures as draw
from prfmeg.report.sections import sweeps_figures
from prfmeg.report.topography import Layout
from prfmeg.ssvef.analysis import SsvefFit


def plots(fit: SsvefFit) -> Plots:
    channels = pd.Index(fit.responses.channel, name="channel")
    stats = fit.table.set_index("channel").reindex(channels)
    info = fit.model.info if fit.model else None

    def courses() -> Any:
        kinds = dict(zip(info["ch_names"], info.get_channel_types(), strict=True)) if info else {}
        arrays = {name: getattr(fit.flicker, name)[None] for name in ("observed", "predicted")}
        arrays["label"] = np.asarray(fit.responses.label, str)
        return draw.time_courses(stats, arrays, [kinds.get(name, "") for name in channels])

    def rotation(table: pd.DataFrame | None = None) -> Any:
        return sweeps_figures.one_sweep(
            fit.rotation_sweep() if table is None else table, "rotation"
        )

    def scaling(table: pd.DataFrame | None = None) -> Any:
        return sweeps_figures.one_sweep(fit.scaling_sweep() if table is None else table, "scaling")

    found: Plots = {}
    if info:
        found["r2"] = lambda: draw.fit_maps(stats, Layout.of(info), ["r2"])
        found["fit"] = lambda: draw.fit_maps(stats, Layout.of(info))
    found["courses"] = courses
    found["areas"] = lambda areas=None: draw.area_weights(of_areas(fit.areas, areas))
    if info and fit.further:
        found["further"] = lambda: draw.further_maps(fit.further, Layout.of(info))
    if fit.model:
        found |= {"rotation": rotation, "scaling": scaling}
    return found | of_model_test(fit)


def summary(fit: SsvefFit) -> tuple[str, pd.DataFrame]:
    row = fit.summary.iloc[0]
    sentence = (
        f"{row['n_significant']} of {row['n_sensors']} sensors respond, with an r² of "
        f"{row['r2']:.2f} in the best ten. {test_sentence(fit)}"
    )
    return sentence, fit.areas.filter(["area", "verdict", "phase_rad", "verdict_reason"])
