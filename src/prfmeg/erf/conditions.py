"""The evoked fit of each level of a condition, and the contrasts between them."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from math import comb
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prfmeg.erf import analysis, tables
from prfmeg.erf.analysis import ErfFit, analyse_trials
from prfmeg.erf.average_analysis import analyse_without_trials
from prfmeg.erf.contrasts import Pair, Side
from prfmeg.erf.ensemble_inference import Noise
from prfmeg.erf.evokeds import Evokeds
from prfmeg.erf.measured import Measured
from prfmeg.erf.model_error import ErrorAwareFilter, error_aware_filter
from prfmeg.erf.settings import ErfSettings
from prfmeg.erf.subaverages import N_SETS, Bundles
from prfmeg.erf.weights import LeastSquares, least_squares_design, with_names
from prfmeg.forward.model import SensorModel
from prfmeg.forward.prediction import Prediction
from prfmeg.meg.levels import BARE, level_contrasts
from prfmeg.stats.contrasts import ALL_AREAS
from prfmeg.validity.paired import Comparer, LevelMeans, placement_errors, unknown_prf_rows

# Levels are fitted on the apertures that all have, if that leaves this share of them.
_SHARED = 2 / 3
_TIME_COMPONENTS = 4


@dataclass(frozen=True, eq=False)
class Level:
    """One level's data, the model at its head position, and its session if that matters."""

    data: Bundles | Evokeds
    model: SensorModel | Prediction
    session: str = ""


@dataclass(frozen=True, eq=False)
class _Filtered:
    """A level with its shared filters, which weigh the stimuli as all levels do together."""

    level: Level
    measured: Measured
    design: LeastSquares
    robust: ErrorAwareFilter | None


def with_levels(
    pooled: ErfFit, levels: Mapping[str, Level], settings: ErfSettings, seed: int
) -> ErfFit:
    """Add each level's own fit, and their contrasts, to the fit of all trials together."""
    filtered = _filtered(pooled, levels, settings, seed)
    contrasts, courses = _contrasts(pooled, levels, filtered, settings, seed)
    fits = level_fits(pooled, filtered, settings, seed)
    return replace(pooled, levels=fits, contrasts=contrasts, contrast_courses=courses)


def level_fits(
    pooled: ErfFit, filtered: Mapping[str, _Filtered], settings: ErfSettings, seed: int
) -> dict[str, ErfFit]:
    """Fit each level. The model test, the validations and the control stay the pooled fit's."""
    brief = settings.model_copy(update={"validate_model": False, "n_controls": 0})
    fits = {}
    with _without_flag_warnings():
        for name, one in filtered.items():
            has_trials = isinstance(one.level.data, Bundles)
            model = one.level.model if isinstance(one.level.model, SensorModel) else None
            fits[name] = (analyse_trials if has_trials else analyse_without_trials)(
                replace(one.measured, settings=brief),
                model,
                seed,
                pooled.table["area"].tolist(),
                robust=one.robust,
                test=pooled.model_test,
            )
    return fits


def _why_too_few(name: str, data: Bundles | Evokeds) -> str:
    used, shown = data.trials["used"].sum(), len(data.trials)
    if used >= max(shown / 2, 2):
        return ""
    if used == shown:
        return f"Level {name} is left out: it shows only one aperture."
    return (
        f"Level {name} is left out: it has too few trials. An aperture needs {N_SETS}, and only "
        f"{used} of its {shown} have them."
    )


def _filtered(
    pooled: ErfFit, levels: Mapping[str, Level], settings: ErfSettings, seed: int
) -> dict[str, _Filtered]:
    waiting = {name: one for name, one in levels.items() if not _why_too_few(name, one.data)}
    found: dict[str, _Filtered] = {}
    while waiting:
        shown, group = _most_shared(waiting)
        alike = {name: waiting.pop(name) for name in group}
        found |= _filtered_alike(pooled, alike, shown, settings, seed)
    return {name: found[name] for name in levels if name in found}


def _most_shared(levels: Mapping[str, Level]) -> tuple[NDArray, list[str]]:
    """Return the levels that show about the same apertures as the fullest, and those apertures."""
    order = sorted(levels, key=lambda name: -len(levels[name].data.aperture))
    shown = fullest = levels[order[0]].data.aperture
    group: list[str] = []
    for name in order:
        if len(both := np.intersect1d(shown, levels[name].data.aperture)) >= _SHARED * len(fullest):
            shown, group = both, [*group, name]
    return shown, group


def _filtered_alike(
    pooled: ErfFit, levels: Mapping[str, Level], shown: NDArray, settings: ErfSettings, seed: int
) -> dict[str, _Filtered]:
    measured = {
        name: Measured.of(level.data.only(shown), with_names(level.model), settings)
        for name, level in levels.items()
    }
    counts = np.array([one.averages.n_trials for one in measured.values()], dtype=float)
    total = counts.sum(axis=0)
    evoked = np.einsum(
        "ls,lsct->sct", counts / total, [m.averages.evoked for m in measured.values()]
    )
    shaped: dict[int, ErrorAwareFilter] = {}
    if pooled.error_filter and np.array_equal(pooled.averages.aperture, shown):
        shaped[id(pooled.sensor_model)] = pooled.error_filter
    found = {}
    for name, own in measured.items():
        model, averages = levels[name].model, own.averages
        if isinstance(model, SensorModel) and id(model) not in shaped:
            both = replace(own, averages=replace(averages, evoked=evoked, n_trials=total))
            ensemble = model.ensemble(seed=seed)
            shaped[id(model)] = error_aware_filter(
                ensemble, own.fitted, both.averages, both.whitened()
            )
        robust = shaped.get(id(model))
        shared = (
            robust.design
            if robust
            else least_squares_design(own.predictors, total, averages.intercept)
        )
        is_pooled = robust is not None and robust is pooled.error_filter
        weighed = (pooled.averages.n_trials if is_pooled else total) / averages.n_trials
        centre = averages.intercept * np.average(shared.predictors, 0, averages.n_trials)
        design = replace(
            shared,
            predictors=shared.predictors - centre,
            filters=shared.filters * weighed[:, None, None],
        )
        found[name] = _Filtered(
            levels[name], own, design, robust and replace(robust, design=design)
        )
    return found


