"""How often the MEG contrasts are right, in simulated heads with the faults of real data.

    python -m tests.benchmarks.validate_contrasts erf --seeds 1000 1010 --repeats 20 --noise 1 0.25

One level has twice (erf) or three times (ssvef) the trials of the other. Heads take turns in
the `--noise` factors on the demo's, and each repeat draws new noise. To save time, a head keeps the
whitening, the filters and the model test of its first repeat.
"""

import argparse
import logging
from contextlib import ExitStack
from functools import cache
from itertools import product
from pathlib import Path
from pkgutil import resolve_name
from unittest.mock import patch

import pandas as pd

import prfmeg
from prfmeg.simulate.faults import MODERATE
from prfmeg.simulate.heads import simulate_head
from tests.erf.bundling import QUICK
from tests.erf.two_levels import changed, joined, level_epochs, reseeded

LARGER = MODERATE.but(prf_scale=1.2 * MODERATE.prf_scale)
# The second level, and the true contrast.
SCENARIOS = {
    "none": (lambda head, _: head, None),
    "v1_stronger": (lambda head, _: changed(head, "V1", gain=1.5), ("V1", "amplitude", 0.4)),
    "v2_stronger": (lambda head, _: changed(head, "V2", gain=1.5), ("V2", "amplitude", 0.4)),
    "v2_later": (lambda head, _: changed(head, delay_ms=15), ("V2", "latency_ms", 15)),
    "v1_turned": (lambda head, _: changed(head, "V1", phase_deg=30), ("V1", "phase_rad", 0.5236)),
    "larger": (lambda _, again: again(LARGER), ("all", "scale", 0.2)),
}
ONCE_A_HEAD = [
    "prfmeg.erf.subaverages.Bundles.whitener",
    "prfmeg.erf.claims.error_aware_filter",
    "prfmeg.erf.claims.assess_model",
    "prfmeg.ssvef.analysis.assess_model",
    "prfmeg.ssvef.analysis.fit_areas",
    "prfmeg.ssvef.conditions._whitener",
    "prfmeg.validity.paired.Comparer._linear",
]
TOLERANCE = {"amplitude": 0.1, "latency_ms": 5, "phase_rad": 0.17, "scale": 0.05}


def contrasts(stage, heads, model, seed, noise):
    if stage == "erf":
        epochs = joined(level_epochs(heads, seed=seed, noise=noise))
        return prfmeg.fit_erf(epochs, model, conditions="attention", **QUICK).contrasts
    (many, apertures), (few, _) = (
        reseeded(head, seed, number).steady_state(noise) for number, head in enumerate(heads)
    )
    levels = {"a": many[:3], "b": few[:1]}
    return prfmeg.fit_ssvef(
        levels, model, apertures=apertures, n_permutations=20, n_splits=1
    ).contrasts


def of_head(stage, seed, options):
    @cache
    def again(faults=MODERATE):
        return simulate_head(seed, faults, task="flash" if stage == "erf" else "flicker")

    head, tables, noise = again(), [], options.noise[seed % len(options.noise)]
    model = head.model_with(area_weighting=True)
    with ExitStack() as patches:
        for name in ONCE_A_HEAD:
            patches.enter_context(patch(name, once(resolve_name(name))))
        for name, repeat in product(options.scenarios, range(options.repeats)):
            heads = head, SCENARIOS[name][0](head, again)
            table = contrasts(stage, heads, model, 100 * seed + repeat, noise)
            tables.append(table.assign(scenario=name, noise=noise, run=f"{seed}-{repeat}"))
    return pd.concat(tables, ignore_index=True)


def once(function):
    known = []

    def first_result(*arguments, **keywords):
        known[:] = known or [function(*arguments, **keywords)]
        return known[0]

    return first_result


def rates(table, truth):
    def share(rows):
        return 100 * rows.groupby(table.run).any().mean()

    area, measure, value = truth or (None, None, 0)
    timed = table.measure.str.endswith("_ms")
    is_true = (table.measure == measure) | (timed & (measure == "latency_ms"))
    # Larger pRFs also change how strongly each area responds.
    is_true |= (table.measure == "amplitude") & (measure == "scale")
    is_true &= (table.area == area) | (area == "all")
    false, nulls = (table.p_corrected < 0.05) & ~is_true, table[~is_true].dropna(subset="p")
    found = {"simulations": table.run.nunique(), "any false": share(false)}
    found |= {f"false {m}": share(false & (table.measure == m)) for m in table.measure.unique()}
    found["null rows with uncorrected p < 0.05"] = 100 * (nulls.p < 0.05).mean()
    if truth:
        rows = table[(table.area == area) & (table.measure == measure)]
        told = rows.dropna(subset="difference")
        found |= {
            "estimated": 100 * len(told) / len(rows),
            "significant": 100 * (rows.p_corrected < 0.05).mean(),
            "of estimated, within tolerance": 100
            * ((told.difference - value).abs() <= TOLERANCE[measure]).mean(),
            "of estimated, covered": 100 * ((told.low <= value) & (value <= told.high)).mean(),
            "median estimate": told.difference.median(),
        }
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stage", choices=["erf", "ssvef"])
    parser.add_argument("--seeds", nargs=2, type=int, default=(1000, 1010))
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--scenarios", nargs="+", choices=SCENARIOS, default=["none"])
    parser.add_argument("--noise", nargs="+", type=float, default=[1, 0.25])
    parser.add_argument("--save", type=Path, help="A folder that keeps each head, to resume from.")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    # Each level's own fit is not judged here.
    patch("prfmeg.erf.conditions.level_fits", return_value={}).start()
    patch("prfmeg.ssvef.conditions.level_fits", return_value={}).start()
    tables = []
    for seed in range(*options.seeds):
        words = options.stage, seed, options.repeats, *options.scenarios, *options.noise
        path = options.save and options.save / "-".join(map(str, words))
        is_saved = path and path.exists()
        tables.append(pd.read_pickle(path) if is_saved else of_head(options.stage, seed, options))
        if path:
            tables[-1].to_pickle(path)
    groups = pd.concat(tables, ignore_index=True).groupby(["scenario", "noise"], sort=False)
    columns = {key: rates(rows, SCENARIOS[key[0]][1]) for key, rows in groups}
    print(pd.DataFrame(columns).round(2).to_string())


if __name__ == "__main__":
    main()
