"""The plots of results that are plain tables: contrasts, and the pRFs of electrodes."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure as Canvas

from prfmeg.ephys.compare import score
from prfmeg.ephys.settings import BROADBAND, MUA, EphysSettings
from prfmeg.ephys.tables import comparison_tables
from prfmeg.errors import PrfmegError, check_choice
from prfmeg.report import contrast_plots
from prfmeg.report.plots import dispatch
from prfmeg.report.sections import ephys_figures as draw

_OF_CONTRASTS = ("area", "measure", "first", "second", "difference", "low", "high", "p_corrected")
_OF_ELECTRODES = ("channel", "area", "array", "signal", "model", "x", "y", "size", "r2", "r2_cv")


def plot_table(
    table: pd.DataFrame, kind: str | None = None, *, ax: Any = None, **options: Any
) -> Canvas:
    """Draw any rows of a table of contrasts, or of `fit_electrodes`, and return the figure.

    `ax` is the Axes to draw on, or one for each panel. The manual's page on plots lists the kinds
    and their `options`.
    """
    return dispatch.plot("tables", table, kind, ax, options)


def plots(table: pd.DataFrame) -> dispatch.Plots:
    columns = set(getattr(table, "columns", ()))
    if columns >= set(_OF_CONTRASTS):
        return {"contrasts": lambda areas=None, measure=None: _contrasts(table, areas, measure)}
    if columns >= set(_OF_ELECTRODES):
        return of_electrodes(table) if len(table) else {}
    raise PrfmegError(
        f"table must hold contrasts ({', '.join(_OF_CONTRASTS)}) or the pRFs of electrodes "
        f"({', '.join(_OF_ELECTRODES)})."
    )


def _contrasts(table: pd.DataFrame, areas: Any, measure: str | None) -> Canvas | None:
    if measure is not None:
        check_choice("measure", measure, list(table["measure"].unique()))
        table = table[table["measure"] == measure]
    return contrast_plots.draw_differences(dispatch.of_areas(table, areas))


def of_electrodes(
    prfs: pd.DataFrame,
    used: EphysSettings | None = None,
    classic: pd.DataFrame | None = None,
    lines: pd.DataFrame | None = None,
) -> dispatch.Plots:
    """Return the plots of the electrodes' pRFs, with the thresholds of the settings `used`.

    `lines` is a table of slopes, which may hold those of BOLD. By default they are fitted here.
    """
    used = used or EphysSettings()
    signals, models = list(prfs.signal.unique()), list(prfs.model.unique())
    main_signal = next((name for name in (MUA, BROADBAND) if name in signals), signals[0])
    main_model = next((name for name in draw.PREFERRED_MODELS if name in models), models[0])

    def coverage(
        signal: str = main_signal, model: str = main_model, min_r2: float = used.comparison.min_r2
    ) -> Canvas:
        check_choice("signal", signal, signals)
        check_choice("model", model, models)
        rows = prfs[(prfs.signal == signal) & (prfs.model == model)]
        if not (good := score(rows) > min_r2).any():
            raise PrfmegError(f"No {signal} pRF has an r2 above {min_r2:g}. Try a lower min_r2.")
        return draw.coverage(rows[good], classic)

    def agreement(settings: EphysSettings = used) -> Canvas | None:
        tables = comparison_tables(prfs, settings, classic)
        pairs, model = tables["signals"], "signed" if "signed" in models else main_model
        pairs, exponents = pairs[(pairs.model == model) & (pairs.n_good > 0)], tables["exponents"]
        return draw.agreement(pairs, exponents) if len(pairs) or len(exponents) else None

    def slopes(model: str = main_model, settings: EphysSettings = used) -> Canvas | None:
        check_choice("model", model, models)
        own = prfs[prfs.model == model]
        fitted = comparison_tables(own, settings)["slopes"] if lines is None else lines
        fitted = fitted[(fitted["model"] == model) & fitted["slope"].notna()]
        return draw.slopes(own, fitted, settings.comparison) if len(fitted) else None

    found: dispatch.Plots = {"coverage": coverage}
    if len(models) > 1:
        found["models"] = lambda: draw.accuracy(prfs, models, ("model", models[0]))
    if {"signed", "dog"} & set(models):
        found["signs"] = lambda settings=used: draw.signs(prfs, settings.comparison)
    if len(signals) > 1:
        base = ("signal", main_signal)
        found["signals"] = lambda: draw.accuracy(prfs, [main_model, "signed"], base)
    return found | {"agreement": agreement, "slopes": slopes}
