"""One subject at the papers' sizes, from fMRIPrep's outputs to its report, on two cores.

python -m tests.benchmarks.bench_full_size FREESURFER_SUBJECT SCRATCH_FOLDER [RELEASED_PRFMEG]
The simulated study (3.7 GB) is kept in the scratch folder for the next time. Given the `prfmeg`
program of release 0.1, that runs first on the same study.
"""

import os
import shutil
import subprocess
import sys
import time
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from prfmeg.derivatives.records import read_records

PRFMEG = Path(sys.executable).with_name("prfmeg")
MOST_OF_RELEASE, MOST_MB = 0.75, 1000


def megabytes(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def costs(out):
    jobs = pd.DataFrame(map(asdict, read_records(out, "sub-01")))
    totals = {"cpu_seconds": "sum", "peak_memory_mb": "max", "requested_memory_mb": "min"}
    return jobs.groupby("rule", sort=False).agg(totals)


def analyse(program, study, out):
    """Run from nothing, and return the wall seconds and the megabytes of the results."""
    shutil.rmtree(out, ignore_errors=True)
    started, cpu = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run([program, study, out, "participant", "--cores", "2"], check=True)
    wall, cpu, size = time.perf_counter() - started, sum(os.times()[2:4]) - cpu, megabytes(out)
    print(f"\n{program}: {wall:.0f} s, {cpu:.0f} CPU-seconds, results {size:.0f} MB", flush=True)
    return wall, size


if __name__ == "__main__":
    anatomy, scratch, *release = map(Path, sys.argv[1:])
    study, out = scratch / "study", scratch / "out"
    if not study.exists():
        simulator = release[0] if release else PRFMEG  # Both must be able to read the study.
        simulate = [simulator, "simulate", study, "--spec", "full-size", "--anatomy", anatomy]
        subprocess.run(simulate, check=True)
    earlier = analyse(release[0], study, out)[0] if release else None
    wall, size = analyse(PRFMEG, study, out)
    page = (out / "sub-01.html").stat().st_size / 1e6
    print(f"{costs(out)}\nStudy {megabytes(study):.0f} MB, page {page:.1f} MB")
    if earlier:
        print(f"{wall / earlier:.2f} of the release's time (at most {MOST_OF_RELEASE})")
    passed = size < MOST_MB and (not earlier or wall <= MOST_OF_RELEASE * earlier)
    sys.exit(0 if passed else "A target was missed.")
