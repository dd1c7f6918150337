"""The plots of an `ErfFit`."""

from typing import Any

import pandas as pd

from prfmeg.erf.analysis import ErfFit
from prfmeg.report.contrast_plots import ALPHA, draw_levels
from prfmeg.report.plots.dispatch import Plots, of_areas
from prfmeg.report.plots.model import of_model_test, test_sentence
from prfmeg.report.sections import erf_figures as draw

_SHOWN = ["area", "verdict", "first_peak_ms", "first_peak_low_ms", "first_peak_high_ms", "t50_ms"]


def plots(fit: ErfFit) -> Plots:
    courses, table, stimulus_ms = fit.time_courses, fit.table, 1000 * fit.stimulus_duration_s

    def weights(areas: Any = None, alpha: float = fit.alpha) -> Any:
        return draw.weight_courses(of_areas(courses, areas), table, alpha, stimulus_ms)

    def sweeps(rotation: pd.DataFrame | None = None, scaling: pd.DataFrame | None = None) -> Any:
        return draw.sweeps(
            fit.rotation_sweep() if rotation is None else rotation,
            fit.scaling_sweep() if scaling is None else scaling,
        )

    def levels(areas: Any = None) -> Any:
        each = {name: level.time_courses for name, level in fit.levels.items()}
        differing = fit.contrast_courses[fit.contrast_courses["p_corrected"] < ALPHA]
        return draw_levels(each, of_areas(courses, areas)["area"].unique(), differing)

    found: Plots = {
        "peaks": lambda areas=None: draw.latencies(of_areas(table, areas), with_quartiles=False),
        "latencies": lambda areas=None: draw.latencies(of_areas(table, areas)),
        "weights": weights,
        "model": lambda: draw.match(fit.model, courses),
        "crosstalk": lambda: draw.crosstalk(fit.crosstalk),
    }
    if not fit.from_averages:
        refits = fit.validation_curves
        found["model"] = lambda: draw.model_fit(fit.model, courses, refits, stimulus_ms)
        found["courses"] = lambda areas=None: draw.variance_courses(
            of_areas(courses, areas), table, stimulus_ms
        )
        if len(refits) and refits["test"].isin(list(draw.VALIDATIONS)).any():
            first = courses["area"].iloc[0]
            found["validation"] = lambda: draw.validations(refits, first, stimulus_ms)
    if len(fit.differences):
        found["differences"] = lambda: draw.differences(fit.differences, table["area"])
    if fit.sensor_model:
        found["sweeps"] = sweeps
    if fit.levels:
        found["levels"] = levels
    return found | of_model_test(fit)


def summary(fit: ErfFit) -> tuple[str, pd.DataFrame]:
    n_reported = (fit.table["verdict"] == "report").sum()
    sentence = f"{n_reported} of {len(fit.table)} areas can be reported. {test_sentence(fit)}"
    return " ".join([sentence, *fit.notes]), fit.table.filter([*_SHOWN, "verdict_reason"])
