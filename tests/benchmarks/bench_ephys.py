"""Speed and memory of the electrode stage, on two threads.

python -m tests.benchmarks.bench_ephys reduce SECONDS   128 channels at 30 kHz, from a file
python -m tests.benchmarks.bench_ephys fit              1,024 channels, 6 signals, 4 models
"""

import resource
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from prfmeg import fit_electrodes
from prfmeg.ephys.settings import EphysSettings
from prfmeg.ephys.tables import comparison_tables
from prfmeg.study.ephys.task import read_task_responses
from tests.ephys.simulation import bars, centres, overlap, responses
from tests.study.ephys_files import N_FRAMES, ElectrodeStudy, nsx_header, nsx_packet_header

N_CHANNELS, SFREQ, THREADS = 128, 30_000, 2


@contextmanager
def measured(label):
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    yield
    wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{label}: {wall_s:.1f} s, {cpu_s:.1f} CPU-s, peak {peak_mb:.0f} MB", flush=True)


def reduce(seconds, ending=".ns6"):
    """The file repeats one second of noise, so that writing it takes no memory."""
    second = np.random.default_rng(0).integers(-200, 200, (SFREQ, N_CHANNELS), np.int16)
    onset_s = np.arange(1.5, seconds - 0.9, 0.5)
    frames = 1 + np.arange(len(onset_s)) % N_FRAMES
    events = pd.DataFrame({"onset": onset_s, "duration": 0.5, "stim_file_index": frames})
    with tempfile.TemporaryDirectory() as folder:
        study, names = ElectrodeStudy(Path(folder)), [f"e{k}" for k in range(N_CHANNELS)]
        path = study.record(second.T, SFREQ, ending, names=names, events=events)
        with path.with_suffix(".eeg" if ending == ".vhdr" else ending).open("wb") as file:
            if ending == ".ns6":
                file.write(nsx_header(names, SFREQ) + nsx_packet_header(0, seconds * SFREQ))
            for _ in range(seconds):
                file.write(second)
        config, plan = study.config(), study.plan().ephys
        with measured(f"{seconds} s of {N_CHANNELS} channels in {ending}"):
            task = read_task_responses(plan, config.stimuli["bars"], config.ephys, THREADS)
    assert len(task.responses.values) == 6 and (task.quality.status == "good").all()


def fit():
    """The paper's design: eight sweeps of 30 steps, at ten pixels a degree."""
    rng, stimulus = np.random.default_rng(0), bars(14, 280, 30, 2)
    truth = centres(1024, rng, 10)
    drive = np.concatenate(
        [
            overlap(stimulus, part.x, part.y, 0.4 + 0.15 * part.eccentricity)
            for _, part in truth.groupby(truth.index // 64)
        ]
    )
    gains = dict(zip(("mua", *EphysSettings().bands), (1, 0, -0.5, -0.2, 0.5, 1), strict=True))
    data = responses(
        stimulus, {name: 1 + gain * drive for name, gain in gains.items()}, rng, 0.1, 4
    )
    with measured("Fit"):
        prfs = fit_electrodes(data, threads=THREADS)
    with measured("Comparisons"):
        comparison_tables(prfs)
    print(prfs.pivot_table("r2_cv", "signal", "model", "median").round(2))


if __name__ == "__main__":
    with threadpool_limits(1):
        fit() if sys.argv[1] == "fit" else reduce(int(sys.argv[2]), *sys.argv[3:])
