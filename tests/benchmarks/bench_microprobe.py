"""Speed and memory of micro-probing, on the stimulus of Carvalho et al. (2020).

python -m tests.benchmarks.bench_microprobe [vertices of the whole cortex, 50000]

The authors' code took about two minutes a voxel, without clustering.
"""

import resource
import sys
import time

import numpy as np

from prfmeg import microprobe
from tests.microprobing import simulation as sim
from tests.prf import plain

N_UNITS = 1000
CASES = {
    "default": (1, {}),
    "default, two runs with retest": (2, {}),
    "the paper's rule": (1, {"rule": "paper"}),
    "the paper's rule and chain": (1, {"rule": "paper", "sampling": "chain"}),
}


def main(n_vertices):
    rng, stimulus = np.random.default_rng(0), sim.paper_bars(101)
    truths = sim.singles(N_UNITS // 2, rng), sim.pairs(N_UNITS // 2, rng)
    signal = np.concatenate([sim.signal(truth, stimulus) for truth in truths])
    for name, (n_runs, options) in CASES.items():
        runs = [plain.noisy(signal, 1.5, rng) for _ in range(n_runs)]
        microprobe([run[-20:] for run in runs], stimulus, sim.TR, **options)
        start = time.process_time()
        microprobe(runs, stimulus, sim.TR, threads=1, **options)
        print(f"{name}: {N_UNITS / (time.process_time() - start):.0f} units a CPU-second")

    data = plain.noisy(signal[np.arange(n_vertices) % N_UNITS], 1.5, rng)
    wall, cpu = time.perf_counter(), time.process_time()
    found = microprobe(data, stimulus, sim.TR, threads=2)
    per_mb = 1e6 if sys.platform == "darwin" else 1e3
    print(
        f"{found} on two threads: {time.perf_counter() - wall:.0f} s, "
        f"{time.process_time() - cpu:.0f} CPU-seconds, "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_mb:.0f} MB"
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 50_000)
