"""The steady-state fit of each level of a condition, and the contrasts between them."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from prfmeg.errors import PrfmegError
from prfmeg.forward.prediction import Prediction
from prfmeg.meg.levels import BARE, Place, check_count, level_contrasts
from prfmeg.ssvef.analysis import SsvefFit, analyse
from prfmeg.ssvef.areas import shrunk_whitener
from prfmeg.ssvef.matching import match_apertures, split_showings
from prfmeg.ssvef.responses import ABSENT, Responses
from prfmeg.ssvef.settings import SsvefSettings
from prfmeg.stats.contrasts import ALL_AREAS, ordered_levels
from prfmeg.stimulus.schedule import BLANK
from prfmeg.validity.data import WhitenedData
from prfmeg.validity.paired import FEWEST_STIMULI, Change, Comparer, LevelMeans, unknown_prf_rows
from prfmeg.validity.verdict import CAUTION, REPORT

logger = logging.getLogger(__name__)

_DRAWS = 4000
# A level's response has a phase only if it lies this many standard errors above the noise.
_CLEAR = 3.0


def with_levels(
    pooled: SsvefFit, prediction: Prediction, settings: SsvefSettings, places: Mapping[str, Place]
) -> SsvefFit:
    """Add each level's own fit, and their contrasts, to the fit of all epochs together.

    A level that `places` lacks has the pooled fit's model.
    """
    responses = pooled.responses
    level = np.full(responses.half.shape, "") if responses.level is None else responses.level
    shown = (responses.half != ABSENT) & (responses.aperture != BLANK)
    check_count(level[shown])
    masks = {name: shown & (level == name) for name in ordered_levels(level[shown])}
    if masks and (n_without := np.sum(shown & (level == ""))):
        logger.warning(f"{n_without} epochs have no level, and count only in the pooled fit.")
    whitener, means, left_out = _whitener(responses), {}, {}
    for name, mask in masks.items():
        model, session = places.get(name, (pooled.model or prediction, ""))
        means[name] = _means(responses, mask, whitener, model, session)
        if (count := len(means[name].aperture)) < FEWEST_STIMULI:
            del means[name]
            left_out[name] = (
                f"Level {name} is left out: it has too few epochs. They show {count} apertures, "
                f"and {FEWEST_STIMULI} are needed."
            )
    test = pooled.model_test
    comparer = Comparer(means, test, pooled.seed, intercept=False) if means else None
    told = pooled.areas[pooled.areas["verdict"].isin([REPORT, CAUTION])].set_index("area")
    responding = told["verdict_reason"].fillna("").to_dict()

    def rows_of(first: str, second: str) -> Iterator[dict[str, Any]]:
        change = comparer.change(first, second) if comparer else None
        if change is not None:
            yield from _area_rows(change, responding, np.random.default_rng([pooled.seed, 2]))
        if change is None or test.adjustment is None:
            yield from unknown_prf_rows(test)
        else:
            yield from change.prf_rows({ALL_AREAS: ""} | responding)

    counts = {name: int(mask.sum()) for name, mask in masks.items()}
    contrasts = level_contrasts(counts, left_out, rows_of, test.doubt if pooled.model else BARE)
    fits = level_fits(pooled, {name: masks[name] for name in means}, means, settings)
    return replace(pooled, levels=fits, contrasts=contrasts)


def level_fits(
    pooled: SsvefFit,
    masks: Mapping[str, NDArray[np.bool_]],
    means: Mapping[str, LevelMeans],
    settings: SsvefSettings,
) -> dict[str, SsvefFit]:
    """Fit the flicker's response in each level that repeats its apertures."""
    brief, fits = settings.model_copy(update={"harmonics": (), "broadband_hz": None}), {}
    for name, mask in masks.items():
        own, model = means[name], means[name].model
        data = WhitenedData(own.values.swapaxes(0, 1), own.whitener, own.aperture, own.n_trials)
        whole, prediction = (
            (None, model) if isinstance(model, Prediction) else (model, model.prediction)
        )
        try:
            responses = _responses(pooled.responses, mask)
            fits[name] = analyse(responses, prediction, brief, pooled.seed, model=whole, data=data)
        except PrfmegError as error:
            logger.warning(f"Level {name} has no fit of its own, but is compared. {error}")
    return fits


def _whitener(responses: Responses) -> NDArray[np.float64]:
    """Return (rank, sensor), from how the runs differ. It ignores the dropped sensors."""
    good, present = np.isfinite(responses.halves).all(axis=(0, 1)), responses.half != ABSENT
    flicker = np.where(present[..., None], responses.flicker[..., good], 0).astype(complex)
    n_runs = present.sum(axis=0)
    noise = (flicker - flicker.sum(axis=0) / n_runs[:, None])[present]
    return shrunk_whitener(noise, np.sum(n_runs - 1)).T @ np.eye(len(responses.channel))[good]


