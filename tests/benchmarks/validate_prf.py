"""Check the pRF fit against simulations and real BOLD: `python -m tests.benchmarks.validate_prf`.

The real BOLD is read from the folder that PRFMEG_REFERENCE_DATA names.
"""

import os
from pathlib import Path

import numpy as np

from prfmeg import fit_prf
from prfmeg.prf.comparison import best_models, held_out_scores
from tests.prf import plain, recorded

TR = 1.5
STIMULUS = plain.bars(n_pixels=60, n_steps=20, n_blank=10)


def simulate(model, n, rng):
    truth = plain.draw(model, n, rng)
    return truth, plain.bold(plain.respond(model, truth, STIMULUS), TR)


def recovery(rng):
    for model in plain.MODELS:
        signal = simulate(model, 2000, rng)[1]
        data = plain.noisy(signal, 2, rng)
        ours = plain.r2(data, fit_prf(data, STIMULUS, TR, model).predict(STIMULUS))
        print(
            f"{model}: as good as the truth in {np.mean(ours > plain.r2(data, signal) - 0.003):.1%}"
        )


def selection(rng):
    for source in (*plain.MODELS, "noise"):
        signal = simulate(source, 300, rng)[1]
        runs = [plain.noisy(signal, 1e-9 if source == "noise" else 2, rng) for _ in range(4)]
        tables = {model: fit_prf(runs, STIMULUS, TR, model).table for model in plain.MODELS}
        if source == "noise":
            print("noise: mean r2_cv", held_out_scores(tables).mean().round(3).to_dict())
        else:
            shares = best_models(tables).value_counts(normalize=True).round(2).to_dict()
            highest = best_models(tables, 0).value_counts(normalize=True).round(2).to_dict()
            print(f"{source}: best model {shares}; with no margin {highest}")


def errors(rng):
    truth, signal = simulate("gaussian", 2000, rng)
    for correlation in (0, 0.5):
        noise = rng.standard_normal(signal.shape)
        for volume in range(1, noise.shape[1]):
            noise[:, volume] += correlation * noise[:, volume - 1]
        noise *= signal.std(axis=1, keepdims=True) / noise.std() / 2
        table = fit_prf(signal + noise, STIMULUS, TR).table
        covered = {
            name: f"{np.mean(abs(table[name] - truth[name]) < 1.96 * table[name + '_se']):.1%}"
            for name in truth
        }
        print(f"noise correlation {correlation}: truth within 1.96 standard errors {covered}")


def hrf(rng):
    truth = plain.draw("gaussian", 500, rng)
    for delay_s in (-1, 0, 1):
        signal = plain.bold(plain.respond("gaussian", truth, STIMULUS), TR, delay_s)
        fit = fit_prf(plain.noisy(signal, 2, rng), STIMULUS, TR, hrf="estimate")
        ratio = np.median(fit.table.sigma / truth.sigma)
        print(
            f"HRF peak at {5 + delay_s} s: found {fit.hrf.peak_s:.2f} s, sigma {ratio:.2f} x true"
        )


def real(folder):
    data, stimulus, given, theirs = recorded.v1(folder)
    ours, good = fit_prf(data, stimulus, recorded.V1_TR, hrf=given).table, theirs.r2 > 0.3
    print(
        f"V1: within 0.005 of prfpy or better in {np.mean((ours.r2 > theirs.r2 - 0.005)[good]):.1%}"
    )
    for name in ("spm", "estimate", "estimate_each"):
        table = fit_prf(data, stimulus, recorded.V1_TR, hrf=name).table
        print(f"V1, {name}: median r2 {table.r2[theirs.r2.nlargest(276).index].median():.3f}")
    data, stimuli = recorded.analyzeprf(folder)
    first, second = (fit_prf(data[k], stimuli[k], 2).table for k in (slice(2), slice(2, 4)))
    distance = np.median(np.hypot(first.x - second.x, first.y - second.y))
    print(f"analyzePRF: runs 1 and 2 against 3 and 4, median {distance:.2f} deg")


if __name__ == "__main__":
    for check in (recovery, selection, errors, hrf):
        check(np.random.default_rng(0))
    if reference := os.environ.get("PRFMEG_REFERENCE_DATA"):
        real(Path(reference))
