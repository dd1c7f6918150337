"""Latencies over subjects."""

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray
from pandas.api.typing import SeriesGroupBy

from prfmeg.stats.resampling import null_p
from prfmeg.validity.verdict import CAUTION, NONE, REPORT, count_verdicts

MEASURES = ("latency_ms", "t25_ms", "t50_ms", "t75_ms", "control_t50_ms", "peak_variance_explained")
ORDERED = ("latency_ms", "t50_ms", "control_t50_ms")
_ALPHA = 0.05


def area_summary(latencies: pd.DataFrame) -> pd.DataFrame:
    """Return a row an area. `latencies` holds the subjects' latency tables, one after another."""
    by_area = latencies.groupby("area", sort=False)
    # A fit of averages has no quartiles, but a p-value.
    measured = latencies.filter(["t50_ms", "p_corrected"]).notna().any(axis=1)
    table = pd.DataFrame(
        {
            "n_subjects": measured.groupby(latencies["area"], sort=False).sum(),
            "n_significant": by_area["significant"].sum(),
        }
    )
    for name in MEASURES:
        table[name] = by_area[name].mean()
        if name == "latency_ms":
            table["latency_low_ms"], table["latency_high_ms"] = _interval(
                by_area[name], by_area["model_error_ms"]
            )
    if "verdict" in latencies:
        table = table.join(_first_peaks(latencies))
    return table.reset_index()


def _first_peaks(latencies: pd.DataFrame) -> pd.DataFrame:
    counts = count_verdicts(latencies).set_index("area")
    by_area = _soundest(latencies, ["area"]).groupby("area", sort=False)
    table = counts.assign(
        verdict=_verdict(counts["n_report"], counts["n_caution"], counts.sum(axis=1))
    )
    for name in "onset", "first_peak":
        values = by_area[f"{name}_ms"]
        table[f"{name}_ms"] = values.mean()
        bounds = _interval(values, by_area["first_peak_model_error_ms"])
        table[f"{name}_low_ms"], table[f"{name}_high_ms"] = bounds
    return table


def _soundest(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Keep of each group the rows that can be reported, or all if there are none."""
    sound = rows["verdict"] == REPORT
    return rows[sound | ~sound.groupby([rows[key] for key in keys]).transform("any")]


def _verdict(n_report: pd.Series, n_caution: pd.Series, n_subjects: pd.Series | int) -> NDArray:
    """A mean over a minority speaks of those with the clearest response, and not of the group."""
    enough = (2 * n_report >= n_subjects) & (n_report >= np.minimum(n_subjects, 2))
    return np.select([enough, n_report + n_caution > 0], [REPORT, CAUTION], NONE)


def difference_summary(differences: pd.DataFrame, n_subjects: int | None = None) -> pd.DataFrame:
    """Return a row a pair of areas, with intervals that hold for all pairs together.

    `n_subjects` is the size of the group. Default: the most subjects that any pair has.
    """
    keys = ["first_area", "second_area"]
    rows = differences.astype({"difference_ms": float, "model_error_ms": float})
    rows = rows if "verdict" in rows else rows.assign(verdict=CAUTION)
    by_pair = (
        _soundest(rows, keys).assign(sound=rows["verdict"] == REPORT).groupby(keys, sort=False)
    )
    values, counts = by_pair["difference_ms"], by_pair["difference_ms"].count()
    n_report, n_pairs = by_pair["sound"].sum(), max(np.sum(counts > 1), 1)
    verdict = _verdict(n_report, counts - n_report, n_subjects or counts.max())
    table = pd.DataFrame({"n_subjects": counts, "verdict": verdict, "difference_ms": values.mean()})
    bounds = _interval(values, by_pair["model_error_ms"], _ALPHA / n_pairs)
    table["difference_low_ms"], table["difference_high_ms"] = bounds
    return table.reset_index()


def order_tests(latencies: pd.DataFrame, n_permutations: int, seed: int) -> pd.DataFrame:
    """Test whether each measure rises down each subject's rows, by Kendall's tau.

    `p_within` shuffles the areas of each subject, and speaks of these subjects. `p_between` flips
    the sign of each subject's tau, and speaks of the population. Only first peaks that can be
    reported count.
    """
    rng = np.random.default_rng(seed)
    rows = []
    measures = list(ORDERED)
    if "verdict" in latencies:
        measures.append("first_peak_ms")
        reported = latencies["first_peak_ms"].where(latencies["verdict"] == REPORT)
        latencies = latencies.assign(first_peak_ms=reported)
    for measure in measures:
        series = [values.dropna() for _, values in latencies.groupby("subject")[measure]]
        subjects = [values.to_numpy(dtype=float) for values in series if len(values) > 1]
        row = {"measure": measure, "n_subjects": len(subjects)}
        rows.append(row | (_order_test(subjects, n_permutations, rng) if subjects else {}))
    return pd.DataFrame(rows, columns=["measure", "n_subjects", "tau", "p_within", "p_between"])


def _order_test(
    subjects: list[NDArray], n_permutations: int, rng: np.random.Generator
) -> dict[str, float]:
    tau = np.array([_tau(values) for values in subjects])
    shuffled = [_tau(rng.permuted(np.tile(one, (n_permutations, 1)), axis=1)) for one in subjects]
    # A subject with more areas has more pairs to show an order with.
    n_pairs = [len(values) * (len(values) - 1) for values in subjects]
    signs = rng.choice([-1, 1], (n_permutations, len(tau)))
    return {
        "tau": tau.mean(),
        "p_within": null_p(float(n_pairs @ tau), n_pairs @ np.array(shuffled)),
        "p_between": null_p(tau.sum(), signs @ tau),
    }


def _tau(values: NDArray) -> NDArray[np.float64]:
    """Return the share of pairs on the last axis that rise, less the share that fall."""
    earlier, later = np.triu_indices(values.shape[-1], k=1)
    return np.sign(values[..., later] - values[..., earlier]).mean(axis=-1)


def _interval(
    values: SeriesGroupBy, model_error: SeriesGroupBy, alpha: float = _ALPHA
) -> tuple[pd.Series, pd.Series]:
    """Return a t interval of the mean, widened by the typical subject's model error.

    Subjects share an atlas, a head model and much of their anatomy, and so their leaks. That error
    neither shows in their spread nor shrinks with their number.
    """
    scatter = values.sem() * scipy.stats.t.isf(alpha / 2, values.count() - 1)
    margin = np.hypot(scatter, scipy.stats.norm.isf(alpha / 2) * model_error.median())
    return values.mean() - margin, values.mean() + margin