def _mixing(responses: Responses, mask: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Noise removal takes a little of the signal, and not the same in every run."""
    if responses.run_mixing is None:
        return responses.mixing
    return np.tensordot(mask.sum(axis=1) / mask.sum(), responses.run_mixing, axes=1)


def _means(
    responses: Responses, mask: NDArray[np.bool_], whitener: NDArray, model: Any, session: str
) -> LevelMeans:
    channels = (model if isinstance(model, Prediction) else model.gain).channels
    of_channels = np.zeros((len(whitener), len(channels)))
    columns = pd.Index(channels).get_indexer(responses.channel)
    of_channels[:, columns] = whitener @ np.nan_to_num(_mixing(responses, mask))
    shown = np.broadcast_to(responses.aperture, mask.shape)[mask]
    aperture, counts = np.unique(shown, return_counts=True)
    pooling = (shown == aperture[:, None]) / counts[:, None]
    whitened = pooling @ np.nan_to_num(responses.flicker[mask]) @ whitener.T
    values = np.stack([whitened.real, whitened.imag], axis=-1)
    return LevelMeans(values, aperture, counts, of_channels, model, session)


def _responses(responses: Responses, mask: NDArray[np.bool_]) -> Responses:
    """Match one level's epochs anew. Blanks with no level serve each level of their run."""
    assert responses.level is not None
    own = responses.level[mask][0]
    blank = (responses.aperture == BLANK) & np.isin(responses.level, ["", own])
    chosen = mask | (blank & (responses.half != ABSENT))
    parts = []
    for run in np.flatnonzero(mask.any(axis=1)):
        epochs = np.flatnonzero(chosen[run])
        parts.append((run, epochs[np.argsort(responses.onset_s[run, epochs], kind="stable")]))
    if len(parts) == 1:
        run, epochs = parts[0]
        parts = [(run, epochs[rows]) for rows in split_showings(responses.aperture[epochs])]
    shown = [responses.aperture[epochs] for _, epochs in parts]
    matching = match_apertures(shown, [np.ones(len(one), dtype=bool) for one in shown])

    def gathered(values: NDArray) -> NDArray:
        return matching.gather([values[part] for part in parts])

    images = {
        a: name.rpartition("-")[0]
        for a, name in zip(responses.aperture, responses.label, strict=True)
    }
    pairs = zip(matching.aperture, matching.occurrence, strict=True)
    return replace(
        responses,
        components=np.array([gathered(values) for values in responses.components]),
        broadband=gathered(responses.broadband),
        aperture=matching.aperture,
        label=np.array([f"{images[aperture]}-{number + 1}" for aperture, number in pairs]),
        onset_s=gathered(responses.onset_s),
        half=matching.half,
        mixing=_mixing(responses, mask),
        level=None,
        run_mixing=None,
    )


def _area_rows(
    change: Change, responding: Mapping[str, str], rng: np.random.Generator
) -> Iterator[dict[str, Any]]:
    """Yield each area's change of amplitude and of phase."""
    for number, area in enumerate(change.areas):
        rows = [{"area": area, "measure": measure} for measure in ("amplitude", "phase_rad")]
        if area not in responding:
            yield from (
                row | {"note": "The area has no clear response in all epochs."} for row in rows
            )
            continue
        estimates, noises, draws = [], [], []
        for fitted in change.pooled, change.weights:
            own = fitted.part(np.s_[2 * number : 2 * number + 2])
            noise = rng.multivariate_normal([0, 0], own.noise, _DRAWS, check_valid="ignore")
            errors = np.resize(np.stack([own.errors, -own.errors], axis=1), noise.shape)
            estimates.append(own.values @ [1, 1j])
            noises.append(estimates[-1] + noise @ [1, 1j])
            draws.append(noises[-1] + errors @ [1, 1j])
        levels, noisy, drawn = (
            np.array([mean - change.share * step, mean + (1 - change.share) * step])
            for mean, step in (estimates, noises, draws)
        )
        # Noise adds to a length, so the level with fewer epochs would seem the stronger.
        difference = _amplitude(levels), _turn(levels)
        bias = np.mean(_amplitude(noisy)) - difference[0]
        spreads = (
            _amplitude(drawn) - difference[0],
            np.angle(np.exp(1j * (_turn(drawn) - difference[1]))),
        )
        leaks = change.leaks[:, 2 * number : 2 * number + 2] @ [1, 1j]
        steps = noises[1] + np.resize(np.stack([leaks, -leaks], axis=1), _DRAWS)
        p = _p_values(levels, steps * np.exp(-1j * np.angle(drawn.sum(axis=0))), change.df)
        is_clear = (np.abs(levels) >= _CLEAR * np.std(noisy, axis=1) / np.sqrt(2)).all()
        for row, value, error in zip(
            rows, (difference[0] - bias, difference[1]), spreads, strict=True
        ):
            if row["measure"] == "phase_rad" and not is_clear:
                yield row | {"note": "One level's response is too weak to have a phase."}
            else:
                se = np.sqrt(np.mean(error**2))
                yield row | {
                    "difference": value,
                    "se": se,
                    "df": change.df,
                    "p": p[row["measure"]],
                    "note": responding[area],
                }


def _p_values(levels: NDArray, draws: NDArray, df: int) -> dict[str, float]:
    """Test the change along the mean response and across it, given `draws` of both.

    An error of the area's own strength scales its change, but cannot make one. So it is left out.
    """
    step = (levels[1] - levels[0]) * np.exp(-1j * np.angle(levels.sum()))
    return {
        measure: 2 * stats.t.sf(abs(part(step)) / np.sqrt(np.mean(part(draws - step) ** 2)), df)
        for measure, part in (("amplitude", np.real), ("phase_rad", np.imag))
    }


def _amplitude(levels: NDArray) -> Any:
    first, second = np.abs(levels)
    return 2 * (second - first) / (second + first)


def _turn(levels: NDArray) -> Any:
    return np.angle(levels[1] * levels[0].conj())
