"""Latencies over subjects."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from prfmeg.stats.resampling import null_p

MEASURES = ("latency_ms", "t25_ms", "t50_ms", "t75_ms", "control_t50_ms", "peak_variance_explained")
ORDERED = ("latency_ms", "t50_ms", "control_t50_ms")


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
            table["latency_low_ms"], table["latency_high_ms"] = _interval(by_area, name)
    return table.reset_index()


def difference_summary(differences: pd.DataFrame) -> pd.DataFrame:
    """Return a row a pair of areas, over the subjects in whom both are significant."""
    by_pair = differences.astype({"difference_ms": float, "model_error_ms": float}).groupby(
        ["first_area", "second_area"], sort=False
    )
    values = by_pair["difference_ms"]
    table = pd.DataFrame({"n_subjects": values.count(), "difference_ms": values.mean()})
    table["difference_low_ms"], table["difference_high_ms"] = _interval(by_pair, "difference_ms")
    return table.reset_index()


def order_tests(latencies: pd.DataFrame, n_permutations: int, seed: int) -> pd.DataFrame:
    """Test whether each measure rises down each subject's rows, by Kendall's tau.

    `p_within` shuffles the areas of each subject, and speaks of these subjects. `p_between` flips
    the sign of each subject's tau, and speaks of the population.
    """
    rng = np.random.default_rng(seed)
    rows = []
    for measure in ORDERED:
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


def _interval(groups: "pd.api.typing.DataFrameGroupBy", name: str) -> tuple[pd.Series, pd.Series]:
    """Return a 95% t interval of the mean, widened by the typical subject's model error.

    Subjects share an atlas, a head model and much of their anatomy, and so their leaks. That error
    neither shows in their spread nor shrinks with their number.
    """
    values = groups[name]
    scatter = values.sem() * stats.t.ppf(0.975, values.count() - 1)
    margin = np.hypot(scatter, stats.norm.ppf(0.975) * groups["model_error_ms"].median())
    return values.mean() - margin, values.mean() + margin