def _side(name: str, one: _Filtered, number: int, is_apart: bool, seed: int) -> Side:
    measured, known, model = one.measured, one.measured.averages, one.level.model
    whitened, sums = measured.whitened(), one.design.filters * known.n_trials[:, None, None]
    weights = np.tensordot(sums, whitened, axes=((0, 1), (0, 1)))
    noise = measured.noise(one.design, np.random.default_rng([seed, 2, number]))
    errors = one.robust.errors(whitened, known.n_trials) if one.robust else 0 * weights[None]
    own = np.einsum("maa->ma", one.robust.leaks) if one.robust else np.zeros(errors.shape[:2])
    placement = np.zeros_like(errors)
    if is_apart and isinstance(model, SensorModel):
        moved = placement_errors(model, seed)[:, :, known.aperture][..., measured.fitted]
        leaks = np.tensordot(moved, (known.whitener.T @ sums).astype("f4"), ((1, 2), (1, 0)))
        # Each session has an error of its own.
        placement = np.resize(np.roll(leaks, 1 + number, axis=0).mT @ weights, errors.shape)

    def of_all(values: NDArray, axis: int = -2) -> NDArray:
        spread = np.eye(len(measured.fitted))[:, measured.fitted]
        return np.moveaxis(np.tensordot(spread, values, (1, axis)), 0, axis)

    return Side(
        name,
        known.n_trials.sum(),
        of_all(weights),
        Noise(of_all(noise.sd), of_all(noise.null), of_all(noise.draws)),
        of_all(errors),
        of_all(own, -1),
        of_all(placement),
        of_all(one.design.unique, -1) > 0,
        one.level.session,
    )


def _contrasts(
    pooled: ErfFit,
    levels: Mapping[str, Level],
    filtered: Mapping[str, _Filtered],
    settings: ErfSettings,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    is_apart = len({one.level.session for one in filtered.values()}) > 1
    compared = filtered if len(filtered) > 1 else {}
    sides = {n: _side(n, one, k, is_apart, seed) for k, (n, one) in enumerate(compared.items())}
    areas, test, courses = list(pooled.averages.areas), pooled.model_test, []
    comparer = None
    if sides and test.adjustment is not None:
        comparer = Comparer(_leading(filtered), test, seed, intercept=True)
    responding = pooled.table[pooled.table["significant"]].set_index("area")["verdict_reason"]

    def rows_of(first: str, second: str) -> Iterator[dict[str, Any]]:
        pair = Pair(sides[first], sides[second], pooled.averages.times_s, settings)
        courses.append(pair.courses(areas, comb(len(sides), 2)))
        for row in pooled.table[pooled.table["area"].isin(areas)].itertuples():
            peaks = pooled.peaks[pooled.peaks["area"] == row.area]
            yield from pair.rows(row, areas.index(str(row.area)), peaks)
        if comparer and (change := comparer.change(first, second)):
            yield from change.prf_rows({ALL_AREAS: ""} | responding.fillna("").to_dict())
        else:
            yield from unknown_prf_rows(test)

    counts = {name: int(level.data.trials["n_kept"].sum()) for name, level in levels.items()}
    left_out = {n: _why_too_few(n, one.data) for n, one in levels.items() if n not in filtered}
    table = level_contrasts(counts, left_out, rows_of, test.doubt if pooled.error_filter else BARE)
    return table, pd.concat(courses, ignore_index=True) if courses else pooled.contrast_courses


def _leading(filtered: Mapping[str, _Filtered]) -> dict[str, LevelMeans]:
    """Keep the strongest time courses of what sets the stimuli apart, in all levels together."""
    whitened = {name: one.measured.whitened() for name, one in filtered.items()}
    products: Any = 0
    for name, one in filtered.items():
        n_trials = one.measured.averages.n_trials
        centred = whitened[name] - np.average(whitened[name], axis=0, weights=n_trials)
        products += np.tensordot(centred * n_trials[:, None, None], centred, ((0, 1), (0, 1)))
    courses = np.linalg.eigh(products)[1][:, -_TIME_COMPONENTS:]
    return {
        name: LevelMeans(
            whitened[name] @ courses,
            one.measured.averages.aperture,
            one.measured.averages.n_trials,
            one.measured.averages.whitener,
            one.level.model,
            one.level.session,
        )
        for name, one in filtered.items()
    }


@contextmanager
def _without_flag_warnings() -> Iterator[None]:
    """The pooled fit has warned of its flags, and each level's are in its table."""

    def refuse(_: logging.LogRecord) -> bool:
        return False

    for logger in tables.logger, analysis.logger:
        logger.addFilter(refuse)
    try:
        yield
    finally:
        for logger in tables.logger, analysis.logger:
            logger.removeFilter(refuse)
