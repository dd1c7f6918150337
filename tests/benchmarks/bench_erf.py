"""Time and memory of the evoked analysis at the size of Eickhoff et al. (2025).

306 sensors, 18 stimuli x 160 trials, 400 time points after a baseline of 100, and 10 areas, with
all validations, the control and 1,000 permutations. The epochs are read from a file. Beside it,
`fracridge` is called plainly at each time point of one split.

    python -m tests.benchmarks.bench_erf
"""

import multiprocessing
import resource
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import mne
import numpy as np
from fracridge import fracridge

import prfmeg
from prfmeg.erf.ridge import fit_ridge
from tests.erf.simulation import GROUPS, epochs_of, head

HEAD = {"n_places": 102, "n_areas": 10}
STRENGTHS = 4 * np.geomspace(1, 0.04, 10)
LATENCIES_MS = np.linspace(90, 180, 10)
FRACTIONS = np.arange(1, 11) / 10
N_SWEEP_STEPS = 28


def write_epochs(path):
    options = {"n_trials": 160, "sfreq": 1000.0, "last_s": 0.399}
    epochs_of(head(**HEAD), STRENGTHS, LATENCIES_MS, **options).save(path, verbose="error")


@contextmanager
def timed(name):
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(f"{name}: {wall:.3g} s, {cpu:.3g} CPU s, peak memory so far {peak_gb:.2f} GB")


def main():
    truth = head(**HEAD)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "flash_epo.fif"
        # In another process, so that the simulation's memory is not counted.
        writer = multiprocessing.get_context("spawn").Process(target=write_epochs, args=[path])
        writer.start()
        writer.join()
        with timed("fit_erf"):
            epochs = mne.read_epochs(path, preload=False, verbose="error")
            groups = GROUPS[epochs.events[:, 2] - 1]
            fit = prfmeg.fit_erf(epochs, truth.prediction, groups=groups, areas=truth.areas)
    with timed(f"{N_SWEEP_STEPS} sweep steps"):
        fit.sweep("step", range(N_SWEEP_STEPS), [truth.prediction] * N_SWEEP_STEPS)
    with timed("latencies under 100 predictions"):
        for _ in range(100):
            fit.averages.latencies_ms(truth.prediction)
    print(fit.table.iloc[:, :8].assign(truth_ms=LATENCIES_MS).round(1).to_string())

    whitener = fit.averages.whitener
    design = np.concatenate(whitener @ np.moveaxis(truth.prediction, 1, 0))
    evoked = np.concatenate(whitener @ fit.averages.evoked)
    with timed("one split's four ridge paths, ours"):
        fit_ridge(design.T @ design, np.array([evoked.T @ design for _ in range(3)]), FRACTIONS)
    with timed("one split's four ridge paths, fracridge"):
        for target in np.tile(evoked.T, (4, 1)):
            fracridge(design, target, FRACTIONS, jit=False)


if __name__ == "__main__":
    main()
