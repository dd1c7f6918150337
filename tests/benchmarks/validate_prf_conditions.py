"""Check the contrasts of pRFs: `python -m tests.benchmarks.validate_prf_conditions FIRST STOP`.

FIRST and STOP are a range of seeds. Names of cases may follow them.
"""

import sys
from functools import cache

import numpy as np
import pandas as pd

from prfmeg.groups.between import assign_groups, compare_values
from prfmeg.groups.values import contrast_values
from prfmeg.groups.within import group_contrasts
from prfmeg.prf.comparison import area_masks
from prfmeg.prf.conditions.contrasts import contrast_levels
from prfmeg.prf.conditions.levels import event_levels, split_runs
from prfmeg.prf.design import first_design
from prfmeg.prf.models.gaussian import Gaussian
from prfmeg.prf.run import make_runs
from prfmeg.prf.setup import set_up
from prfmeg.prf.significance import with_discoveries
from tests.prf import two_levels as sim

NOISE = 0.5
CASES = {
    "3 and 1 runs, noisier": {"runs": (3, 1), "noise": (NOISE, 1.5 * NOISE)},
    "4 and 2 runs that differ by 5%": {"wobble": 0.05},
    "weak, local noise": {"runs": (3, 1), "noise": (2 * NOISE, 4 * NOISE), "everywhere": 0},
    "two copies": {"runs": (2, 2), "noise": (0.5 * NOISE, 1.5 * NOISE), "copies": True},
    "blocks": {"runs": (3, 0), "blocks": True},
    "amplitude": {"change": {"area": "all", "strength": 1.3}},
    "size": {"change": {"size": 1.2}},
    "size, large areas": {"change": {"size": 1.2}, "everywhere": 0, "n_each": 2000},
}
SHAPES = ["x_deg", "y_deg", "eccentricity_deg", "polar_angle_deg", "size_percent"]


@cache
def prepared(runs, blocks):
    """What does not depend on the data."""
    n_frames = len(sim.STIMULUS.apertures)
    shown = make_runs([np.empty((0, n_frames))] * sum(runs), sim.STIMULUS, sim.TR)
    conditions = np.repeat(["a", "b"], runs)
    if blocks:
        sweep = np.cumsum(sim.STIMULUS.apertures.any(axis=(1, 2))).clip(1) - 1
        conditions = [np.where((sweep // 16 + k) % 3, "a", "b") for k in range(sum(runs))]
    levels = split_runs(shown, event_levels(shown, conditions))
    design = first_design([piece.shown for piece in levels.pieces], "spm", None)
    return set_up(shown, Gaussian(), "spm", None, "none").mapper(), levels, design


def contrasts(
    seed,
    runs=(4, 2),
    noise=(NOISE, NOISE),
    copies=False,
    blocks=False,
    change=None,
    n_each=100,
    **noises,
):
    rng = np.random.default_rng(seed)
    truth = sim.subject(rng, n_each)
    signals = [sim.signal(truth)] * 2
    if change:
        signals[1] = sim.signal(sim.changed(truth, **change))
    if copies:
        session = [sim.run(signals[0], rng, NOISE) for _ in range(runs[0])]
        data = [run + sd * rng.standard_normal(run.shape) for sd in noise for run in session]
    else:
        data = [sim.run(signals[k], rng, noise[k], **noises) for k in np.repeat([0, 1], runs)]
    mapper, levels, design = prepared(runs, blocks)
    pooled, masks = with_discoveries(mapper.table(data, 1)), area_masks(truth["area"], sim.AREAS)
    found = contrast_levels(
        lambda rows: [run[rows] for run in data], levels, design, mapper.hrfs, pooled, masks, 0.1, 1
    )
    maps = found.maps["a", "b"]
    in_maps = (maps["log_size_q"] < 0.05).any()
    return found.table.assign(seed=seed, r2=pooled["r2"].median(), in_maps=in_maps)


def share(table):
    return f"{(table['p_corrected'] < 0.05).groupby(table['seed']).any().mean():.1%}"


def over_subjects(table, n_studies=200, n_subjects=8):
    """Draw studies from the seeds. Returns the group's contrasts, and those of its two halves."""
    rng, tables = np.random.default_rng(0), dict(list(table.groupby("seed")))
    within, between = [], []
    for study in range(n_studies):
        own = {str(seed): tables[seed] for seed in rng.choice(list(tables), n_subjects, False)}
        within.append(group_contrasts(own).assign(seed=study))
        values = contrast_values(pd.concat(own, names=["subject"]).reset_index("subject"))
        groups = {subject: k < 3 for k, subject in enumerate(own)}
        between.append(compare_values(assign_groups(values, groups)).assign(seed=study))
    return pd.concat(within), pd.concat(between)


def main(first, stop, *names):
    for name, case in CASES.items():
        if names and name not in names:
            continue
        table = pd.concat(contrasts(seed, **case) for seed in range(int(first), int(stop)))
        print(f"\n{name}: r2 {table['r2'].median():.2f}; any row significant in {share(table)},")
        others = table[table["area"].isin(["V1", "V3"])]
        shapes = table[table["measure"].isin(SHAPES)]
        print(f"a position or size in {share(shapes)}, V1 or V3 in {share(others)},", end=" ")
        print(f"a vertex's size in {table['in_maps'].mean():.1%}. In V2:")
        by_measure = table[table["area"] == "V2"].groupby("measure", sort=False)
        summary = by_measure["difference"].agg(["mean", "std", "min", "max"])
        summary["se"] = by_measure["se"].mean()
        for column in "p", "p_corrected":
            summary[column] = by_measure[column].agg(lambda p: (p < 0.05).mean())
        print(summary.round(3).to_string(), flush=True)
        if "noisier" in name and table["seed"].nunique() >= 100:
            within, between = map(share, over_subjects(table))
            print(f"Over 8 subjects: {within}. Between groups of 3 and 5: {between}.")
        if name.startswith("size"):
            found = table.query("area == 'V2' and measure == 'size_percent'")["difference"]
            print(f"Within 5 points of 20%: {found.between(15, 25).mean():.1%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
