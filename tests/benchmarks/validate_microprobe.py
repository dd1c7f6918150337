"""Measure how well micro-probing counts and places lobes, by the default rule and the paper's.

Run as `python -m tests.benchmarks.validate_microprobe [N_UNITS]`. With PRFMEG_REFERENCE_DATA it
also probes real V1.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import prfmeg
from prfmeg.microprobing.chain import CHAINS
from tests.microprobing import simulation as sim
from tests.prf import plain, recorded


def cases(n, rng):
    triple = sim.singles(n, rng, (0.5, 1.0))
    corners = [4 * np.exp(1j * (triple.x.to_numpy() + k * 2 * np.pi / 3)) for k in range(3)]
    near, weak = sim.pairs(n, rng), sim.pairs(n, rng)
    near["x"] = 2.5 * np.sign(near.x)
    weak["gain"] = np.where(weak.x < 0, 0.5, 1)
    figure = {"x": [3.5, -3.5], "y": [3.5, -3.5], "sigma": [1.7, 1], "minor": [1.2, 1]}
    figure = pd.DataFrame({**figure, "theta": np.pi / 4, "gain": 1.0})
    return {
        **{f"single, sigma {s}": sim.singles(n, rng, (s, s)) for s in (0.5, 1, 2, 4)},
        "single, 2 by 1": sim.singles(n, rng, (2, 2), 4).assign(minor=1, theta=rng.random(n) * 3),
        "mirrored": sim.pairs(n, rng),
        "mirrored, 5 apart": near,
        "mirrored, 5 apart, sigma 2": near.assign(sigma=2.0),
        "mirrored, one at half height": weak,
        "diagonal": sim.pairs(n, rng, "diagonal"),
        "Figure 3": pd.concat([figure.assign(unit=i) for i in range(n)], ignore_index=True),
        "three": pd.concat([triple.assign(x=c.real, y=c.imag) for c in corners], ignore_index=True),
    }


def spread(found):
    return np.sqrt(found.clusters.sigma_major * found.clusters.sigma_minor).median()


def real_v1(reference_data):
    data, stimulus, hrf, theirs = recorded.v1(reference_data)
    theirs = theirs[theirs.r2 > 0.5]
    found = prfmeg.microprobe(data[theirs.index], stimulus, recorded.V1_TR, hrf)
    print(f"Real V1, r2 above 0.5: {found.table.n_clusters.value_counts().to_dict()}")
    alone = found.clusters.drop_duplicates("unit", keep=False)
    ordinary = theirs.iloc[alone.unit][["x", "y"]].to_numpy()
    for position in (["x", "y"], ["probe_x", "probe_y"]):
        distance = np.linalg.norm(alone[position] - ordinary, axis=1)
        print(
            f"  {position} from prfpy's, 50% and 90%: {np.percentile(distance, [50, 90]).round(3)}"
        )


def main(n):
    rng, stimulus, rows = np.random.default_rng(0), sim.paper_bars(101), {}

    def run(data, **options):
        return prfmeg.microprobe(data, stimulus, sim.TR, **options)

    for name, truth in cases(n, rng).items():
        data = sim.record(truth, stimulus, rng)
        ours, paper = run(data), run(data, rule="paper")
        printed, authors = (run(data, rule="paper", sampling=name) for name in CHAINS)
        rows[name] = [
            *sim.score(truth, ours.clusters),
            spread(ours),
            *sim.score(truth, paper.clusters, ("probe_x", "probe_y"))[:2],
            *((paper.table.n_clusters == c.table.n_clusters).mean() for c in (printed, authors)),
            *(spread(paper) / spread(chain) for chain in (printed, authors)),
        ]
    columns = ["right", "error", "size_ratio", "probe_size", "paper", "error"]
    columns += [f"{measure}_{name}" for measure in ("same", "spread") for name in CHAINS]
    table = pd.DataFrame.from_dict(rows, "index", columns=columns)
    print(table.round(2).to_string())

    for n_steps in (20, 16):
        wide = plain.bars(60, n_steps, n_blank=8, radius=10.0, tr=sim.TR)
        for name in ("mirrored", "mirrored, 5 apart"):
            truth = cases(n, rng)[name]
            found = prfmeg.microprobe(sim.record(truth, wide, rng), wide, sim.TR).clusters
            right, error, _ = sim.score(truth, found)
            print(f"Bars of 2.5 deg in {n_steps} steps, {name}: {right:.2f} right, {error:.2f} off")

    truth = sim.singles(5 * n, rng)
    for delay_s in (-1.5, 1.5):
        found = run(plain.noisy(sim.signal(truth, stimulus, delay_s), 10, rng)).clusters
        print(f"Singles at SNR 10, HRF off by {delay_s} s: {sim.score(truth, found)[0]:.3f} right")
    for rho in (0, 0.3, 0.6):
        noise = sim.slow_noise((50 * n, len(stimulus.apertures)), rho, rng)
        count = (run(noise).table.n_clusters > 0).sum()
        print(f"Noise with a lag-1 correlation of {rho}: {count} of {len(noise)} have a cluster")
    if folder := os.environ.get("PRFMEG_REFERENCE_DATA"):
        real_v1(Path(folder))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
