"""Compares models within a signal, and signals within an electrode.

Each function takes the table of `fit_electrodes`, which may hold several subjects, and works on
each area apart.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from prfmeg.ephys.settings import CLASSIC, MUA, ComparisonSettings
from prfmeg.stats.ranks import holm, kruskal_tukey, signed_rank_p

Row = dict[str, Any]

_R2_TESTS = ("n", "r2_first", "r2_second", "r2_difference", "p_paired", "p_kruskal", "p_tukey")


def score(table: pd.DataFrame) -> pd.Series:
    """Return the held-out r2, or the plain one where nothing was held out."""
    return table.r2_cv.fillna(table.r2) if "r2_cv" in table else table.r2


def is_negative(table: pd.DataFrame) -> pd.Series:
    """Tell which pRFs mainly lower the signal. With a strong surround, a positive gain can."""
    return (table.peak.fillna(table.gain) if "peak" in table else table.gain) < 0


def by_electrode(table: pd.DataFrame, column: str) -> dict[str, pd.DataFrame]:
    """Split a table by `column`, into parts that are indexed by electrode."""
    keys = [name for name in ("subject", "channel") if name in table]
    return {str(name): part.set_index(keys) for name, part in table.groupby(column, sort=False)}


def with_classic(prfs: pd.DataFrame, classic: pd.DataFrame | None, min_snr: float) -> pd.DataFrame:
    """Add the reliable classic fields to each model's rows, as the signal `classic`."""
    if classic is None:
        return prfs
    shared = [name for name in classic if name in prfs and name != "signal"]
    fields = classic.loc[classic.snr > min_snr, shared].assign(signal=CLASSIC)
    return pd.concat([prfs, *(fields.assign(model=m) for m in prfs.model.unique())])


def _groups(table: pd.DataFrame, *keys: str) -> Iterator[tuple[Row, pd.DataFrame]]:
    for values, part in table.groupby(list(keys), sort=False):
        yield dict(zip(keys, values, strict=True)), part


def _table(rows: Iterable[Row], columns: Iterable[str]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(columns))


def _quartiles(name: str, values: pd.Series) -> Row:
    values = values.dropna()
    low, median, high = np.percentile(values, [25, 50, 75]) if len(values) else [np.nan] * 3
    return {name: median, f"{name}_q25": low, f"{name}_q75": high}


def _median(values: pd.Series) -> float:
    return float(_quartiles("median", values)["median"])


def distance(first: pd.DataFrame, second: pd.DataFrame) -> pd.Series:
    """Return the distance between the centres of the electrodes that both tables have."""
    return (((first.x - second.x) ** 2 + (first.y - second.y) ** 2) ** 0.5).dropna()


def _r2_tests(parts: Mapping[str, pd.DataFrame]) -> dict[tuple[str, str], Row]:
    """Compare the held-out r2 of each pair: as the paper does, and within electrodes."""
    unpaired = kruskal_tukey({name: part.r2_cv for name, part in parts.items()})
    papers = unpaired.set_index(["first", "second"]).to_dict("index")
    rows = {}
    for (first, a), (second, b) in combinations(parts.items(), 2):
        gain = (b.r2_cv - a.r2_cv).dropna()
        rows[first, second] = {
            "n": len(gain),
            "r2_first": _median(a.r2_cv.reindex(gain.index)),
            "r2_second": _median(b.r2_cv.reindex(gain.index)),
            "r2_difference": _median(gain),
            "p_paired": signed_rank_p(gain),
            **papers.get((first, second), {}),
        }
    for row, p in zip(rows.values(), holm([row["p_paired"] for row in rows.values()]), strict=True):
        row["p_paired"] = p
    return rows


