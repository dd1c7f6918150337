"""Check the pRF fit against simulations and real BOLD: `python -m tests.benchmarks.validate_prf`.

The real BOLD is read from the folder that PRFMEG_REFERENCE_DATA names.
"""

import os
from pathlib import Path

import numpy as np

from prfmeg import Stimulus, fit_prf
from prfmeg.prf.comparison import best_models, held_out_scores
from tests.prf import plain, recorded

TR = 1.5
STIMULUS = plain.bars(n_pixels=60, n_steps=20, n_blank=10)


def simulate(model, n, rng):
    truth = plain.draw(model, n, rng)
    return truth, plain.bold(plain.respond(model, truth, STIMULUS), TR)


def wedges_and_rings():
    axis = (np.arange(60) + 0.5) / 30 - 1
    place = axis - 1j * axis[:, None]
    turned = place * np.exp(-1j * np.arange(24) * np.pi / 12)[:, None, None]
    wedges = abs(np.angle(turned)) < np.pi / 8
    rings = abs(abs(place) - np.linspace(0.05, 0.95, 16)[:, None, None]) < 0.1
    blank = np.zeros_like(rings[:8])
    cycles = wedges, wedges, blank, rings, rings, blank, wedges[::-1], blank, *[rings[::-1]] * 2
    return Stimulus(np.concatenate([blank, *cycles, blank]) * (abs(place) < 1), 8)


def recovery(rng):
    for name, stimulus in (("bars", STIMULUS), ("wedges and rings", wedges_and_rings())):
        for model in plain.MODELS:
            signal = plain.bold(plain.respond(model, plain.draw(model, 2000, rng), stimulus), TR)
            data = plain.noisy(signal, 2, rng)
            fit, needed = fit_prf(data, stimulus, TR, model), plain.r2(data, signal) - 0.003
            predicted = np.mean(plain.r2(data, fit.predict(stimulus)) > needed)
            print(
                f"{name}, {model}: as good as the truth in {predicted:.1%} by its prediction, "
                f"{np.mean(fit.table.r2 > needed):.1%} by the table's r2, which leaves out drift"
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
    fit, good = fit_prf(data, stimulus, recorded.V1_TR, hrf=given), theirs.r2 > 0.3
    predicted = plain.r2(data[good], fit.predict(stimulus)[good])
    offset_alone = fit_prf(data, stimulus, recorded.V1_TR, hrf=given, drift_degree=0).table
    for name, r2 in (
        ("r2", fit.table.r2[good]),
        ("r2 of the prediction", predicted),
        ("r2 with no drift term", offset_alone.r2[good]),
    ):
        share = np.mean(r2 > theirs.r2[good] - 0.005)
        print(f"V1, {name}: within 0.005 of prfpy or better in {share:.1%} of {good.sum()}")
    for name in ("spm", "estimate", "estimate_each"):
        table = fit_prf(data, stimulus, recorded.V1_TR, hrf=name).table
        print(f"V1, {name}: median r2 {table.r2[theirs.r2.nlargest(276).index].median():.3f}")
    data, stimuli = recorded.analyzeprf(folder)
    first, second = (fit_prf(data[k], stimuli[k], 2).table for k in (slice(2), slice(2, 4)))
    distance = np.median(np.hypot(first.x - second.x, first.y - second.y))
    print(f"analyzePRF: runs 1 and 2 against 3 and 4, median {distance:.2f} deg")
    joint = fit_prf(data, stimuli, 2).table.median()
    print(f"analyzePRF: four runs jointly, median r2 {joint.r2:.2f}, r2_cv {joint.r2_cv:.2f}")


if __name__ == "__main__":
    for check in (recovery, selection, errors, hrf):
        check(np.random.default_rng(0))
    if reference := os.environ.get("PRFMEG_REFERENCE_DATA"):
        real(Path(reference))
