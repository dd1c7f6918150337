"""Error rates, coverage and bias of the evoked latencies, over seeded simulations.

python -m tests.benchmarks.validate_erf [--simulations 200] [scenario ...]
"""

import argparse
import logging
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import prfmeg
from tests.erf.simulation import biphasic, epochs_of, head

FALLING = np.array([1, 0.45, 0.2, 0.09, 0.04])
FIRST_ONLY = np.array([1, 0, 0, 0, 0])
STAGGERED = np.array([80, 100, 120, 140, 160])
FOUR_STIMULI = 4 * np.isin(np.arange(18), [0, 4, 5, 9])
# The test and latency_ms do not depend on these settings.
ONLY_THE_TEST = {"validate_model": False, "n_controls": 0, "n_repeats": 1}
WITH_CONTROL = {"n_controls": 1, "n_repeats": 20}


@dataclass(frozen=True)
class Scenario:
    strengths: np.ndarray
    latencies_ms: Any = 120
    gain_error: float = 0
    simulation: dict = field(default_factory=dict)
    settings: dict = field(default_factory=dict)


SCENARIOS = {
    "equal": Scenario(4 * FALLING, settings=WITH_CONTROL),
    "equal_weak": Scenario(FALLING, settings=WITH_CONTROL),
    "staggered": Scenario(np.array([4, 3, 2, 1.5, 1]), STAGGERED),
    "biphasic": Scenario(4 * FALLING, simulation={"shape": biphasic}),
    "noise": Scenario(0 * FALLING),
    "noise_few_trials": Scenario(0 * FALLING, simulation={"n_trials": FOUR_STIMULI}),
    "silent": Scenario(4 * FIRST_ONLY),
    "silent_few_trials": Scenario(4 * FIRST_ONLY, simulation={"n_trials": FOUR_STIMULI}),
    "wrong_gain": Scenario(20 * FIRST_ONLY, gain_error=0.2),
    "wrong_gain_no_margin": Scenario(
        20 * FIRST_ONLY, gain_error=0.2, settings={"misfit_margin": 0}
    ),
    "wrong_gain_staggered": Scenario(np.array([4, 3, 2, 1.5, 1]), STAGGERED, gain_error=0.2),
}


def run(name, n_simulations):
    """Return the tables of latencies and of differences of all simulations, with the truth."""
    scenario = SCENARIOS[name]
    truth, model = head(gain_error=scenario.gain_error), head()
    fits = []
    for seed in range(n_simulations):
        options = {"n_trials": 24, "seed": seed, **scenario.simulation}
        epochs = epochs_of(truth, scenario.strengths, scenario.latencies_ms, **options)
        settings = ONLY_THE_TEST | scenario.settings
        fit = prfmeg.fit_erf(epochs, model.prediction, areas=model.areas, seed=seed, **settings)
        fits.append(with_truth(fit, scenario.strengths, scenario.latencies_ms, seed))
    return stacked(fits)


def with_truth(fit, strengths, latencies_ms, seed):
    table = fit.table.assign(seed=seed, strength=strengths, truth_ms=latencies_ms)
    known = table.set_index("area").query("strength > 0")["truth_ms"]
    pairs = fit.differences
    first, second = (pairs[side].map(known) for side in ("first_area", "second_area"))
    return table, pairs.assign(truth_ms=second - first).dropna()


def stacked(fits):
    return [pd.concat(tables, ignore_index=True) for tables in zip(*fits, strict=True)]


def quietly():
    logging.disable(logging.WARNING)
    threadpool_limits(1)


def report(name, table, pairs):
    print(f"\n== {name}")
    silent, active = table[table["strength"] == 0], table[table["strength"] > 0]
    if len(silent):
        rate = silent.groupby("seed")["significant"].any().mean()
        unflagged = silent["significant"] & ~silent["flag"].str.contains("near_margin")
        sure = unflagged.groupby(silent["seed"]).any().mean()
        print(f"any silent area significant: {rate:.1%}; and not flagged near_margin: {sure:.1%}")
    if not len(active):
        return
    found = active[active["significant"]].assign(
        error=lambda rows: (rows["latency_ms"] - rows["truth_ms"]).abs(),
        covered=lambda rows: rows["truth_ms"].between(
            rows["latency_low_ms"], rows["latency_high_ms"]
        ),
    )
    of_all = active.groupby("area", sort=False).agg(
        strength=("strength", "first"),
        significant=("significant", "mean"),
        t50_one_split=("t50_one_split_ms", "mean"),
        t50=("t50_ms", "mean"),
        t50_sd=("t50_ms", "std"),
        control_t50=("control_t50_ms", "mean"),
    )
    of_found = found.groupby("area").agg(
        latency=("latency_ms", "mean"),
        within_15_ms=("error", lambda error: np.mean(error <= 15)),
        worst_ms=("error", "max"),
        covered=("covered", "mean"),
        near_margin=("flag", lambda flags: flags.str.contains("near_margin").mean()),
    )
    print(of_all.join(of_found).round(3).to_string())
    close, covered = np.mean(found["error"] <= 15), found["covered"].mean()
    print(f"{len(found)} significant areas: within 15 ms {close:.1%}, covered {covered:.1%}")
    if len(pairs):
        inside = pairs["truth_ms"].between(pairs["difference_low_ms"], pairs["difference_high_ms"])
        print(f"{len(pairs)} differences: covered {inside.mean():.1%}")
    if table["truth_ms"].nunique() > 1:
        rising = found.groupby("seed")["latency_ms"].is_monotonic_increasing
        print(f"order recovered: {rising.mean():.1%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(SCENARIOS))
    parser.add_argument("--simulations", type=int, default=200)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(initializer=quietly) as pool:
        found = pool.map(partial(run, n_simulations=arguments.simulations), arguments.scenarios)
        for name, tables in zip(arguments.scenarios, found, strict=True):
            report(name, *tables)
