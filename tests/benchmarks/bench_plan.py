"""`prfmeg plan` with every default, from the start of Python to its files.

python -m tests.benchmarks.bench_plan [further flags]
"""

import resource
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.planning.candidates import RADIUS_DEG, candidates


def main():
    command = [Path(sys.executable).with_name("prfmeg"), "plan", "candidates.npy"]
    with TemporaryDirectory() as folder:
        np.save(Path(folder) / "candidates.npy", candidates().apertures)
        start = time.perf_counter()
        flags = ["--radius-deg", str(RADIUS_DEG), *sys.argv[1:]]
        subprocess.run([*command, *flags], cwd=folder, check=True)
        wall_s = time.perf_counter() - start
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu_s = used.ru_utime + used.ru_stime
    print(f"{wall_s:.0f} s, {cpu_s:.0f} CPU-seconds, {used.ru_maxrss / 1e3:.0f} MB")


if __name__ == "__main__":
    main()
