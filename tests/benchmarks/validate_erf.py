"""Error rates, coverage and bias of the evoked latencies, over seeded simulations.

python -m tests.benchmarks.validate_erf [--simulations 200] [scenario ...]
"""

import argparse
import logging
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

import prfmeg
from tests.erf.simulation import biphasic, epochs_of, head

FALLING = np.array([1, 0.45, 0.2, 0.09, 0.04])
FIRST_ONLY = np.array([1, 0, 0, 0, 0])
STAGGERED = np.array([80, 100, 120, 140, 160])
FOUR_STIMULI = 4 * np.isin(np.arange(18), [0, 4, 5, 9])


@dataclass(frozen=True)
class Scenario:
    strengths: np.ndarray
    latencies_ms: Any = 120
    gain_error: float = 0
    simulation: dict = field(default_factory=dict)
    settings: dict = field(default_factory=dict)


SCENARIOS = {
    "equal": Scenario(4 * FALLING),
    "equal_weak": Scenario(FALLING),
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


def run(scenario, n_simulations):
    """Return the latency tables of all simulations, with the truth."""
    truth, model = head(gain_error=scenario.gain_error), head()
    tables = []
    for seed in range(n_simulations):
        options = {"n_trials": 24, "seed": seed, **scenario.simulation}
        epochs = epochs_of(truth, scenario.strengths, scenario.latencies_ms, **options)
        settings = {"validate_model": False, "n_controls": 1, **scenario.settings}
        fit = prfmeg.fit_erf(epochs, model.prediction, areas=model.areas, seed=seed, **settings)
        known = {"seed": seed, "strength": scenario.strengths, "truth_ms": scenario.latencies_ms}
        tables.append(fit.table.assign(**known))
    return pd.concat(tables, ignore_index=True)


def report(name, table):
    print(f"\n== {name}")
    silent, active = table[table["strength"] == 0], table[table["strength"] > 0]
    if len(silent):
        rate = silent.groupby("seed")["significant"].any().mean()
        print(f"any silent area significant: {rate:.1%}")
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
    )
    print(of_all.join(of_found).round(3).to_string())
    close, covered = np.mean(found["error"] <= 15), found["covered"].mean()
    print(f"all significant areas: within 15 ms {close:.1%}, covered {covered:.1%}")
    if table["truth_ms"].nunique() > 1:
        rising = found.groupby("seed")["latency_ms"].is_monotonic_increasing
        print(f"order recovered: {rising.mean():.1%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=list(SCENARIOS))
    parser.add_argument("--simulations", type=int, default=200)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    for name in arguments.scenarios:
        report(name, run(SCENARIOS[name], arguments.simulations))