def compare_models(prfs: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each area, signal and pair of models."""
    rows = (
        {**keys, "first": first, "second": second, **tests}
        for keys, part in _groups(prfs, "area", "signal")
        for (first, second), tests in _r2_tests(by_electrode(part, "model")).items()
    )
    return _table(rows, ("area", "signal", "first", "second", *_R2_TESTS))


def compare_signals(prfs: pd.DataFrame, settings: ComparisonSettings) -> pd.DataFrame:
    """Return a row for each area, model and pair of signals. MUA is always the first of a pair."""
    rows = []
    for keys, part in _groups(prfs, "area", "model"):
        parts = dict(sorted(by_electrode(part, "signal").items(), key=lambda item: item[0] != MUA))
        good = {
            signal: own if signal == CLASSIC else own[score(own) > settings.min_r2]
            for signal, own in parts.items()
        }
        for (first, second), tests in _r2_tests(parts).items():
            a, b = good[first], good[second]
            apart, ratio = distance(a, b), b["size"] / a["size"]
            rows.append(
                {**keys, "first": first, "second": second, **tests, "n_good": len(apart)}
                | _quartiles("distance", apart)
                | _quartiles("size_ratio", ratio)
                | {"size_difference": _median(b["size"] - a["size"])}
                | {"p_size": signed_rank_p(np.log(ratio))}
            )
    spread = [f"{name}{end}" for name in ("distance", "size_ratio") for end in ("", "_q25", "_q75")]
    last = ("n_good", *spread, "size_difference", "p_size")
    return _table(rows, ("area", "model", "first", "second", *_R2_TESTS, *last))


def signed_kinds(
    models: Mapping[str, pd.DataFrame], settings: ComparisonSettings
) -> dict[str, pd.DataFrame]:
    """Pick one signal's `positive`, `negative` and `surround` pRFs from its models' tables.

    The last two must beat the positive Gaussian, if that was fitted.
    """

    def reliable(model: str, must_win: bool) -> pd.DataFrame:
        table = models[model]
        passes = score(table) > settings.sign_min_r2
        if must_win and "gaussian" in models:
            passes &= score(table) - score(models["gaussian"]) >= settings.sign_advantage
        return table[passes]

    kinds = {}
    if "signed" in models:
        kinds["positive"] = reliable("signed", False).query("gain > 0")
        kinds["negative"] = reliable("signed", True).query("gain < 0")
    if "dog" in models:
        kinds["surround"] = reliable("dog", True)
    return kinds


def compare_signs(prfs: pd.DataFrame, settings: ComparisonSettings) -> pd.DataFrame:
    """Return a row for each area, signal and kind of `signed_kinds`."""
    mua = by_electrode(prfs[prfs.signal == MUA], "model").get("signed")
    rows = []
    for keys, part in _groups(prfs, "area", "signal"):
        models = by_electrode(part, "model")
        kinds = signed_kinds(models, settings)
        for kind, own in kinds.items():
            row = {**keys, "kind": kind, "n_fitted": part.r2.count() // len(models), "n": len(own)}
            for name in ("gain", "eccentricity", "size"):
                row[name] = _median(own[name])
                if name != "gain" and kind != "positive" and "gaussian" in models:
                    excess = models["gaussian"][name] - own[name]
                    row |= {f"{name}_excess": _median(excess), f"p_{name}": signed_rank_p(excess)}
            if kind == "surround":
                row["surround_amplitude"] = _median(own.surround_amplitude)
            if kind == "negative" and len(own) and len(kinds["positive"]):
                row["p_size_by_sign"] = stats.ranksums(own["size"], kinds["positive"]["size"])[1]
            if mua is not None and keys["signal"] != MUA:
                row["distance_to_mua"] = _median(distance(own, mua[score(mua) > settings.min_r2]))
            rows.append(row)
    counts = ("area", "signal", "kind", "n_fitted", "n")
    medians = ("gain", "eccentricity", "size", "surround_amplitude", "distance_to_mua")
    tests = ("eccentricity_excess", "p_eccentricity", "size_excess", "p_size", "p_size_by_sign")
    return _table(rows, (*counts, *medians, *tests))


def compare_exponents(
    prfs: pd.DataFrame, settings: ComparisonSettings, bold: Mapping[str, pd.DataFrame] | None = None
) -> pd.DataFrame:
    """Return a row for each area and signal. `bold` holds each area's reliable `css` pRFs."""
    css, rows = prfs[(prfs.model == "css") & (score(prfs) > settings.min_r2)], []
    for keys, part in _groups(css, "area"):
        samples = {signal: own.exponent for signal, own in by_electrode(part, "signal").items()}
        p_signals = kruskal_tukey(samples).p_kruskal.max()
        voxels = (bold or {}).get(keys["area"], pd.DataFrame({"exponent": []})).exponent
        for signal, exponents in samples.items():
            row = {**keys, "signal": signal, "n": len(exponents), "p_kruskal": p_signals}
            row |= _quartiles("exponent", exponents)
            row["p_below_one"] = signed_rank_p(exponents - 1, "less")
            if len(voxels):
                row["exponent_bold"] = voxels.median()
                row["p_bold"] = stats.ranksums(exponents, voxels).pvalue
            rows.append(row)
    columns = ("area", "signal", "n", "exponent", "exponent_q25", "exponent_q75", "p_below_one")
    return _table(rows, (*columns, "p_kruskal", "exponent_bold", "p_bold"))


def summarise(prfs: pd.DataFrame, settings: ComparisonSettings) -> pd.DataFrame:
    """Return a row for each area, signal and model."""
    rows = []
    for keys, part in _groups(prfs, "area", "signal", "model"):
        good = part[score(part) > settings.min_r2]
        row = {**keys, "n_fitted": part.r2.count(), "n_good": len(good)}
        row |= {name: _median(part[name]) for name in ("r2", "r2_cv")}
        rows.append(row | {name: _median(good[name]) for name in ("eccentricity", "size")})
    return pd.DataFrame(rows)
