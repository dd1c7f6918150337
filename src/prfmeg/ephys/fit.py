"""Fits every model to every signal of every electrode."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.ephys.filters import Array
from prfmeg.ephys.settings import EphysSettings
from prfmeg.ephys.trials import halves
from prfmeg.errors import PrfmegError, check_choice
from prfmeg.plottable import with_plots
from prfmeg.prf.fit import fit_prf
from prfmeg.prf.models.registry import get_model
from prfmeg.stimulus.schedule import BLANK
from prfmeg.stimulus.stimulus import Stimulus

logger = logging.getLogger(__name__)

UNLABELLED = "unlabelled"
"""The area or array of an electrode whose tables name none."""
_FEWEST_POSITIONS = 10
# Then half of the showings are of apertures that come twice.
_LEAST_REPEATED = 1 / 3
_ALWAYS = ("x", "y", "sigma", "eccentricity", "polar_angle", "gain", "r2", "r2_cv", "size", "peak")


@dataclass(frozen=True)
class Responses:
    """One response for each stimulus position.

    Attributes
    ----------
    values
        For each signal (run, channel, position). What was not measured is NaN.
    stimulus
        One aperture for each position.
    channels
        A row a channel, with `channel`, `array` and `area`.
    """

    values: Mapping[str, Array]
    stimulus: Stimulus
    channels: pd.DataFrame

    def __post_init__(self) -> None:
        shape = len(self.channels), len(self.stimulus.apertures)
        for signal, values in self.values.items():
            if values.ndim != 3 or values.shape[1:] != shape:
                raise PrfmegError(
                    f"The responses of {signal} must be (run, {shape[0]} channels, {shape[1]} "
                    f"positions); got {values.shape}."
                )


def fit_electrodes(
    responses: Responses, settings: EphysSettings | None = None, threads: int | None = None
) -> pd.DataFrame:
    """Return a row for each signal, model and channel, with the columns of `fit_prf`.

    A channel is fitted to the runs and positions that it has. With too few, its row is NaN.
    A signal with one run is fitted whole, and if the run repeats its apertures, `r2_cv` holds out
    their odd and even showings.
    """
    settings = settings or EphysSettings()
    parameters = {name for model in settings.models for name in get_model(model).names}
    for name in (*settings.bounds, *settings.fixed):
        check_choice("each key of ephys.bounds and ephys.fixed", name, sorted(parameters))
    labels = responses.channels[["channel", "array", "area"]].reset_index(drop=True)
    units = [(signal, row) for signal in responses.values for row in range(len(labels))]
    stimulus, groups, tables = responses.stimulus, _alike(responses), []
    holds_out = settings.cross_validation != "none"
    splits = [_odd_and_even(data, stimulus) if holds_out else None for _, data in groups]
    for model in dict.fromkeys(settings.models):
        fits = []
        for (members, data), split in zip(groups, splits, strict=True):
            fit = _fit(data, stimulus, model, settings, threads)
            if split is not None:
                fit = fit.assign(r2_cv=_fit(split, stimulus, model, settings, threads).r2_cv)
            fits.append(fit.set_axis(members))
        fit = pd.concat(fits) if fits else pd.DataFrame()
        fit = fit.reindex(range(len(units)), columns=list(dict.fromkeys([*_ALWAYS, *fit])))
        named = labels.iloc[[row for _, row in units]].reset_index(drop=True)
        tables.append(named.assign(signal=[signal for signal, _ in units], model=model).join(fit))
    table = pd.concat(tables, ignore_index=True)
    if table.r2.isna().all():
        raise PrfmegError("No electrode has responses that can be fitted.")
    if table.r2_cv.isna().all():
        logger.warning(
            "Nothing is held out, so there is no r2_cv. Models are not compared, and thresholds "
            "apply to the r2 of the fitted data, which is higher."
        )
    return with_plots(table)


def _alike(responses: Responses) -> list[tuple[list[int], Array]]:
    """Gather the units that lack the same responses, as they share one design."""
    members: dict[bytes, list[int]] = {}
    series = [unit for values in responses.values.values() for unit in values.swapaxes(0, 1)]
    for number, unit in enumerate(series):
        if _usable_runs(unit).any():
            members.setdefault(np.isfinite(unit).tobytes(), []).append(number)
    return [(group, np.stack([series[i] for i in group], axis=1)) for group in members.values()]


def _odd_and_even(data: Array, stimulus: Stimulus) -> Array | None:
    """Make two runs of a single one, each with NaN for the other's showings, if it has repeats."""
    if len(data) > 1:
        return None
    measured, aperture_of = np.flatnonzero(np.isfinite(data[0, 0])), stimulus.distinct()[1]
    parts = halves(measured, aperture_of, _LEAST_REPEATED)
    if len(parts) == 1 or min(part.sum() for part in parts) < _FEWEST_POSITIONS:
        return None
    lit = measured[aperture_of[measured] != BLANK]
    _, first, which = np.unique(aperture_of[lit], return_index=True, return_inverse=True)
    if np.array_equal(data[..., lit], data[..., lit[first][which]]):
        logger.warning("The responses to a repeated aperture are copies, so none is held out.")
        return None
    split = np.full((2, *data.shape[1:]), np.nan)
    for half, part in zip(split, parts, strict=True):
        half[:, measured[part]] = data[0][:, measured[part]]
    return split


def _usable_runs(unit: Array) -> NDArray[np.bool_]:
    return np.isfinite(unit).sum(axis=1) >= _FEWEST_POSITIONS


def _fit(
    data: Array, stimulus: Stimulus, model: str, settings: EphysSettings, threads: int | None
) -> pd.DataFrame:
    """Fit (run, unit, position). Each position is one volume, and a run has one offset."""
    runs, names = data[_usable_runs(data[:, 0])], get_model(model).names
    table = fit_prf(
        [np.where(np.isfinite(run), run, 0) for run in runs],
        Stimulus(stimulus.apertures, stimulus.radius_deg),
        tr=1.0,
        model=model,
        hrf=None,
        drift_degree=0,
        censored=[~np.isfinite(run[0]) for run in runs],
        bounds={name: value for name, value in settings.bounds.items() if name in names},
        fixed={name: value for name, value in settings.fixed.items() if name in names},
        cross_validation=settings.cross_validation,
        threads=threads,
    ).table
    # That test is for time series, and its rate would count only the channels of this group.
    return table.drop(columns=["p", "q", "responsive", "in_stimulus"], errors="ignore")
