"""Contrasts of real V1: `python -m tests.benchmarks.validate_real_conditions FIRST STOP` (seeds).

Names of cases may follow the seeds.

The BOLD is read from the folder that PRFMEG_REFERENCE_DATA names. New runs are its fitted signal
with its residual, whose phases are drawn anew but alike in all vertices. That keeps the real
correlations over time and between vertices.
"""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from prfmeg import fit_prf
from tests.prf import recorded

EVERY = 2


def main(first, stop, *names):
    data, stimulus, hrf, _ = recorded.v1(Path(os.environ["PRFMEG_REFERENCE_DATA"]))
    data = data[::EVERY]

    def fit(runs, conditions=None):
        options = {"hrf": hrf, "conditions": conditions, "cross_validation": "none"}
        return fit_prf(runs, stimulus, recorded.V1_TR, **options)

    whole = fit(data)
    signal, table = whole.predict(stimulus), whole.table
    # A pRF beyond the stimulus responds with its tail, which would grow many times over.
    factor = np.where(table["in_stimulus"] == 1, 1.2, 1)
    larger = replace(
        whole, table=table.assign(sigma=factor * table.sigma, gain=table.gain / factor)
    )
    spectrum, sd = np.fft.rfft(data - signal), (data - signal).std(axis=1, keepdims=True)
    print(f"{len(data)} vertices, with a median r2 of {table['r2'].median():.2f}")

    def copies(rng):
        return [data + k * sd * rng.standard_normal(data.shape) for k in (0.5, 1.5)], "ab"

    def runs(rng, second=signal):
        turns = np.exp(2j * np.pi * rng.random((3, 1, spectrum.shape[1])))
        noise = np.fft.irfft(spectrum * turns, data.shape[1])
        return list(np.array([signal, signal, second]) + noise), "aab"

    cases = {
        "Two noisy copies": copies,
        "2 and 1 runs": runs,
        "20% larger": lambda rng: runs(rng, larger.predict(stimulus)),
    }
    for name, make in cases.items():
        if names and name not in names:
            continue
        tables = []
        for seed in range(int(first), int(stop)):
            series, levels = make(np.random.default_rng(seed))
            fitted = fit(series, list(levels))
            a, b = (own.table.query("compared == 1")["size"] for own in fitted.levels.values())
            tables.append(
                fitted.contrasts.assign(seed=seed, apart=100 * (b.median() / a.median() - 1))
            )
        found = pd.concat(tables)
        share = (found.groupby("seed")["p_corrected"].min() < 0.05).mean()
        print(f"\n{name}: any significant in {share:.1%}; the median sizes of separate fits")
        print(f"differ by {found['apart'].mean():.1f}%")
        by_measure = found.groupby("measure", sort=False)
        summary = by_measure["difference"].agg(["mean", "std"]).assign(se=by_measure["se"].mean())
        summary["p"] = by_measure["p"].agg(lambda p: (p < 0.05).mean())
        summary["least p"] = by_measure["p"].min()
        print(summary.round(3).to_string(), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
