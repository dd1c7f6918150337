"""Speed and memory of the Bayesian fit, on the stimulus of Zeidman et al. (2018).

python -m tests.benchmarks.bench_bayes [units for all six models, 14395 as in the paper]

The paper's toolbox took 123 s a unit.
"""

import resource
import sys
import time

import numpy as np

from prfmeg import fit_bayesian_prf
from prfmeg.bayes.inversion import Inversion
from prfmeg.bayes.models import MODEL_NAMES
from prfmeg.bayes.settings import InversionSettings
from prfmeg.prf.run import Run
from tests.bayes import simulation as sim


def simulated(n_units, stimulus):
    """A third each of Gaussians, surrounds and ellipses, at the paper's range of noise."""
    rng, parts = np.random.default_rng(0), []
    for k in range(-(-n_units // 300)):
        truth = sim.population_of(("gaussian", "dog", "rotated")[k % 3], 300, rng)
        parts.append(sim.noisy(sim.bold(truth, stimulus), rng.uniform(0.5, 1.56, (300, 1)), rng))
    return np.concatenate(parts)[:n_units]


def main(n_units):
    stimulus = sim.bars()
    data = simulated(max(n_units, 1800), stimulus)
    fit_bayesian_prf(data[:2], stimulus, sim.TR, "dog_rotated")
    for form in ("linearised", "full"):
        start = time.process_time()
        fit_bayesian_prf(data[:1800], stimulus, sim.TR, haemodynamics=form, **sim.SEVEN_TESLA)
        print(f"Gaussian, {form}: {1800 / (time.process_time() - start):.0f} units a CPU-second")

    wall, cpu = time.perf_counter(), time.process_time()
    runs = [Run(data[:n_units], stimulus, sim.TR)]
    inversion = Inversion(runs, MODEL_NAMES, 7, 0.027, InversionSettings())
    fits = inversion.fit(inversion.design.data(), threads=2)
    converged = np.mean([fit.table["converged"] for fit in fits.values()])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e3
    )
    print(
        f"{n_units} units x 6 models on two threads: {time.perf_counter() - wall:.0f} s, "
        f"{time.process_time() - cpu:.0f} CPU-seconds, {peak:.0f} MB, {converged:.2%} converged"
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 14_395)
