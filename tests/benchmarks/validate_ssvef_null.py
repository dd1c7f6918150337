"""How often noise alone passes p_corrected < 0.05, and how often a response does.

python -m tests.benchmarks.validate_ssvef_null [--simulations 200]
"""

import argparse
import logging

import numpy as np
from scipy.signal import lfilter

from prfmeg.ssvef.fit import fit_halves
from prfmeg.ssvef.null import corrected_p
from prfmeg.ssvef.settings import SsvefSettings
from prfmeg.ssvef.statistics import assess_flicker
from tests.ssvef.simulated import (
    Experiment,
    at_epochs,
    drifting_noise,
    responses_of,
    smooth_prediction,
    sweep_order,
)

N_SENSORS, ORDER = 30, sweep_order()
SETTINGS = SsvefSettings(n_permutations=199)
NOISES = {
    "independent epochs, 2 runs": (2, 0, False),
    "lag-1 correlation 0.9, 2 runs": (2, 0.9, False),
    "lag-1 correlation 0.9, 6 runs": (6, 0.9, False),
    "the same at one phase, 2 runs": (2, 0.9, True),
    "random walk, 2 runs": (2, 1, False),
    "random walk at one phase, 4 runs": (4, 1, True),
}


def drawn(seed, n_runs, memory, real, amplitude=0):
    """Fourier components in which five sensors respond with this amplitude."""
    rng = np.random.default_rng(seed)
    prediction = smooth_prediction(rng, N_SENSORS)
    signal = amplitude * at_epochs(prediction, ORDER) * (np.arange(N_SENSORS) < 5)
    noise = drifting_noise(rng, (n_runs, *signal.shape), memory, real)
    return responses_of(signal + noise, ORDER), prediction


def recorded(seed):
    """Two continuous runs, cleaned as usual, with shared noise, drift and a wandering rhythm."""
    experiment = Experiment(N_SENSORS, sfreq=50, shared_noise=3, rng=np.random.default_rng(seed))
    prediction, rng = experiment.prediction, experiment.rng
    experiment.prediction = 0 * prediction
    runs = experiment.runs(2)
    for run in runs:
        steps = rng.normal(size=(3, run.data.shape[1]))
        rhythm = lfilter([0.1], [1, -0.998 * np.exp(2j * np.pi * 10 / 50)], steps).real
        run.data += 1e-13 * rng.normal(size=(N_SENSORS, 6)) @ np.r_[rhythm, steps[::-1].cumsum(1)]
    return experiment.clean(runs).responses, prediction


def passes(responses, prediction, seed):
    return assess_flicker(responses, prediction, SETTINGS, seed).summary["n_significant"] > 0


def passes_free_shuffles(responses, prediction, seed):
    rng, expected = np.random.default_rng(seed), responses.expected(prediction)
    orders = [expected, *(rng.permutation(expected) for _ in range(39))]
    r2 = np.array([fit_halves(responses.halves, order, responses.shares).r2 for order in orders])
    return corrected_p(r2[0], r2[1:]).min() < 0.05


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--simulations", type=int, default=200)
    seeds = range(parser.parse_args().simulations)
    logging.disable(logging.WARNING)

    def report(name, test, simulate, *arguments):
        share = np.mean([test(*simulate(seed, *arguments), seed) for seed in seeds])
        print(f"{name:55}{share:7.1%}", flush=True)
        return share

    rates = [report(f"noise: {name}", passes, drawn, *noise) for name, noise in NOISES.items()]
    rates.append(report("noise: continuous runs through cleaning, 2 runs", passes, recorded))
    report(
        "noise: 0.9, 2 runs, if epochs were freely shuffled",
        passes_free_shuffles,
        drawn,
        2,
        0.9,
        False,
    )
    for memory in (0, 0.9):
        report(
            f"response: lag-1 correlation {memory}, 2 runs", passes, drawn, 2, memory, False, 2.5
        )
    raise SystemExit(int(max(rates) > 0.08))


if __name__ == "__main__":
    main()
