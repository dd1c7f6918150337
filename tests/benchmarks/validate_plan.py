"""A plan against full simulations, and its apertures against random ones.

    python -m tests.benchmarks.validate_plan --seeds 1100 1130

The plan has every default, so it knows fsaverage and the template, and none of the simulated heads.
Each head has its own maps and moderate faults, and is analysed by `fit_erf`. It sees the plan's
apertures, and also 18 that are drawn for it from the same candidates. The planner was developed on
seeds below 100.
"""

import argparse
import logging
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import pandas as pd

import prfmeg
from prfmeg.planning.rehearsal import WITHIN, WRONG_PEAK_MS
from prfmeg.simulate.heads import simulate_head
from prfmeg.simulate.tasks import FlashSpec
from prfmeg.validity.assessment import ModelTest
from tests.benchmarks.validate_erf_verdicts import QUICK
from tests.planning.candidates import RADIUS_DEG, candidates

AREAS, TRIALS = ["V1", "V2", "V3"], (10, 40, 160)
# With more trials, each simulated epoch stands for the mean of several.
MOST_EPOCHS = 10


def fitted(seed, apertures, trial_counts, folder):
    """Return one head's error in each area and for each number of trials."""
    np.save(file := folder / f"shown-{seed}.npy", apertures)
    task = FlashSpec(apertures=file, radius_deg=RADIUS_DEG, runs=1)
    head = simulate_head(seed, task=task)
    file.unlink()
    model, tables = head.model_with(area_weighting=True, min_r2=0.15, model="bem"), []
    for n_trials in trial_counts:
        longer = replace(head, task=task.model_copy(update={"repeats": n_trials}))
        epochs = longer.epochs(min(n_trials, MOST_EPOCHS))
        table = prfmeg.fit_erf(epochs, model, seed=seed, **QUICK).table
        error_ms = table.first_peak_ms - table.area.map(head.truth.first_peak_ms)
        tables.append(table[["area", "verdict"]].assign(error_ms=error_ms, n_trials=n_trials))
    return pd.concat(tables).assign(seed=seed)


def measured(errors, by):
    errors = errors[errors.area.isin(AREAS)]
    wrong = errors.error_ms.abs() > WRONG_PEAK_MS
    errors = errors.assign(error_ms=errors.error_ms.mask(wrong), wrong=wrong)
    return errors.groupby(by).agg(
        found=("error_ms", "count"),
        chance=("error_ms", lambda ms: ms.notna().mean()),
        wrong=("wrong", "mean"),
        spread_ms=("error_ms", lambda ms: ms.abs().quantile(WITHIN)),
        bias_ms=("error_ms", "median"),
        reported=("verdict", lambda verdicts: (verdicts == "report").mean()),
    )


def kept(path, make):
    if not path.exists():
        pd.to_pickle(make(), path)
    return pd.read_pickle(path)


def validate(seeds, n_random, folder):
    offered = candidates()

    def planned():
        plan = prfmeg.plan_experiment(offered, trials=TRIALS)
        return plan.precision, plan.stimulus.apertures

    def of_head(seed):
        tables = [fitted(seed, chosen, TRIALS, folder).assign(apertures="planned")]
        if seed in seeds[:n_random]:
            drawn = np.random.default_rng(seed).permutation(offered.apertures)[: len(chosen)]
            tables.append(fitted(seed, drawn, TRIALS[1:2], folder).assign(apertures="random"))
        return pd.concat(tables)

    precision, chosen = kept(folder / "plan", planned)
    errors = pd.concat(kept(folder / str(seed), lambda seed=seed: of_head(seed)) for seed in seeds)
    table = measured(errors[errors.apertures == "planned"], ["area", "n_trials"])
    predicted = precision.set_index(["area", "n_trials"])[
        ["chance_found", "chance_wrong_peak", "spread_ms"]
    ]
    table = table.join(predicted.add_prefix("plan_"))
    print(table.assign(ratio=table.plan_spread_ms / table.spread_ms).round(2).to_string())

    both = errors[(errors.n_trials == TRIALS[1]) & errors.seed.isin(seeds[:n_random])]
    print(measured(both, ["area", "apertures"]).round(2).to_string())
    timed = both[both.area.isin(AREAS)].assign(well=lambda rows: rows.error_ms.abs() <= 5)
    counts = timed.pivot_table("well", "seed", "apertures", "sum")
    print("Areas of the three that are found and within 5 ms:", counts.mean().round(2).to_dict())
    wins = np.sign(counts.planned - counts.random)
    print(f"The plan has more in {sum(wins > 0)} heads, and fewer in {sum(wins < 0)}.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs=2, type=int, default=(1100, 1130))
    parser.add_argument("--random", type=int, default=40, help="Heads that see random apertures.")
    parser.add_argument("--save", type=Path, help="A folder that keeps each head, to resume from.")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    # The model test changes no latency.
    patch("prfmeg.erf.claims.assess_model", return_value=ModelTest()).start()
    with TemporaryDirectory() as scratch:
        validate(range(*options.seeds), options.random, options.save or Path(scratch))


if __name__ == "__main__":
    main()
