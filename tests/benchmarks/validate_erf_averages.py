"""Error rates of the fit of averages. Run `python -m tests.benchmarks.validate_erf_averages`."""

import logging
import sys

import numpy as np
import pandas as pd

from prfmeg import fit_erf
from tests.erf.averaging import averages_of, covariance_of, prediction_of
from tests.erf.simulation import head

LATENCIES = np.array([90, 120, 150, 0, 0])
TWO = (1, 3)
# The areas' strengths, the apertures, and what is amiss.
SCENARIOS = {
    "noise": (0, range(18), ""),
    "noise, two stimuli": (0, TWO, ""),
    "noise, two stimuli, diagonal covariance": (0, TWO, "diagonal"),
    "noise, two stimuli, nave ten times too high": (0, TWO, "nave"),
    "noise, two stimuli, averages low-passed at 15 Hz": (0, TWO, "filtered"),
    "three areas": ([2, 1.5, 1, 0, 0], range(18), ""),
    "three areas, two stimuli": ([8, 6, 4, 0, 0], TWO, ""),
    "one area, gain 20% wrong": ([8, 0, 0, 0, 0], range(18), "gain"),
    "one area, gain 20% wrong, two stimuli": ([8, 0, 0, 0, 0], TWO, "gain"),
}


def fitted(strengths, shown, amiss, seed):
    truth = head(gain_error=0.2) if amiss == "gain" else head()
    evokeds = averages_of(truth, strengths, LATENCIES, shown=shown, seed=seed)
    for one in evokeds:
        one.nave *= 10 if amiss == "nave" else 1
        if amiss == "filtered":
            one.filter(None, 15, verbose="error")
    covariance = covariance_of(truth, amiss == "diagonal")
    options = {"n_permutations": 199, "n_bootstraps": 200, "seed": seed}
    table = fit_erf(evokeds, prediction_of(head(), shown), noise_cov=covariance, **options).table
    return table.assign(seed=seed, active=np.broadcast_to(strengths, 5) > 0, truth=LATENCIES)


def main(n_seeds=200, first_seed=1000):
    logging.disable(logging.WARNING)
    rows = {}
    for name, scenario in SCENARIOS.items():
        runs = pd.concat(fitted(*scenario, first_seed + seed) for seed in range(n_seeds))
        silent, found = runs[~runs["active"]], runs[runs["active"] & runs["significant"]]
        rows[name] = {
            "false": silent.groupby("seed")["significant"].any().mean(),
            "false_with_no_margin": (silent.groupby("seed")["p_noise"].min() <= 0.05).mean(),
            "found": runs.loc[runs["active"], "significant"].mean(),
            "covered": found.eval("latency_low_ms <= truth <= latency_high_ms").mean(),
        }
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
