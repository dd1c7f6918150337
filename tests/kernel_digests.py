"""Prints a hash of what each family of compiled kernels gives, for `test_compiled.py`."""

import hashlib

import numpy as np

import prfmeg
from prfmeg.cortex.smoothing import smooth
from tests.forward import heads
from tests.prf import plain


def results():
    rng, stimulus = (
        np.random.default_rng(0),
        plain.bars(n_pixels=40, n_steps=10, n_blank=5, radius=10),
    )
    truth = plain.draw("gaussian", 20, rng, 10)
    data = plain.noisy(plain.bold(plain.respond("gaussian", truth, stimulus), 1.5), 2, rng)
    for model in ("gaussian", "elliptical"):
        yield model, prfmeg.fit_prf(data, stimulus, 1.5, model).table
    for form in ("linearised", "full"):
        yield form, prfmeg.fit_bayesian_prf(data, stimulus, 1.5, haemodynamics=form).table
    probed = prfmeg.microprobe(data, stimulus, 1.5, rule="paper", sampling="chain")
    yield "microprobe", probed.clusters
    dipoles = heads.occipital_dipoles(heads.fsaverage_cortex(), 100)
    yield "gain", prfmeg.compute_gain(heads.neuromag(), heads.fsaverage_trans(), *dipoles)
    left = heads.fsaverage_cortex()[0]
    yield "smoothing", smooth(left, left.points, left.points[:, 1] < -0.08, 0.006)


if __name__ == "__main__":
    for name, values in results():
        print(name, hashlib.sha256(np.asarray(values, dtype=float).tobytes()).hexdigest()[:12])
