"""Cleaning, the fit, the sweeps and the group's bootstraps at the size of Kupers et al. (2021).

python -m tests.benchmarks.bench_ssvef    (NUMBA_NUM_THREADS sets the threads)

Runs are made in memory, so reading files is not timed.
"""

import logging
import resource
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from prfmeg.forward.prediction import Sources
from prfmeg.prf.fields import Fields
from prfmeg.ssvef.group import Group, SubjectFit
from prfmeg.ssvef.reliability import split_half_reliability
from prfmeg.ssvef.settings import SsvefSettings, SweepSettings
from prfmeg.ssvef.statistics import assess_flicker
from prfmeg.ssvef.sweeps import run_sweeps, shuffle_control
from prfmeg.stimulus.stimulus import Stimulus
from tests.ssvef.simulated import Experiment

N_RUNS, N_SENSORS, N_VERTICES, N_SUBJECTS = 19, 157, 40_000, 10


@contextmanager
def timed(name, target):
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{name:32}{wall:7.1f} s{cpu:7.1f} CPU s{peak_gb:6.2f} GB so far   {target}", flush=True)


def bars():
    x, y = np.meshgrid(np.linspace(-10, 10, 101), np.linspace(10, -10, 101))
    stack = [
        (np.abs(x * np.cos(angle) + y * np.sin(angle) - place) < 1.25) & (np.hypot(x, y) <= 10)
        for angle in np.radians([0, 45, 90, 135, 180])
        for place in np.linspace(-9.5, 9.7, 22)
    ]
    return Stimulus(np.array(stack), 10)


def sources(rng):
    eccentricity = rng.uniform(0.2, 10, N_VERTICES)
    centre = eccentricity * np.exp(2j * np.pi * rng.uniform(size=N_VERTICES))
    sigma = (0.3 + 0.2 * eccentricity) * rng.uniform(0.7, 2, N_VERTICES)
    table = pd.DataFrame({"x": centre.real, "y": centre.imag, "sigma": sigma, "gain": sigma**-2})
    return Sources(Fields("gaussian", table), np.arange(N_VERTICES), "V1")


def main():
    logging.disable(logging.WARNING)
    experiment = Experiment(N_SENSORS, sfreq=1000, shared_noise=3, n_sweeps=5, steps=22, blanks=6)
    run, rng = experiment.run(), experiment.rng
    # Turning the rows gives each run other noise at the cost of one copy.
    runs = (replace(run, name=f"run-{i}", data=np.roll(run.data, i, 0)) for i in range(N_RUNS))
    with timed("cleaning and reliability", "target 180 s, 4 GB"):
        responses = experiment.clean(runs).responses
        reliability = split_half_reliability(responses, 1000, seed=0)
    with timed("fit with 1,000 null draws", ""):
        assess_flicker(responses, experiment.prediction, SsvefSettings(), seed=0)

    model, settings = (
        (rng.normal(size=(N_SENSORS, N_VERTICES)), sources(rng), bars()),
        SweepSettings(),
    )
    model[1].fields.take(slice(8)).respond(model[2])
    with timed("both sweeps, and fixed peak", "target 10 s"):
        sweeps = run_sweeps(responses, *model, settings)
    with timed("100 shuffles", ""):
        shuffle_control(responses, *model, settings, seed=0)

    def subject(sweep):
        observed = sweep.observed * rng.uniform(0, 2, sweep.observed.shape[1:]).astype(np.float32)
        return SubjectFit(
            responses.channel, responses.label, reliability, observed, sweep.predicted
        )

    groups = [[subject(sweep) for _ in range(N_SUBJECTS)] for sweep in sweeps.values()]
    with timed("group bootstraps", "target 30 s"):
        for subjects in groups:
            group = Group(subjects, 10_000, seed=0)
            group.sweep_table(settings)
        group.fit_table()


if __name__ == "__main__":
    main()
