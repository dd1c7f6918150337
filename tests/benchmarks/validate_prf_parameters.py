"""Are the pRF parameters right? `python -m tests.benchmarks.validate_prf_parameters PART`.

optimum   Free fits beside fits with one parameter held, on simulations.
recorded  The same on the real electrodes in PRFMEG_REFERENCE_DATA.
recovery  Bias, spread and coverage of every parameter, and what the flags catch.
"""

import argparse
import os
from pathlib import Path

import numpy as np
import pandas as pd

from prfmeg import fit_prf
from prfmeg.prf.design import Design
from prfmeg.prf.fitter import Fitter
from prfmeg.prf.hrf import make_hrf
from prfmeg.prf.models.registry import MODELS
from prfmeg.prf.run import Run
from tests.benchmarks.validate_prf import STIMULUS, TR, wedges_and_rings
from tests.prf import plain, recorded

HELD = {
    "sigma": (0.15, 0.4, 1, 2.5),
    "exponent": (0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1, 2),
    "surround_ratio": (1.3, 2, 4, 10),
    "surround_amplitude": (0, 0.03, 0.2, 0.7, 3),
    "normalization": (0, 3, 30, 1000),
    "stretch_0": (-1, 0, 1),
    "stretch_45": (-1, 0, 1),
}
WELL_FITTED, MARGIN = 0.3, 0.005


def simulate(model, truth, stimulus, snr, rng):
    if model.startswith("mirror"):
        across = MODELS[model].across
        twins = truth, truth.assign(**{across: -truth[across]})
        response = sum(plain.respond("gaussian", twin, stimulus) for twin in twins)
    else:
        response = plain.respond(model, truth, stimulus)
    return plain.noisy(plain.bold(response, TR), snr, rng)


def simulated_designs(model, n, rng):
    for name, stimulus in (("bars", STIMULUS), ("wedges and rings", wedges_and_rings())):
        data = simulate(model, plain.draw(model, n, rng), stimulus, rng.uniform(1, 4, (n, 1)), rng)
        yield name, Design([Run(data, stimulus, TR)], make_hrf("spm", TR))


def recorded_designs():
    sets = recorded.electrodes(Path(os.environ["PRFMEG_REFERENCE_DATA"]))
    return [(name, Design([Run(*own, 1.0)], None, 0)) for name, own in sets.items()]


def explained(design, model, bounds=None):
    fitter = Fitter(design, MODELS[model], bounds)
    return fitter.fit(fitter.reduce(design.data()))[1]


def best_held(design, model):
    held = [(name, value) for name in MODELS[model].names for value in HELD.get(name, ())]
    return np.max([explained(design, model, {name: (v, v)}) for name, v in held], axis=0)


def optimum(model, designs):
    """Print how many well-fitted units a held fit beats, and return whether that is at most 1%."""
    free, held = np.hstack([(explained(d, model), best_held(d, model)) for _, d in designs])
    gap = (held - free)[held > WELL_FITTED]
    print(f"{model}: {(gap > MARGIN).sum()} of {len(gap)} beaten, by at most {gap.max():.4f}")
    return np.mean(gap > MARGIN) <= 0.01


def like_v1(model, n, rng, exponent=None):
    """Draw pRFs whose size is 0.4 degrees plus 0.15 times their eccentricity."""
    truth = plain.draw(model, n, rng)
    if model == "css" and exponent:
        truth["exponent"] = exponent
    size = 0.4 + 0.15 * np.hypot(truth.x, truth.y)
    widths = truth.columns.intersection(["sigma", "sigma2", "minor"])
    factor = size * np.sqrt(truth.get("exponent", 1)) / truth.sigma
    truth[widths] = truth[widths].mul(factor, axis=0)
    return truth


def fitted(model, truth, stimulus, r2, rng):
    """Return the fit at about this `r2`, and the truth in its columns."""
    data = simulate(model, truth, stimulus, np.sqrt(r2 / (1 - r2)), rng)
    table = fit_prf(data, stimulus, TR, model).table
    truth = plain.as_ours(model, truth)
    if model.startswith("mirror"):
        truth[MODELS[model].across] = truth[MODELS[model].across].abs()
    if model == "css":
        truth["size"] = truth.sigma / np.sqrt(truth.exponent)
    return table, truth


def measures(name, table, truth):
    """Errors are absolute for positions, exponents and stretches, and else a share of the truth."""
    error = table[name] - truth[name]
    covered = (error.abs() < 1.96 * table[f"{name}_se"])[table[f"{name}_se"].notna()]
    if not name.startswith(("x", "y", "exponent", "stretch")):
        error /= truth[name]
    unflagged = table.get(f"{name}_flag", 0 * table.r2) == 0
    return {
        "bias": error.median(),
        "spread": (error.quantile(0.75) - error.quantile(0.25)) / 1.349,
        "coverage": covered.mean(),
        "flagged": 1 - unflagged.mean(),
        "unflagged within 0.2": (error[unflagged].abs() < 0.2).mean(),
    }


def recovery(models, n, r2, rng):
    rows = {}
    for model in models:
        table, truth = fitted(model, like_v1(model, n, rng), STIMULUS, r2, rng)
        for name in (*MODELS[model].names, "size", "gain"):
            if name in truth:
                rows[model, name] = measures(name, table, truth)
    print(pd.DataFrame(rows).T.round(2).to_string())
    passed = True
    for name, stimulus in (("bars", STIMULUS), ("wedges and rings", wedges_and_rings())):
        for exponent in (0.2, 0.4, 0.8, 1.0) if "css" in models else ():
            found = fitted("css", like_v1("css", n, rng, exponent), stimulus, r2, rng)[0].exponent
            print(f"{name}: an exponent of {exponent} has the median {found.median():.2f}")
            passed &= abs(found.median() - exponent) < 0.1
    return passed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["optimum", "recorded", "recovery"])
    parser.add_argument("--models", nargs="+", default=list(MODELS))
    parser.add_argument("--units", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--r2", type=float, default=0.9, help="of the recovery")
    given = parser.parse_args()
    rng = np.random.default_rng(given.seed)
    if given.part == "recovery":
        passed = [recovery(given.models, given.units, given.r2, rng)]
    elif given.part == "optimum":
        passed = [optimum(m, simulated_designs(m, given.units // 2, rng)) for m in given.models]
    else:
        designs = recorded_designs()
        passed = [optimum(model, designs) for model in given.models]
    raise SystemExit(0 if all(passed) else "A target was missed.")


if __name__ == "__main__":
    main()
