"""How often noise passes the test for a response: `python -m tests.benchmarks.validate_responsive`.

Takes a seed. With PRFMEG_REFERENCE_DATA set, real BOLD is tested too.
"""

import os
import sys
from pathlib import Path

import numpy as np
from scipy.fft import dct, idct

from prfmeg.prf.filtered import FilterAwareTest
from prfmeg.prf.models.registry import get_model
from prfmeg.prf.run import make_runs
from prfmeg.prf.setup import set_up
from tests.prf import plain, recorded
from tests.prf.noises import NOISES, high_passed, wedges_and_rings

N_UNITS = 20_000


def show(name, data, stimulus, tr, model="gaussian", hrf="spm", degree=None, **options):
    runs = make_runs(data, stimulus, tr, **options)
    fitter = set_up(runs, get_model(model), hrf, degree, "none").fitter
    clean = fitter.design.data()
    usable = np.isfinite(clean[:, 0])
    p = FilterAwareTest(fitter).p([run.data[usable] for run in runs], clean[usable])
    print(f"{name:46}", *(f"{np.mean(p <= level):8.4f}" for level in (0.05, 0.01, 0.001)))


def real(folder, rng):
    data, stimulus, hrf, theirs = recorded.v1(folder)
    spectrum = np.fft.rfft(data - data.mean(axis=1, keepdims=True))
    flipped = idct(dct(data) * rng.choice([-1, 1], (5, *data.shape)))
    show("V1, cosines with random signs", np.vstack(flipped), stimulus, recorded.V1_TR, hrf=hrf)
    shuffled = np.fft.irfft(spectrum * np.exp(2j * np.pi * rng.random((5, *spectrum.shape))))
    show("V1, random phases", np.vstack(shuffled), stimulus, recorded.V1_TR, hrf=hrf)
    weak = data[theirs.r2 < 0.1]
    flipped = idct(dct(weak) * rng.choice([-1, 1], (15, *weak.shape)))
    show("V1, r2 below 0.1, random signs", np.vstack(flipped), stimulus, recorded.V1_TR, hrf=hrf)
    moved = np.vstack([np.roll(weak[:, ::-1], shift, axis=1) for shift in range(0, 150, 10)])
    show("V1, r2 below 0.1, backwards and shifted", moved, stimulus, recorded.V1_TR, hrf=hrf)
    show("the same with drift_degree=4", moved, stimulus, recorded.V1_TR, hrf=hrf, degree=4)
    show("V1, r2 above 0.3, as recorded", data[theirs.r2 > 0.3], stimulus, recorded.V1_TR, hrf=hrf)


def main(seed):
    rng, bars = np.random.default_rng(seed), plain.bars(n_steps=16, n_blank=10)
    shape = N_UNITS, len(bars.apertures)
    print(f"{'Share of units with p at most':46}     0.05     0.01    0.001")
    for name, noise in NOISES.items():
        show(f"bars, {name}", noise(shape, rng), bars, 1.5)
    for name, count in (("correlation 0.4", 3), ("correlation 0.4", 6), ("1/f", 6)):
        filtered = high_passed(NOISES[name](shape, rng), count)
        show(f"bars, {name}, without {count} cosines", filtered, bars, 1.5)
    noise = NOISES["correlation 0.4"]
    show("bars, signed", noise(shape, rng), bars, 1.5, "signed")
    motion, censored = rng.standard_normal((shape[1], 12)).cumsum(0), rng.random(shape[1]) < 0.1
    show("bars, 12 slow confounds", noise(shape, rng), bars, 1.5, confounds=motion)
    show("bars, 10% censored", noise(shape, rng), bars, 1.5, censored=censored)
    short = plain.bars(directions=(0, 90, 180, 270))
    show("56 volumes of bars", noise((N_UNITS, 56), rng), short, 2.0)
    both = list(wedges_and_rings())
    show("wedges and rings", [noise((N_UNITS, 96), rng) for _ in both], both, 1.5)
    if folder := os.environ.get("PRFMEG_REFERENCE_DATA"):
        real(Path(folder), rng)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1)
